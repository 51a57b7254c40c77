"""The mathematics, with no Mesa and no files.

Only the names in `__all__` are public. The submodules are private.
"""

from kegsim.game.errors import InputError
from kegsim.game.exchanges import Matching, Move
from kegsim.game.market import Pair, Pool

__all__ = ["InputError", "Matching", "Move", "Pair", "Pool"]
