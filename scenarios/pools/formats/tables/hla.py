"""Arcs from tissue types: blood groups must allow, and the patient has no antibody to an antigen of the donor."""

import re
from collections.abc import Iterable, Mapping

from kegsim.game import limits
from kegsim.game.errors import InputError, quoted
from kegsim.game.market import BLOOD_GROUPS, blood_allows
from kegsim.scenarios.pools.formats.builder import DraftDonor, PoolBuilder
from kegsim.scenarios.pools.formats.tables.headings import LOCUS
from kegsim.scenarios.text import values

KEYS = ("hla", "donor_hla", "antibodies")
_NOTHING = re.compile(r"nil|no(ne)?( (antibodies|detected|known))?|neg(ative)?|0|x|blank", re.IGNORECASE)
_UNKNOWN = re.compile(r"\?|unknown|pending|not (done|tested|typed)|tbd|yes|y|pos(itive)?|true", re.IGNORECASE)
_OTHER_WORDS = re.compile(
    r"donor'?s?|patient'?s?|recipient'?s?|hla|anti(gens?|bod(y|ies))?|unacceptables?|avoids?|locus|allele|^[dr](?=[ _])"
)
_NAME = re.compile(r"(DRB[1345]|D[QP][AB]1|[A-Z]*)(\*?)(\d[\d:]*[A-Z]?)?")
_SAME_LOCUS = {
    "CW": "C",
    "DRB1": "DR",
    "DRB": "DR",
    "DQB1": "DQ",
    "DQB": "DQ",
    "DPB1": "DP",
    "DPB": "DP",
    "DQA1": "DQA",
    "DPA1": "DPA",
}


def _locus_in(heading: str) -> str:
    found = re.fullmatch(f"{LOCUS}[12]?", values.word(_OTHER_WORDS.sub("", heading.lower())))
    return found[1].upper() if found else ""


def names_in(cells: Iterable[tuple[str, str]]) -> frozenset[str]:
    """The antigens in cells under their headings. A bare number takes the locus before it, or that of its heading."""
    names = set()
    for heading, cell in cells:
        if _UNKNOWN.fullmatch(cell):
            raise InputError(f"{quoted(heading)} is {quoted(cell)}, which names no antigen. List them, or write none.")
        if values.missing(cell) or _NOTHING.fullmatch(cell):
            continue
        locus = _locus_in(heading)
        # Brackets hold a broad antigen or a test's strength, unless they hold the whole list.
        text = re.sub(r"(?<=\d) ?\([^()]*\)|HLA[- ]?|ANTI[- ]?", "", cell.upper())
        for token in re.findall(r"[^\s,;/|+&'\"()\[\]{}]+", text):
            parts = _NAME.fullmatch(token := re.sub(r"(?<=[A-Z])[-:](?=\d)|[.:]0?$", "", token))
            if parts is None:
                if not values.missing(token):
                    names.add(token)
            elif parts[3] is None and re.fullmatch(LOCUS, parts[1].lower()):
                locus = parts[1]
            else:
                locus = parts[1] or locus
                allele = parts[2] or (locus and not parts[1] and ":" in token)
                names.add(locus + "*" * bool(allele) + (parts[3] or ""))
    return frozenset(names)


def add_arcs(
    builder: PoolBuilder, antigens: Mapping[DraftDonor, frozenset[str]], antibodies: Mapping[int, frozenset[str]]
) -> None:
    patients = {index: pair for index, pair in enumerate(builder.pairs) if not pair.altruist}
    lacking = [("pair", pair.id, "patient's blood group") for pair in patients.values() if pair.blood is None]
    lacking += [("donor", donor.id, "blood group") for donor in antigens if donor.blood is None]
    lacking += [("donor", donor.id, "HLA antigens") for donor, typed in antigens.items() if not typed]
    for who, id, what in lacking:
        raise InputError(
            f"arcs follow from blood groups and HLA, but {who} {quoted(id)} lacks the {what}. Fill that in."
        )
    allowed = {
        group: {i for i, pair in patients.items() if blood_allows(group, pair.blood or "")} for group in BLOOD_GROUPS
    }
    reacting: dict[str, set[int]] = {}
    for index, pair in patients.items():
        for name in antibodies[index]:
            reacting.setdefault(name, set()).add(index)
        if pair.cpra and not antibodies[index]:
            builder.note_case("patients with a cPRA but no antibodies accept every donor of a fitting blood group")
    arcs = 0
    for donor, typed in antigens.items():
        receivers = allowed[donor.blood or ""].difference(donor.pairs, *(reacting.get(name, ()) for name in typed))
        donor.gives.update(dict.fromkeys(sorted(receivers), 1))
        limits.require(arcs := arcs + len(receivers), limits.ARCS, "arcs")
    builder.note(
        "arcs follow from blood groups and from HLA antigens and antibodies, not from cPRA, and each weighs 1. "
        "Names are compared as written, so a broad antigen does not stand for its splits."
    )
    _note_mismatched_names(builder, set().union(*antigens.values()), set(reacting))


def _note_mismatched_names(builder: PoolBuilder, antigens: set[str], antibodies: set[str]) -> None:
    """Names that can never be equal make patients look compatible."""
    styles: dict[str, dict[object, str]] = {}
    locus_of = {}
    for name in sorted(antigens | antibodies):
        if (parts := _NAME.fullmatch(name)) and parts[3]:
            locus = locus_of[name] = _SAME_LOCUS.get(parts[1], parts[1])
            styles.setdefault(locus, {}).setdefault((parts[1], parts[2], name.count(":")), name)
            if (
                not parts[2]
                and parts[3].startswith("0")
                and (plain := parts[1] + parts[3].lstrip("0")) in antigens | antibodies
            ):
                styles[locus] |= {"padded": name, "plain": plain}
    mixed = [name for found in styles.values() if len(found) > 1 for name in found.values()]
    alleles = [name for name in locus_of if "*" in name]
    if not mixed and 0 < len(alleles) < len(locus_of):
        mixed = [alleles[0], next(name for name in locus_of if "*" not in name)]
    if mixed:
        builder.note(
            "it mixes resolutions or spellings of HLA. These never match each other, "
            "so some arcs may be false. Write all names in one way."
        )
    typed = {locus_of.get(name) for name in antigens}
    for name in sorted(antibodies):
        if locus_of.get(name) not in typed:
            builder.note_case("antibodies rule out no donor where no donor is typed at their locus")
