"""What a province does.

Only the names in `__all__` are public. The submodules are private.
"""

from kegsim.agents.arena import Arena
from kegsim.agents.behaviours import Behaviour

__all__ = ["Arena", "Behaviour"]
