"""The mathematics, with no Mesa and no files.

Read upwards from `market`: then `exchanges`, `rules`, `network` and `graph`, `scores`, `packing/`, `game`, and last
`replies/` and the other questions about a game. No layer imports from a later one.

Only the names in `__all__` are public. The submodules are private.
"""

from kegsim.game.errors import InputError
from kegsim.game.exchanges import Matching, Move
from kegsim.game.market import Fact, Pair, Pool

__all__ = ["Fact", "InputError", "Matching", "Move", "Pair", "Pool"]
