"""What goes in: scenarios, pool files and generators.

Only the names in `__all__` are public. The submodules are private.
"""

from typing import TYPE_CHECKING

from kegsim.game.exports import lazy

if TYPE_CHECKING:
    from kegsim.scenarios.formats.graphs import from_networkx, to_networkx
    from kegsim.scenarios.pools import read_pool, write_pool
    from kegsim.scenarios.population import generate
else:
    __getattr__ = lazy(
        __name__,
        {
            "formats.graphs": "from_networkx to_networkx",
            "pools": "read_pool write_pool",
            "population": "generate",
        },
    )

__all__ = ["from_networkx", "generate", "read_pool", "to_networkx", "write_pool"]
