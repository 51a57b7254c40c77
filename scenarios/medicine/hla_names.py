"""HLA names as laboratories write them, turned into the one form that `hla` compares."""

import re
from functools import lru_cache

from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.medicine import hla

_GENE = r"DRB[1345](?!\d(?![\d:]))|D[QP][AB]1(?!\d(?![\d:]))|D[QP][AB]|DRB|D[RQP]W?|[ABC]W?"
_TOKEN = re.compile(
    rf"""(?P<gap>[\s,;/|+&^~'"\[\]{{}}]+|(?:HLA|ANTI)[-_ ]?|(?:AND|OR|X+|BLANK)\b|[-–—.]+(?!\d))
    |\((?P<aside>[^()]*)\)
    |(?P<gene>{_GENE})(?![A-Z])[-_: ]*(?P<star>\*)?\ *
    |[*W]?(?P<fields>\d+(?::\d+)*)(?:\.0(?!\d))?(?P<code>:[A-Z]{{2,5}}\b)?(?P<suffix>[NLQSGP](?![A-Z\d]))?""",
    re.VERBOSE,
)
_SAME_GENE = {"DRB": "DR", "DQB": "DQ", "DPB": "DP"}


def _name(written: str, fields: list[str], starred: bool) -> str:
    gene = written.rstrip("W1")
    gene = _SAME_GENE.get(gene, gene)
    first = fields[0].lstrip("0")
    antigen = gene + first
    if len(fields) == 1 and not starred:
        if written == "BW" and first in ("4", "6"):
            return f"Bw{first}"
        if antigen in hla.ASSOCIATED and first == fields[0]:
            return antigen
    if (
        len(fields) == 1
        and len(fields[0]) > 2
        and not (gene == "DP" and len(fields[0]) == 3 and (starred or int(first or 0) < 200))
    ):
        # Before 2010 the fields were run together, and a spreadsheet drops their first zero.
        digits = fields[0].zfill(len(fields[0]) + len(fields[0]) % 2)
        fields = [digits[:2], digits[2:4]]
    numbers = [int(field) for field in fields[:2]]
    if not all(0 < number < 10 ** (4 if starred or gene == "DP" else 2) for number in numbers):
        raise ValueError(fields)
    if len(numbers) == 1 and not starred and gene not in hla.SECOND_DR:
        return antigen
    if f"{gene}{numbers[0]}" in hla.WITHOUT_FAMILY:
        return f"{gene}{numbers[0]}"
    return f"{gene}*" + ":".join(f"{number:02}" for number in numbers)


def _aside(text: str, before: str) -> list[str]:
    """Brackets hold the broad antigen or the strength of the name before them, or else further names."""
    if before and re.fullmatch(r"[1-9]\d", text):
        text = hla.locus_of(before) + text
    if not re.match(rf"\W*(?:HLA|ANTI)?\W*(?:{_GENE})\W*\d", text) and before:
        return []
    return [name for name in _scan(text, "") if not (before and hla.may_react(name, before))]


def _scan(text: str, gene: str) -> list[str]:
    names: list[str] = []
    fields: list[str] = []
    position, starred, unfinished, gap = 0, False, False, ""
    while position < len(text):
        if (token := _TOKEN.match(text, position)) is None:
            raise ValueError(text)
        position = token.end()
        if token["gene"]:
            names += [hla.SECOND_DR[gene]] if unfinished else []
            gene, starred, unfinished, fields = token["gene"], bool(token["star"]), True, []
        elif token["aside"] is not None:
            names += _aside(token["aside"], names[-1] if names else "")
        elif token["fields"]:
            if not gene:
                raise ValueError(text)
            written = token["fields"].split(":")
            # B*44:02/03 is short for B*44:02/B*44:03.
            fields = [*fields[:-1], *written] if gap == "/" and len(written) == 1 < len(fields) else written
            of_alleles = starred or token[0].startswith("*") or bool(token["code"])
            names.append(_name(gene, fields, of_alleles) + "N" * (token["suffix"] == "N"))
            unfinished = False
        gap = (token["gap"] or "").strip()
    return names + ([hla.SECOND_DR[gene]] if unfinished else [])


@lru_cache(maxsize=2**14)
def parse(text: str, gene: str = "") -> frozenset[str]:
    """The names in a list. A bare number takes the locus before it, or else `gene`."""
    try:
        return frozenset(_scan(text.upper().replace("\u2217", "*"), gene.upper()))
    except (ValueError, KeyError):
        raise InputError(
            f"{quoted(text)} names no antigen, or holds something else too. "
            "Write only names such as A2, DQ7 or B*44:02, or none."
        ) from None
