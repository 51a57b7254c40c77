"""What a province does.

Only the names in `__all__` are public. The submodules are private.
"""

from typing import TYPE_CHECKING

from kegsim.game.exports import lazy

if TYPE_CHECKING:
    from kegsim.agents.behaviours import Behaviour
    from kegsim.agents.knowledge import Arena
else:
    __getattr__ = lazy(__name__, {"knowledge": "Arena", "behaviours": "Behaviour"})

__all__ = ["Arena", "Behaviour"]
