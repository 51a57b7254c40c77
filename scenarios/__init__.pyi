from .medicine.failure import FailureModel
from .pools.formats.graphs import from_networkx, to_networkx
from .pools.formats.writing import write_pool
from .pools.generators.base import DonorProfile, Generator, Profile
from .pools.population import generate
from .pools.reading import read_pool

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
