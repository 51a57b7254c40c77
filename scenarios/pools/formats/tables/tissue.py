"""The cells of a row that give a typing or antibodies."""

import math
import re
from functools import lru_cache
from typing import Any, NamedTuple

from kegsim.game.errors import InputError, at, quoted
from kegsim.scenarios.medicine import hla, hla_names
from kegsim.scenarios.pools.formats.tables.headings import LOCUS
from kegsim.scenarios.pools.formats.tables.table import Table
from kegsim.scenarios.text import values

KEYS = ("hla", "donor_hla", "patient_hla", "antibodies")
_NOTHING = re.compile(
    r"(nil|no(ne)?)( (hla )?(antibodies|unacceptables?( antigens)?))?( (detected|known|identified|listed|found))?\.?"
    r"|neg(ative)?|n|false|absent|not detected|0|x|blank|[-–—.]*|aucun|keine",
    re.IGNORECASE,
)
_PRESENT = re.compile(r"pos(itive)?|present|p|\+(ve)?", re.IGNORECASE)
_OTHER_WORDS = re.compile(
    r"donor'?s?|patient'?s?|recipient'?s?|candidate'?s?|hla|anti(gens?|bod(y|ies))?|unacceptables?|avoids?|locus|allele"
    r"|typing|\([^()]*\)|^(don|rec|[dr])(?=[ _])"
)


class Antibody(NamedTuple):
    name: str
    strength: float = math.inf
    cutoff: float | None = None


@lru_cache(maxsize=1024)
def _locus_in(heading: str) -> str:
    words = re.findall(r"[a-z\d]+", _OTHER_WORDS.sub(" ", heading.lower()))
    found = (re.fullmatch(f"{LOCUS}[12]?", "".join(words[start:])) for start in range(len(words)))
    return next((match[1].upper() for match in found if match), "")


def _names(cell: str, locus: str) -> frozenset[str]:
    """A heading such as Bw4 or DR52 names an antigen, and the cell says whether it is there."""
    antigen = hla.SECOND_DR.get(locus, locus.replace("BW", "Bw"))
    if antigen not in hla.REPORTED:
        return frozenset() if _NOTHING.fullmatch(cell) else hla_names.parse(cell, locus.removesuffix("B345"))
    if _PRESENT.fullmatch(cell) or (values.is_flag(cell) and values.flag(cell, locus)) or cell == antigen[2:]:
        return frozenset([antigen])
    if _NOTHING.fullmatch(cell):
        return frozenset([antigen + "N"] * bool(cell))
    gene = next((gene for gene, made in hla.SECOND_DR.items() if made == antigen), "Bw")
    return hla_names.parse(cell, gene)


def strength(text: str, table: Table) -> float:
    """An MFI, or its cutoff. One that is not given, or is only known to exceed a number, passes any cutoff."""
    if values.missing(text) or text.startswith((">", "\u2265")):
        return math.inf
    # Strengths run into the thousands, so a text file's 2.000 is no 2.
    text = text if table.sheet.in_workbook else re.sub(r"^(\W*\d\d?)[.,](?=\d{3}$)", r"\1", text)
    return float(values.number(text.lstrip("<=\u2264 "), "MFI", table.decimal_mark or "."))


def _strengths(names: set[str], table: Table, cells: list[str]) -> frozenset[Antibody]:
    """A row's cutoff has a column, or stands in the heading of the strengths."""
    if not table.has("mfi"):
        return frozenset(Antibody(name) for name in names)
    index = table.columns["mfi"][0]
    stated = re.findall(r"(?:cut.?off|threshold)\D{0,4}(\d[\d,. ]*\d)", table.described(index).lower())
    cutoffs = [*(cells[other] for other in table.columns.get("mfi_cutoff", ())), *stated]
    cutoff = next((strength(text.lstrip(">\u2265"), table) for text in cutoffs if not values.missing(text)), None)
    return frozenset(Antibody(name, strength(cells[index], table), cutoff) for name in names)


def read_names(key: str, table: Table, cells: list[str], facts: dict[str, Any]) -> None:
    """Add the names under `key` to a row's facts. `untested` marks antibodies that are given as unknown."""
    names: set[str] = set()
    for index in table.columns[key]:
        heading, cell = table.headings[index], table.checked(cells[index], index)
        if values.missing(cell) and not _NOTHING.fullmatch(cell):
            facts |= {"untested": True} if key == "antibodies" else {}
            continue
        locus = next((_locus_in(cells[other]) for other in table.columns.get("gene", ())), "") or _locus_in(heading)
        try:
            with at(quoted(heading)):
                names |= _names(cell, locus)
        except InputError:
            if key != "patient_hla":
                raise
            table.builder.note_case("a patient's own typing, which decides no arc, is not understood")
    if key != "antibodies":
        facts |= {key: frozenset(names)} if names else {}
    elif names := {name for name in names if not name.endswith("N")}:
        facts[key] = _strengths(names, table, cells)
