"""The paper's instances: arcs numbered from 1, with the players and the weights in files beside them."""

import ast
import re

from kegsim.game.errors import InputError, at
from kegsim.scenarios.pools.formats.builder import PoolBuilder
from kegsim.scenarios.pools.formats.numbered import (
    COUNTS,
    add_arcs,
    numbered_lines,
    read_counts,
    require_end,
    require_nothing_more,
)
from kegsim.scenarios.pools.formats.opened import PoolFile

NAME = "an instance of the paper"


def recognises(file: PoolFile) -> bool:
    """kidney_solver's files look the same, but are numbered from 0, so only the names tell them apart."""
    return bool(COUNTS.match(file.start)) and bool(
        re.fullmatch(r"Graph_\d+_\d+_\d+", file.name)
        or any(file.folder.find(file.name + side) for side in ("_players", "_w"))
    )


def read(file: PoolFile, builder: PoolBuilder) -> None:
    lines = numbered_lines(file.text)
    pairs, arcs = read_counts(next(lines, None))
    owners: list[str | None] = [None] * pairs
    if players := file.folder.find(file.name + "_players"):
        with at(players):
            owners = list(_paper_owners(file.companion(players).text, pairs, builder))
    donors = [builder.add_donor(builder.add_pair(number, owner)) for number, owner in enumerate(owners, 1)]
    add_arcs(builder, lines, arcs, donors, pairs, 1)
    require_end(lines, terminated=True)
    require_nothing_more(lines)
    if not (weighted := file.folder.find(file.name + "_w")):
        builder.note(f"found no {file.name}_w beside it, so the weights are those in this file.")
        return
    unweighted = [set(donor.gives) for donor in donors]
    for donor in donors:
        donor.gives.clear()
    with at(weighted):
        lines = numbered_lines(file.companion(weighted).text)
        add_arcs(builder, lines, read_counts(next(lines, None))[1], donors, pairs, 1)
        require_end(lines, terminated=False)
        for donor, targets in zip(donors, unweighted, strict=True):
            if donor.gives.keys() != targets:
                raise InputError(f"the arcs from pair {donor.id} differ from the base file's. Make them agree.")


def _paper_owners(text: str, pairs: int, builder: PoolBuilder) -> list[str]:
    try:
        sizes = ast.literal_eval(text.strip()[:100_000])
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        sizes = None
    if not isinstance(sizes, dict) or not all(type(size) is int and size >= 0 for size in sizes.values()):
        raise InputError("expected players and their numbers of pairs. Write {'Ontario': 10, 'Quebec': 3}.")
    if sum(sizes.values()) != pairs:
        raise InputError(f"the players own {sum(sizes.values())} pairs, but there are {pairs}. Make them agree.")
    builder.players.list_all(sizes)
    return [name for name, size in sizes.items() for _ in range(size)]
