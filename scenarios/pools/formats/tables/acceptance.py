"""The cells of a row that say which donors a patient accepts."""

import math
import re
from typing import Any

from kegsim.game.errors import InputError, quoted
from kegsim.game.market import BLOOD_GROUPS
from kegsim.scenarios.medicine.facts import Limit
from kegsim.scenarios.pools.formats.tables.headings import limit_in, quantity_in
from kegsim.scenarios.pools.formats.tables.table import Table
from kegsim.scenarios.text import values

KEYS = ("acceptable_blood", "limits", "max_donor_age", "measures", "refused_donors")
_NO_LIMIT = re.compile(r"(no|none|any|all)(limits?|max(imum)?|min(imum)?|restrictions?|age)?|unlimited|na|")
_RANGE = re.compile(r"(\d[\d.,]*) ?(?:-|–|to) ?(\d[\d.,]*)")
_ENDS = {"<": "most", "\u2264": "most", ">": "least", "\u2265": "least"}


def _amount(text: str, table: Table) -> float:
    return float(values.number(values.without_years(text.strip()), "measure", table.decimal_mark))


def _limit(quantity: str, end: str, cell: str, table: Table) -> Limit:
    """The heading or a sign says which end a lone number is."""
    if both := _RANGE.fullmatch(str(values.without_years(cell))):
        return Limit(quantity, _amount(both[1], table), _amount(both[2], table))
    if not (end := _ENDS.get(cell[0], end)):
        raise InputError(f"the limit {quoted(cell)} could be the least or the most. Write a range, such as 18-65.")
    amount, strict = _amount(cell.lstrip("<>=\u2264\u2265"), table), bool(re.match("[<>][^=]", cell))
    if end == "most":
        return Limit(quantity, -math.inf, math.nextafter(amount, -math.inf) if strict else amount)
    return Limit(quantity, math.nextafter(amount, math.inf) if strict else amount, math.inf)


def _groups(cell: str, table: Table) -> tuple[str, ...] | None:
    """Yes and no answer a heading such as 'ABO-incompatible accepted'."""
    if values.word(cell) in ("any", "all") or values.is_flag(cell.replace("0", "O")):
        return BLOOD_GROUPS if values.word(cell) in ("any", "all") or values.flag(cell, "") else None
    written = re.findall(r"[^\s,;/|+&'\"\[\]]+", re.sub(r"\b(AND|OR|ONLY)\b", " ", cell.upper()))
    groups = {values.blood_group(text) for text in written if not re.search("[12]", text)}
    if any(re.search("[12]", text) for text in written):
        table.builder.note_case("acceptable subtypes such as A2 give no arcs, since donors' subtypes are not read")
    return tuple(group for group in BLOOD_GROUPS if group in groups)


def read_terms(key: str, table: Table, cells: list[str], facts: dict[str, Any]) -> None:
    for index in table.columns[key]:
        heading, cell = table.plain[index], table.checked(cells[index], index)
        if key in ("limits", "max_donor_age"):
            if not _NO_LIMIT.fullmatch(values.word(cell)):
                quantity, end = (key == "limits" and limit_in(heading)) or ("age", "most")
                facts["limits"] = facts.get("limits", frozenset()) | {_limit(quantity, end, cell, table)}
        elif values.missing(cell):
            continue
        elif key == "measures":
            facts[key] = (*facts.get(key, ()), (quantity_in(heading), _amount(cell, table)))
        elif key == "refused_donors":
            facts[key] = frozenset(filter(None, map(str.strip, re.split("[,;|\n]", cell))))
        elif (groups := _groups(cell, table)) is not None:
            facts.setdefault(key, groups)
