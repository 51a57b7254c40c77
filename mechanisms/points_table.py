"""A table of points for each transplant, as a programme writes it."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from kegsim.game.errors import InputError, at, quoted, suggest
from kegsim.game.exchanges import Arc, Exchange
from kegsim.game.game import Game
from kegsim.game.market import BLOOD_GROUPS, Donor, Pair, Pool
from kegsim.game.scores import Score
from kegsim.mechanisms.views import exact

if TYPE_CHECKING:
    from kegsim.game.arrays import Numbers
    from kegsim.game.listing import Listed

_WIDEST_AGE_GAP = 70
_ROWS = 200
_NUMBER = re.compile(r"[+-]?(\d{1,15}([.,]\d{0,18})?|\.\d{1,18})(e[+-]?\d{1,2})?(/[1-9]\d{0,14})?")


class _Gift(NamedTuple):
    """A transplant. `own_donor` is the patient's donor who gives in turn."""

    pool: Pool
    donor: Donor
    giver: Pair
    patient: Pair
    weight: int
    own_donor: Donor


class _Fact(NamedTuple):
    """`of` gives None where the pool lacks one of the data in `needs`."""

    kind: str
    needs: tuple[str, ...]
    of: Callable[[_Gift], Any]


def _gap(one: float | None, other: float | None) -> float | None:
    return None if one is None or other is None else round(abs(one - other), 6)


def _closeness(gift: _Gift) -> int | None:
    gap = _gap(gift.donor.age, gift.own_donor.age)
    return None if gap is None else round((_WIDEST_AGE_GAP - gap) ** 2)


def _identical(gift: _Gift) -> bool | None:
    return gift.donor.blood == gift.patient.blood if gift.donor.blood and gift.patient.blood else None


#: What a pool may lack, with the value of each person.
DATA: dict[str, Callable[[Pool], list[Any]]] = {
    "patients' cPRA": lambda pool: [pair.cpra for pair in pool.pairs if not pair.altruist],
    "patients' ages": lambda pool: [pair.age for pair in pool.pairs if not pair.altruist],
    "patients' blood groups": lambda pool: [pair.blood for pair in pool.pairs if not pair.altruist],
    "donors' ages": lambda pool: [donor.age for donor in pool.donors],
    "donors' blood groups": lambda pool: [donor.blood for donor in pool.donors],
    "days waited": lambda pool: [pair.days_waited for pair in pool.pairs if not pair.altruist],
    "days on dialysis or waited": lambda pool: [pair.days_on_dialysis for pair in pool.pairs if not pair.altruist],
    "rounds waited": lambda pool: [pair.rounds_waited for pair in pool.pairs if not pair.altruist],
    "provinces": lambda pool: [pair.player if pool.named_players else None for pair in pool.pairs],
}
_FACTS = {
    "cpra": _Fact("number", ("patients' cPRA",), lambda gift: gift.patient.cpra),
    "days_waited": _Fact("number", ("days waited",), lambda gift: gift.patient.days_waited),
    "days_on_dialysis": _Fact("number", ("days on dialysis or waited",), lambda gift: gift.patient.days_on_dialysis),
    "rounds_waited": _Fact("number", ("rounds waited",), lambda gift: gift.patient.rounds_waited),
    "patient_age": _Fact("number", ("patients' ages",), lambda gift: gift.patient.age),
    "donor_age": _Fact("number", ("donors' ages",), lambda gift: gift.donor.age),
    "age_difference": _Fact("number", ("patients' ages", "donors' ages"), lambda g: _gap(g.donor.age, g.patient.age)),
    "donors_age_difference": _Fact("number", ("donors' ages",), lambda g: _gap(g.donor.age, g.own_donor.age)),
    "donors_age_closeness": _Fact("number", ("donors' ages",), _closeness),
    "weight": _Fact("number", (), lambda gift: Fraction(gift.weight, gift.pool.scale)),
    "patient_blood": _Fact("blood", ("patients' blood groups",), lambda gift: gift.patient.blood),
    "donor_blood": _Fact("blood", ("donors' blood groups",), lambda gift: gift.donor.blood),
    "identical_blood": _Fact("flag", ("patients' blood groups", "donors' blood groups"), _identical),
    "province": _Fact("name", ("provinces",), lambda gift: gift.pool.players[gift.patient.player].casefold()),
    "donor_province": _Fact("name", ("provinces",), lambda gift: gift.pool.players[gift.giver.player].casefold()),
    "same_province": _Fact("flag", ("provinces",), lambda gift: gift.giver.player == gift.patient.player),
}
_OF_THE_OWN_DONOR = ("donors_age_difference", "donors_age_closeness")
_exactly = lru_cache(maxsize=4096)(exact)


def word(text: object) -> str:
    """A key or a name, whatever its case, spelling and separators."""
    return re.sub(r"[\s_-]+", "_", str(text).strip().lower()).replace("sensitized", "sensitised")


def number(value: object) -> Fraction:
    """A number as people write it: 3, 0.5, 0,5 or 1/30."""
    text = str(value).replace(" ", "").lower()
    if not _NUMBER.fullmatch(text) or re.search(r"[1-9]\d*,\d{3}$", text):
        raise InputError(f"{quoted(value)} is not a number. Write one such as 25, 0.5 or 1/30.")
    numerator, _, denominator = text.replace(",", ".").partition("/")
    return Fraction(numerator) / int(denominator or 1)


def keyed(entry: object, known: Sequence[str], example: str) -> dict[str, Any]:
    """A mapping whose keys are all known."""
    if not isinstance(entry, Mapping) or not entry:
        raise InputError(f"{quoted(entry)} should be keys with values. Write it as {example}.")
    found = {}
    for key, value in entry.items():
        if word(key) not in known:
            raise InputError(f"unknown key {quoted(key)}. {suggest(str(key), known)}")
        if word(key) in found:
            raise InputError(f"{quoted(key)} is given twice. Keep one.")
        found[word(key)] = value
    return found


@dataclass(frozen=True)
class _Range:
    least: Fraction | float
    most: Fraction | float
    below: Fraction | float

    def __contains__(self, value: float) -> bool:
        return self.least <= value <= self.most and value < self.below


def _range(fact: str, value: object) -> _Range:
    ends = keyed(value, ("from", "to", "below"), "{from: 80}, {to: 20} or {from: 50, below: 80}")
    # Weights are fractions, and all else is in floating point: each is compared with its own kind.
    kind: Callable[[Fraction], Fraction | float] = Fraction if fact == "weight" else float
    given = {key: kind(number(str(end).removesuffix("%" * (fact == "cpra")))) for key, end in ends.items()}
    found = _Range(given.get("from", -math.inf), given.get("to", math.inf), given.get("below", math.inf))
    if found.least > found.most or found.least >= found.below:
        raise InputError("this range is empty. Put the lower end in 'from'.")
    if fact == "cpra" and not all(end == 0 or 1 <= end <= 100 for end in given.values()):
        raise InputError("cPRA is in per cent here. Write a number from 1 to 100, such as 80.")
    return found


def _accepted(fact: str, value: Any) -> _Range | tuple[object, ...]:
    """The values of a fact for which a row counts."""
    kind = _FACTS[fact].kind
    if kind == "number":
        return _range(fact, value)
    if kind == "flag":
        if word(value) not in ("true", "yes", "false", "no"):
            raise InputError(f"{quoted(value)} is neither true nor false. Write one of them.")
        return (word(value) in ("true", "yes"),)
    names = [str(name).strip() for name in (value if isinstance(value, list | tuple) and value else [value])]
    if kind == "name":
        return tuple(name.casefold() for name in names)
    groups = tuple("O" if name == "0" else name.upper() for name in names)
    if unknown := [group for group in groups if group not in BLOOD_GROUPS]:
        raise InputError(f"{quoted(unknown[0])} is not a blood group. Choose from: {', '.join(BLOOD_GROUPS)}.")
    return groups


@dataclass(frozen=True)
class _Row:
    """`points`, times the fact `per` if there is one, for a transplant that meets every condition."""

    points: Fraction
    per: str | None
    conditions: tuple[tuple[str, _Range | tuple[object, ...]], ...]

    @classmethod
    def of(cls, entry: object) -> "_Row":
        keys = keyed(entry, ["points", "per", *_FACTS], "{points: 125, cpra: {from: 80}}")
        if "points" not in keys:
            raise InputError("has no points. Add them, as in {points: 125, cpra: {from: 80}}.")
        with at("points"):
            points = number(keys.pop("points"))
        per = word(keys.pop("per")) if "per" in keys else None
        if per not in (None, *(numbers := [name for name, fact in _FACTS.items() if fact.kind == "number"])):
            raise InputError(f"per: unknown quantity {quoted(per)}. {suggest(str(per), numbers)}")
        conditions = []
        for fact, value in keys.items():
            with at(fact):
                conditions.append((fact, _accepted(fact, value)))
        return cls(points, per, tuple(conditions))

    @property
    def facts(self) -> list[str]:
        return [*(fact for fact, _ in self.conditions), *([self.per] if self.per else [])]

    def denominator(self, pool: Pool) -> int:
        """A number that makes this row's points whole for every transplant of the pool."""
        if self.per in (None, "donors_age_closeness", "weight"):
            return self.points.denominator * (pool.scale if self.per == "weight" else 1)
        values = {value for datum in _FACTS[self.per].needs for value in DATA[datum](pool) if value is not None}
        return self.points.denominator * math.lcm(*(_exactly(round(value, 6)).denominator for value in values))

    def times(self, gift: _Gift) -> Fraction | int:
        """How many times the transplant earns the points."""
        for fact, accepted in self.conditions:
            if (value := _FACTS[fact].of(gift)) is None or value not in accepted:
                return 0
        value = 1 if self.per is None else _FACTS[self.per].of(gift) or 0
        return _exactly(round(value, 6)) if isinstance(value, float) else value


@dataclass(frozen=True)
class PointsTable:
    """A transplant earns the points of every row whose conditions it meets."""

    rows: tuple[_Row, ...]

    @classmethod
    def of(cls, entries: object) -> "PointsTable":
        entries = [entries] if isinstance(entries, Mapping) else entries
        if not isinstance(entries, list | tuple) or not 1 <= len(entries) <= _ROWS:
            raise InputError(f"needs a list of 1 to {_ROWS} rows, such as [{{points: 125, cpra: {{from: 80}}}}].")
        rows = []
        for place, entry in enumerate(entries, 1):
            with at(f"row {place}"):
                rows.append(_Row.of(entry))
        return cls(tuple(rows))

    @property
    def needs(self) -> list[str]:
        return [datum for row in self.rows for fact in row.facts for datum in _FACTS[fact].needs]

    @property
    def sees_own_donor(self) -> bool:
        return any(fact in _OF_THE_OWN_DONOR for row in self.rows for fact in row.facts)

    def require_provinces(self, pool: Pool) -> None:
        known = {name.casefold() for name in pool.players}
        for fact, names in (condition for row in self.rows for condition in row.conditions):
            for name in names if _FACTS[fact].kind == "name" and isinstance(names, tuple) else ():
                if name not in known:
                    raise InputError(f"{fact}: {quoted(name)} is not a player. {suggest(str(name), pool.players)}")

    def unit(self, pool: Pool) -> int:
        """What one point counts in the score, which makes every transplant's points a whole number."""
        return math.lcm(*(row.denominator(pool) for row in self.rows))

    def score(self, game: Game) -> Score:
        scorer = _Scorer(self, game.pool)
        if self.sees_own_donor and any(len(donors) > 1 for donors in game.pool.donors_of):
            return Score(per_arc=scorer.at_best, whole=scorer.shortfall, in_bulk=scorer.shortfalls)
        return Score(per_arc=scorer.at_best)


class _Scorer:
    """Where a patient has several donors, a transplant's points may depend on which of them gives in turn."""

    def __init__(self, table: PointsTable, pool: Pool) -> None:
        unit, self._pool, self._sees_own_donor = table.unit(pool), pool, table.sees_own_donor
        self._rows = [(row, int(row.points * unit)) for row in table.rows]
        self._points = cache(self._points_with)

    def _points_with(self, arc: Arc, own_donor: int) -> int:
        pool = self._pool
        giver, patient = pool.pairs[arc.source], pool.pairs[arc.target]
        gift = _Gift(pool, pool.donors[arc.donor], giver, patient, arc.weight, pool.donors[own_donor])
        total = 0
        for row, points in self._rows if patient.in_need else ():
            if times := row.times(gift):
                total += points * times.numerator // times.denominator
        return total

    def at_best(self, arc: Arc) -> int:
        """The points with the patient's most suitable donor, as at the end of a chain."""
        donors = self._pool.donors_of[arc.target]
        return max(self._points(arc, donor) for donor in (donors if self._sees_own_donor else donors[:1]))

    def _lost(self, arc: Arc, own_donor: int) -> int:
        return self._points(arc, own_donor) - self.at_best(arc)

    def shortfall(self, exchange: Exchange) -> int:
        """The change in points because other donors than the most suitable give in turn."""
        arcs = exchange.arcs
        following = arcs[1:] if exchange.is_chain else arcs[1:] + arcs[:1]
        return sum(self._lost(arc, after.donor) for arc, after in zip(arcs, following, strict=False))

    def shortfalls(self, listed: "Listed") -> "Numbers":
        import numpy as np

        from kegsim.game.arrays import whole_numbers

        graph, end, donors = listed.graph, len(listed.graph), len(self._pool.donors)
        several = np.append(np.array(list(map(len, self._pool.donors_of)))[graph.target] > 1, False)
        following = np.vstack([listed.arcs[1:], np.full(len(listed), end)])
        following = np.where(following == end, np.where(listed.is_chain, end, listed.arcs[0]), following)
        counted = several[listed.arcs] & (following < end)
        turns, which = np.unique(listed.arcs[counted] * donors + graph.donor[following[counted]], return_inverse=True)
        lost = whole_numbers([self._lost(graph.arc(turn // donors), turn % donors) for turn in turns.tolist()])
        table = np.zeros(listed.arcs.shape, dtype=lost.dtype)
        table[counted] = lost[which]
        totals: Numbers = table.sum(0)
        return totals
