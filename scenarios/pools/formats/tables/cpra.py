"""Whether a column of cPRA holds per cent or fractions."""

import re
from collections import defaultdict
from decimal import Decimal

from kegsim.game.errors import InputError, at
from kegsim.scenarios.pools.formats.tables.entries import Entry
from kegsim.scenarios.pools.formats.tables.table import Table
from kegsim.scenarios.text import values
from kegsim.scenarios.text.names import loose


def _require_one_scale(entries: list[Entry]) -> None:
    """Among values in per cent, an odd 0.4 is no fraction. A province with nothing else, or a third of all, are."""
    groups: dict[str | None, list[Entry]] = defaultdict(list)
    for entry in (entry for entry in entries if entry.facts["cpra"]):
        groups[None].append(entry)
        groups[loose(entry.facts.get("player", ""))].append(entry)
    for player, group in groups.items():
        small = [entry for entry in group if entry.facts["cpra"] < 1]
        many = 3 * len(small) >= len(group) if player is None else all(entry.facts["cpra"] <= 1 for entry in group)
        if many and (len(small) > 1 or (small and player and small[0].facts["cpra"] >= 0.5)):
            raise InputError(
                f"{small[0].place}: the cPRA {small[0].facts['cpra']} looks like a fraction, but others are per cent. "
                "Write them all on one scale, or with their % sign."
            )


def in_per_cent(table: Table, entries: list[Entry]) -> None:
    """A bare cPRA is a fraction, unless the heading or a value above 1 shows that it is per cent."""
    bare = []
    for entry in entries:
        with at(entry.place):
            cell = entry.facts["cpra"]
            entry.facts["cpra"] = values.number(table.builder.at_bound(cell, entry.place), "cPRA", table.decimal_mark)
        if "%" not in cell:
            bare.append(entry)
    if not bare:
        return
    heading = table.described(table.columns["cpra"][0]).lower()
    found = {entry.facts["cpra"] for entry in bare}
    if max(found) > 1:
        _require_one_scale(bare)
    if max(found) > 1 or max(found) == 0:
        return
    # PrefLib's heading %Pra stands over fractions.
    if re.search(r"%(?!pra)|per ?cent|pct|100", heading) and (values.word(heading) != "pra" or found <= {0, 1}):
        if not found <= {0, 1}:
            table.builder.note("cPRA is read as per cent, as its heading says, though no value is above 1.")
        return
    if found <= {0, 1}:
        place = next(entry.place for entry in bare if entry.facts["cpra"] == 1)
        raise InputError(f"{place}: a cPRA of 1 could be 1% or 100%. Write it with its % sign.")
    table.builder.note("cPRA is read as a fraction, since no value is above 1.")
    for entry in bare:
        entry.facts["cpra"] *= Decimal(100)
