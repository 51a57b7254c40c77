from .behaviours import Behaviour
from .knowledge import Arena

__all__ = ["Arena", "Behaviour"]
