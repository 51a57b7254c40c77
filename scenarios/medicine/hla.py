"""Which HLA antibodies may react with which typings.

Names have one form: an antigen (A2, C7, DR52, Bw4), a family of alleles (A*02), or an allele by two fields (A*02:01).
A name that ends in N is known to be absent. An antibody and a typing are each turned into marks, and they may react
if they share one. So whatever a typing leaves open counts as a reaction.
"""

import re
from functools import cache, lru_cache

Typing = tuple[str, ...]


def _names(locus: str, numbers: str) -> list[str]:
    return [locus + number for number in numbers.split()]


#: The splits and associated antigens of each antigen.
_BENEATH = {
    locus + broad: _names(locus, finer)
    for locus, table in {
        "A": "2=203 210,9=23 24,10=25 26 34 66,19=29 30 31 32 33 74,24=2403,28=68 69",
        "B": "5=51 52,7=703,12=44 45,14=64 65,15=62 63 75 76 77,16=38 39,17=57 58,21=49 50 4005,22=54 55 56,27=2708,"
        "39=3901 3902,40=60 61,51=5102 5103,70=71 72",
        "C": "3=9 10",
        "DR": "1=103,2=15 16,3=17 18,5=11 12,6=13 14,14=1403 1404",
        "DQ": "1=5 6,3=7 8 9",
    }.items()
    for broad, _, finer in (entry.partition("=") for entry in table.split(","))
}
#: Antigens that spell their allele, as B2708 does B*27:08.
ASSOCIATED = frozenset(name for finer in _BENEATH.values() for name in finer if re.search(r"\d{3}", name))
#: Alleles whose first field does not give their antigen.
_ANTIGEN_OF = {
    f"{family}:{second}": antigen
    for family, antigens in {
        "B*14": {"B64": "01", "B65": "02"},
        "B*15": {"B62": "01", "B75": "02 11", "B72": "03", "B71": "10 18", "B76": "12", "B77": "13", "B63": "16 17"},
        "B*40": {"B60": "01", "B61": "02 06"},
        "B*50": {"B45": "02"},
        "C*03": {"C9": "03", "C10": "02 04"},
        "DR*03": {"DR17": "01", "DR18": "02"},
        "DQ*03": {"DQ7": "01 04", "DQ8": "02 05", "DQ9": "03"},
    }.items()
    for antigen, seconds in antigens.items()
    for second in seconds.split()
}
#: Antigens whose number is no family of alleles, so that B*62 can only mean B62.
WITHOUT_FAMILY = frozenset(_ANTIGEN_OF.values()) - {"B45"} | {
    *_names("A", "9 10 19 28"),
    *_names("B", "5 12 16 17 21 22 70"),
    *_names("DR", "2 5 6"),
    "DQ1",
}
_CARRIERS = {
    "Bw4": {
        *_names("B", "5 13 17 27 37 38 44 47 49 51 52 53 57 58 59 63 77 5102 5103"),
        *_names("A", "23 24 25 32 2403"),
    },
    "Bw6": {
        *_names("B", "7 8 14 18 22 35 39 40 41 42 45 48 50 54 55 56 60 61 62 64 65 67 70 71 72 75 76 78 81 82"),
        *_names("B", "703 2708 3901 3902 4005"),
    },
}
#: Sources differ on whether these carry Bw6.
_DISPUTED = ("B46", "B73")
#: The antigen of each further DR gene.
SECOND_DR = {"DRB3": "DR52", "DRB4": "DR53", "DRB5": "DR51"}
#: The DR antigens with which each is inherited.
_LINKED = {"DR51": "DR2", "DR52": "DR3 DR5 DR6", "DR53": "DR4 DR7 DR9"}
#: What a laboratory reports as present or absent.
REPORTED = (*_CARRIERS, *_LINKED)
_LOCI = ("A", "B", "C", "DR", "DQ", "DQA", "DP", "DPA")
_PARTS = re.compile(r"(DRB[345](?=\*)|[A-Za-z]+)\*?(\d+)(?::(\d+))?N?")


@cache
def _parts(name: str) -> tuple[str, str, str]:
    """The gene, the first field and the second."""
    found = _PARTS.fullmatch(name)
    if found is None:
        raise ValueError(f"{name!r} is not an HLA name in kegsim's form")
    return found[1], found[2], found[3] or ""


def locus_of(name: str) -> str:
    """The locus at which a donor must be typed to be judged against this antibody."""
    gene = _parts(name)[0]
    return "DR" if gene in SECOND_DR else "B" if gene == "Bw" else gene


def _finest(antigen: str) -> frozenset[str]:
    """The antigens with nothing beneath them that this one may be. Having associated antigens, it is one itself."""
    finer = _BENEATH.get(antigen, [])
    return frozenset([antigen] if ASSOCIATED.issuperset(finer) else []).union(*map(_finest, finer))


@cache
def antigens_of(name: str) -> frozenset[str]:
    """The finest antigens that a name may stand for."""
    gene, first, second = _parts(name)
    if "*" not in name:
        return _finest(name)
    if gene in SECOND_DR:
        return frozenset([SECOND_DR[gene]])
    usual = f"{gene}{int(first)}"
    if second and (known := _ANTIGEN_OF.get(name, usual + second)) in (*ASSOCIATED, *_ANTIGEN_OF.values()):
        return frozenset([known])
    others = {antigen for allele, antigen in _ANTIGEN_OF.items() if allele.startswith(f"{gene}*{first}:")}
    if second:
        return _finest(usual) - ASSOCIATED | (others if usual in _BENEATH else set())
    return _finest(usual) | others | {antigen for antigen in ASSOCIATED if antigen[:-2] == usual}


@cache
def _epitopes(name: str) -> tuple[frozenset[str], bool]:
    """Those of Bw4 and Bw6 that a name may carry, and whether that is certain."""
    gene, first, second = _parts(name)
    # B27 is taken as Bw4, though the rare B2708 lies beneath it.
    antigens = antigens_of(name) - (set() if second or len(first) > 2 else {"B2708"})
    carried = [{epitope for epitope, carriers in _CARRIERS.items() if antigen in carriers} for antigen in antigens]
    if gene == "B" and not all(carried):
        return frozenset(["Bw6"] if antigens.issubset(_DISPUTED) else _CARRIERS), False
    return frozenset().union(*carried), gene != "B" or all(found == carried[0] for found in carried)


@cache
def _marks(name: str, of_antibody: bool) -> frozenset[str]:
    """An antigen meets any name through its finest antigens. Two names of alleles meet only through their fields."""
    if name in _CARRIERS:
        return frozenset([name])
    family, is_allele, _ = name.partition(":")
    if "*" not in name:
        kinds, fields = ("antigen", "allele") if of_antibody else ("antigen",), set()
    elif of_antibody:
        kinds, fields = ("antigen",), {family, name if is_allele else f"within {family}"}
    else:
        kinds, fields = ("allele",), {name, f"within {family}"}
    return frozenset(fields | {f"{kind} {antigen}" for kind in kinds for antigen in antigens_of(name)})


@cache
def targets(antibody: str) -> frozenset[str]:
    """The marks of the typings with which an antibody may react."""
    return frozenset({*_marks(antibody, True), f"untyped {locus_of(antibody)}"})


@lru_cache(maxsize=2**15)
def exposed(typing: Typing) -> frozenset[str]:
    """The marks of a donor's typing."""
    marks, present = set[str](), [name for name in typing if not name.endswith("N")]
    reported = {antigen for name in typing for antigen in antigens_of(name.removesuffix("N")) if antigen in REPORTED}
    for name in present:
        epitopes, certain = _epitopes(name)
        marks |= _marks(name, False) | (epitopes if certain else epitopes - reported)
    own = frozenset().union(*map(antigens_of, present))
    for antigen, partners in _LINKED.items():
        if antigen not in reported and any(own & _finest(partner) for partner in partners.split()):
            marks |= _marks(antigen, False)
    typed = {_parts(name)[0] for name in typing if name.removesuffix("N") not in REPORTED}
    return frozenset(marks | {f"untyped {locus}" for locus in _LOCI if locus not in typed})


def may_react(antibody: str, name: str) -> bool:
    """Whether an antibody may react with one name of a typing."""
    return not _marks(antibody, True).isdisjoint(_marks(name, False) | _epitopes(name)[0])


def is_finer(antibody: str, name: str) -> bool:
    """Whether an antibody may react with a name, but only a finer typing could tell."""
    if antibody in _CARRIERS:
        return antibody in _epitopes(name)[0] and not _epitopes(name)[1]
    covered = name.startswith(antibody) if "*" in antibody and "*" in name else ":" not in antibody
    return may_react(antibody, name) and not (covered and antigens_of(name) <= antigens_of(antibody))
