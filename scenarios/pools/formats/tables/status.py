"""Whether a row is active, by its status and by how the sheet shows it."""

import re

from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.history.facts import OTHER
from kegsim.scenarios.history.reasons import removal_meant
from kegsim.scenarios.pools.formats.tables.table import Table
from kegsim.scenarios.text import dates, values
from kegsim.scenarios.text.names import unaccented

#: What a status may say, without case and punctuation.
_ON_THE_LIST = (
    "(still|currently|re)?(active|activated|waiting|(wait)?listed)(on(the)?list|inpool)?|actif|aktiv|activ[oa]|enattente|a"
    "|registered|enrolled|current|open|eligible|available|ready|approved|inpool|onlist|unmatched|nottransplanted"
)
_OFF_THE_LIST = (
    "ina[ck]ti|deactiv|no[tn](activ|eligible|avail)|hold|suspen|paus|unavail|unfit|ineligible|defer|workup|evaluation|pending"
    "|transplant(ed|e?$)|^txd?$|^matched|donated|removed|delisted|withdr|declined|transferred|died|dead|death|deceased"
    "|closed|archived|cancel|^left|^off|complete|exited|departed|^i$"
)
INACTIVE = "rows whose status is not active"


def is_active(text: str) -> bool | None:
    """What a status says. None if it is not known."""
    word = values.word(unaccented(text))
    if re.fullmatch(_ON_THE_LIST, word):
        return True
    return False if re.search(_OFF_THE_LIST, word) and not re.match("no(t|n)(?!activ|eligible|avail)", word) else None


def asked_in(heading: str) -> bool | None:
    """Whether yes means active, under a heading such as 'Is active' or 'Donor withdrawn'."""
    return is_active(re.sub(r"(?i)^(donor|patient|recipient|pair|is)|\(.*\)", "", heading))


def _how_telling(status: str) -> tuple[bool, bool]:
    """'Transplanted' and 'died' say more than 'removed'."""
    return "transplant" in status.lower(), removal_meant(status) != OTHER


def _has_left(table: Table, cells: list[str]) -> bool:
    ends = (
        index
        for key in ("departure", "status_date", "transplant_date", "death_date")
        for index in table.columns.get(key, ())
    )
    return not all(dates.is_blank(cells[index]) for index in ends)


def absence(table: Table, number: int, cells: list[str]) -> tuple[str, str]:
    """Why a row takes no part, or nothing; and what its status says."""
    if mark := table.mark(number):
        return f"rows that are {mark}", ""
    said, on_the_list = [], ""
    for index in table.columns.get("status", ()):
        heading, cell = table.headings[index], table.checked(cells[index], index)
        asked = asked_in(table.plain[index])
        if values.is_flag(cell) and (asked is not None or (cell and "status" in table.builder.columns)):
            active: bool | None = values.flag(cell, heading) == (asked is not False)
        else:
            active = is_active(cell) if values.word(cell) else True
        if active is None and not _has_left(table, cells):
            raise InputError(
                f"the status {quoted(cell)} is unknown. Write active or inactive, "
                "or let every row take part with --column status= (in a scenario: pool.columns)."
            )
        on_the_list = cell if is_active(cell) else on_the_list
        if not active:
            said.append(cell if not values.is_flag(cell) else "inactive" if asked is not False else table.plain[index])
    return INACTIVE * bool(said), max(said, key=_how_telling, default=on_the_list)
