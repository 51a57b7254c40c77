"""What goes in: scenarios, pool files and generators.

Only the names in `__all__` are public. The submodules are private.
"""

from typing import TYPE_CHECKING

from kegsim.game.exports import lazy

if TYPE_CHECKING:
    from kegsim.scenarios.medicine.failure import FailureModel
    from kegsim.scenarios.pools.formats.graphs import from_networkx, to_networkx
    from kegsim.scenarios.pools.formats.writing import write_pool
    from kegsim.scenarios.pools.generators.base import DonorProfile, Generator, Profile
    from kegsim.scenarios.pools.population import generate
    from kegsim.scenarios.pools.reading import read_pool
else:
    __getattr__ = lazy(
        __name__,
        {
            "medicine.failure": "FailureModel",
            "pools.formats.graphs": "from_networkx to_networkx",
            "pools.reading": "read_pool",
            "pools.formats.writing": "write_pool",
            "pools.generators.base": "DonorProfile Generator Profile",
            "pools.population": "generate",
        },
    )

__all__ = [
    "DonorProfile",
    "FailureModel",
    "Generator",
    "Profile",
    "from_networkx",
    "generate",
    "read_pool",
    "to_networkx",
    "write_pool",
]
