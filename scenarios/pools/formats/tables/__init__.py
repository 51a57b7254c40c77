"""The analyst's spreadsheets: tables of people and of arcs, in the sheets of a workbook or in files side by side.

`finding` finds the tables, `kinds` says what each is, and `entries` reads their rows. `namesakes` makes ids unique,
`presence` says who takes part, and `people` joins the rows into pairs. Then `arcs`, `grids`, `bare` or `rosters` says
who can give to whom.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from kegsim.scenarios.pools.formats.builder import PoolBuilder
    from kegsim.scenarios.pools.formats.opened import PoolFile

NAME = "tables"


def recognises(file: "PoolFile") -> bool:
    """Anything may hold a table, so this format is tried last."""
    return True


def read(file: "PoolFile", builder: "PoolBuilder") -> None:
    from kegsim.scenarios.pools.formats.tables.joining import read_tables

    read_tables(file, builder)
