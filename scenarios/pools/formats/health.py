"""What a file says of a person's health, as the `facts` from which graft years are worked out."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from kegsim.game.errors import InputError, quoted, suggest
from kegsim.game.market import Donor, Pair, Pool
from kegsim.scenarios.medicine import hla
from kegsim.scenarios.medicine.facts import DONOR_HEALTH
from kegsim.scenarios.pools.formats.records import fields_of
from kegsim.scenarios.text import values

#: The least and the most that each measure can be. A weight is in kilograms.
_RANGES = {"egfr": (1, 250), "bmi": (8, 80), "systolic": (50, 260), "body_weight": (2, 400)}
_KIN = "(half)?(sibling|brother|sister)|twin|(grand)?(parent|mother|father|child|son|daughter)"
#: For each fact that is written in words: what they may say, without case and punctuation.
_WORDS: dict[str, dict[Any, str]] = {
    "sex": {"male": "m|male|man|h|homme", "female": "f|female|woman|w|femme"},
    "smoker": {False: "never.*|non.*", True: "(ex|former|current|ever|past)(smoker|smoked)?|smoker|quit"},
    "black": {
        True: "black.*|african(american|canadian)?|afrocaribbean",
        False: "(non|not)black|white|caucasian|.*asian|hispanic|latin[oax]|indigenous|other",
    },
    "related": {
        False: "un(related|specified)|(non|not)related|spouse|wife|husband|partner|friend|.*inlaw|step.*|altruist.*",
        True: f"(blood|biological(ly)?)?(related|relative|{_KIN}|aunt|uncle|niece|nephew|cousin)",
    },
}
_LOCI = {"hla_b": "B", "hla_dr": "DR"}


def checked(fact: str, written: object, decimal_mark: str | None = ".", unit: float = 1) -> Any:
    """A fact in the one form that graft years read. `unit` converts a measure."""
    text = str(written)
    if fact in _LOCI:
        return " ".join(text.upper().split())
    if fact in _RANGES:
        # A blood pressure may come with its diastolic part, as 120/80.
        amount = round(float(values.number(text.partition("/")[0].strip(), fact, decimal_mark)) * unit, 6)
        if not _RANGES[fact][0] <= amount <= _RANGES[fact][1]:
            raise InputError("{} is {}. Use a number from {} to {}.".format(fact, quoted(text), *_RANGES[fact]))
        return amount
    for meaning, pattern in _WORDS[fact].items():
        if re.fullmatch(pattern, values.word(text)):
            return meaning
    if fact == "sex":
        raise InputError(f"the sex {quoted(text)} is unknown. Write male or female.")
    return values.flag(written, fact)


def of_record(record: object, facts: Sequence[str]) -> dict[str, Any]:
    """The checked `health` of a record in kegsim's own format."""
    known, given = {values.word(fact): fact for fact in facts}, fields_of(record or {}, "health")
    for key in sorted(given.keys() - known):
        raise InputError(f"health has the unknown key {quoted(key)}. {suggest(key, facts)}")
    return {known[key]: checked(known[key], value) for key, value in given.items() if value is not None}


def of_person(person: Pair | Donor) -> dict[str, Any] | None:
    return {fact: person.facts[fact] for fact in DONOR_HEALTH if fact in person.facts} or None


def is_known(pool: Pool) -> bool:
    return any(map(of_person, pool.pairs)) or any(map(of_person, pool.donors))


def _antigen(name: str) -> str:
    found = hla.antigens_of(name)
    return min(found) if "*" in name and len(found) == 1 else re.sub(r"\*0*(\d+).*", r"\1", name)


def of_typing(typing: Collection[str]) -> dict[str, str]:
    """The antigens at HLA-B and DR. A broad one that is listed beside its own split is the same antigen."""
    facts: dict[str, str] = {}
    for fact, locus in _LOCI.items():
        own = {_antigen(n) for n in typing if re.fullmatch(rf"{locus}\*?[\d:]+", n) and n not in hla.REPORTED}
        finest = [name for name in own if not any(hla.antigens_of(other) < hla.antigens_of(name) for other in own)]
        facts |= {fact: " ".join(sorted(finest))} if 0 < len(finest) <= 2 else {}
    return facts
