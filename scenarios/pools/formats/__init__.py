"""The table of pool formats. To add one, write a module with the three names of `Format`, and list it here."""

from importlib import import_module
from typing import TYPE_CHECKING, Protocol, cast

if TYPE_CHECKING:
    from kegsim.scenarios.pools.formats.builder import PoolBuilder
    from kegsim.scenarios.pools.formats.opened import PoolFile

# The first that recognises a file reads it. Each is loaded only when its turn comes.
FORMATS = (
    "paper",
    "kidney_solver",
    "preflib",
    "nr_pairs",
    "native",
    "glasgow",
    "graphml",
    "glasgow_xml",
    "unos",
    "tables",
)


class Format(Protocol):
    NAME: str

    def recognises(self, file: "PoolFile") -> bool: ...

    def read(self, file: "PoolFile", builder: "PoolBuilder") -> None: ...


def format_of(file: "PoolFile") -> Format | None:
    modules = (cast(Format, import_module(f"{__name__}.{name}")) for name in FORMATS)
    return next((module for module in modules if module.recognises(file)), None)
