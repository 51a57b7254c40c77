"""The market: who waits, who owns them, and who can give to whom. Read this file first.

A `Pool` has three tables: its pairs, its donors and its arcs. Each is open to further columns, which `subset` carries
along without knowing them. Every solver takes its graph from here.
"""

from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from kegsim.game.arcs import Arcs
from kegsim.game.errors import InputError, quoted, suggest
from kegsim.game.exchanges import Exchange

if TYPE_CHECKING:
    from kegsim.game.arrays import Array

#: Works out a value for each arc of a pool, in the order of its other columns.
Fact = Callable[["Pool"], Any]

BLOOD_GROUPS = ("O", "A", "B", "AB")
CPRA_BANDS = ("0", "1-50", "51-94", "95-96", "97-100")
SOLE_PLAYER = "all"


def blood_allows(donor: str, patient: str) -> bool:
    return donor in ("O", patient) or patient == "AB"


def cpra_band(cpra: float) -> str:
    """The band of a cPRA in per cent, taken to the nearest whole number."""
    return CPRA_BANDS[sum(cpra >= edge for edge in (0.5, 50.5, 94.5, 96.5))]


@dataclass(frozen=True)
class Pair:
    """A patient with her donors, or an altruist. `player` indexes `Pool.players`; `cpra` is in per cent.

    `arrival` and `departure` are day numbers, where a pool file gives them. `age` is the patient's, in years.
    `days_waited` and `rounds_waited` say how long the pair has been on the list when the round starts.
    `dialysis_days` is the patient's time on dialysis at listing, and is negative if her dialysis began later.
    `facts` holds any further columns, by name.
    """

    id: str
    player: int = 0
    altruist: bool = False
    blood: str | None = None
    cpra: float | None = None
    age: float | None = None
    arrival: float | None = None
    departure: float | None = None
    days_waited: float = 0
    rounds_waited: int = 0
    dialysis_days: float = 0
    facts: Mapping[str, Any] = field(default_factory=dict, hash=False, kw_only=True)

    @property
    def compatible(self) -> bool:
        """Whether her own donor could give to her."""
        return "compatible" in self.facts and bool(self.facts["compatible"]) and not self.altruist

    @property
    def in_need(self) -> bool:
        """Whether it has a patient who needs an exchange. Only such patients' transplants count."""
        return not (self.altruist or self.compatible)

    @property
    def days_on_dialysis(self) -> float:
        """When the round starts. Where the pool does not say, dialysis is taken to begin at listing."""
        return max(self.dialysis_days + self.days_waited, 0)


@dataclass(frozen=True)
class Donor:
    """Gives once, for one of `pairs`. `facts` holds any further columns, by name."""

    id: str
    pairs: tuple[int, ...]
    blood: str | None = None
    age: float | None = None
    facts: Mapping[str, Any] = field(default_factory=dict, hash=False, kw_only=True)


@dataclass(frozen=True, repr=False)
class Pool:
    """The tables refer to pairs and donors by position. `named_players` is false if the source named none.

    With `calendar`, the pairs' day numbers are dates, counted from 1 January 1970. `tie_order` is empty where ties
    follow the order of `players`; read it through `player_order`.
    """

    pairs: tuple[Pair, ...]
    donors: tuple[Donor, ...]
    arcs: Arcs
    players: tuple[str, ...] = (SOLE_PLAYER,)
    scale: int = 1
    named_players: bool = True
    calendar: bool = False
    tie_order: tuple[int, ...] = field(default=(), compare=False)

    def __repr__(self) -> str:
        return f"Pool({self.patients} pairs, {self.altruists} altruists, {len(self.players)} players)"

    @cached_property
    def altruists(self) -> int:
        return sum(pair.altruist for pair in self.pairs)

    @property
    def patients(self) -> int:
        return len(self.pairs) - self.altruists

    @property
    def player_order(self) -> tuple[int, ...]:
        """The players in the order that breaks ties between them."""
        return self.tie_order if len(self.tie_order) == len(self.players) else tuple(range(len(self.players)))

    @cached_property
    def position(self) -> dict[str, int]:
        return {pair.id: index for index, pair in enumerate(self.pairs)}

    @cached_property
    def donors_of(self) -> list[list[int]]:
        found: list[list[int]] = [[] for _ in self.pairs]
        for index, donor in enumerate(self.donors):
            for pair in donor.pairs:
                found[pair].append(index)
        return found

    def blood_type(self, pair: int) -> tuple[str | None, str | None]:
        """The groups of a pair's patient and first donor."""
        return self.pairs[pair].blood, self.donors[self.donors_of[pair][0]].blood

    @property
    def has_blood_groups(self) -> bool:
        return all(pair.altruist or all(self.blood_type(index)) for index, pair in enumerate(self.pairs))

    @property
    def has_dates(self) -> bool:
        return any(pair.arrival is not None or pair.departure is not None for pair in self.pairs)

    def owned_by(self, players: Sequence[str], owners: Sequence[int]) -> "Pool":
        pairs = tuple(replace(pair, player=owner) for pair, owner in zip(self.pairs, owners, strict=True))
        return replace(self, pairs=pairs, players=tuple(players), named_players=True, tie_order=())

    def subset(
        self, pairs: Sequence[int], donors: Sequence[int] | None = None, without: Collection[tuple[int, int]] = ()
    ) -> "Pool":
        """The pool of these pairs and donors, in this order, and of the arcs among them. Every column is kept.

        The donors are by default all who serve the pairs. Arcs from a donor to a patient in `without` are left out.
        """
        donors = self.serving(pairs) if donors is None else donors
        pair_at, donor_at = ({old: new for new, old in enumerate(kept)} for kept in (pairs, donors))
        givers = tuple(
            replace(donor, pairs=tuple(sorted([pair_at[pair] for pair in donor.pairs if pair in pair_at])))
            for donor in map(self.donors.__getitem__, donors)
        )
        links = [(donor_at[donor], pair_at[pair]) for donor, pair in without if donor in donor_at and pair in pair_at]
        arcs = self.arcs.renumbered(donors, pairs).without(links)
        return replace(self, pairs=tuple(map(self.pairs.__getitem__, pairs)), donors=givers, arcs=arcs)

    def without_compatible_pairs(self) -> "Pool":
        kept = [index for index, pair in enumerate(self.pairs) if not pair.compatible]
        return self if len(kept) == len(self.pairs) else self.subset(kept)

    def serving(self, pairs: Iterable[int]) -> list[int]:
        """The donors of these pairs."""
        return sorted({donor for pair in pairs for donor in self.donors_of[pair]})

    @cached_property
    def first_arc(self) -> list[int]:
        """The row at which each donor's arcs start, and then the number of arcs."""
        donors: Any = self.arcs.columns["donor"]
        return [bisect_left(donors, donor) for donor in range(len(self.donors) + 1)]

    def gives(self, donor: int) -> dict[int, int]:
        """The pairs that a donor can give to, each with the arc's weight."""
        rows = slice(*self.first_arc[donor : donor + 2])
        return dict(zip(self.arcs.listed("patient")[rows], self.arcs.listed("weight")[rows], strict=True))

    def row(self, donor: int, patient: int) -> int | None:
        """The row of the arc between them, if there is one."""
        patients, end = self.arcs.listed("patient"), self.first_arc[donor + 1]
        row = bisect_left(patients, patient, self.first_arc[donor], end)
        return row if row < end and patients[row] == patient else None

    def column(self, fact: str | Fact, matching: Iterable[Exchange] | None = None) -> "Array":
        """A value for each arc, or for each transplant of a matching. It is worked out once for each pool.

        `fact` is a function of the pool, the name of a column of the arcs, or a name such as `donor.age`,
        `patient.cpra` or `giver.player` for a column of the people on each arc. The giver is the donor's own pair.
        """
        if fact not in self._columns:
            self._columns[fact] = self._worked_out(fact).view()
            self._columns[fact].flags.writeable = False
        if matching is None:
            return self._columns[fact]
        rows: list[Any] = [self.row(arc.donor, arc.target) for exchange in matching for arc in exchange.arcs]
        return self._columns[fact].take(rows)

    @cached_property
    def _columns(self) -> "dict[str | Fact, Array]":
        return {}

    def _worked_out(self, fact: str | Fact) -> "Array":
        from kegsim.game.arrays import as_array

        if callable(fact):
            values = fact(self)
            if getattr(values, "ndim", isinstance(values, list)) != 1 or len(values) != len(self.arcs):
                raise InputError(
                    f"{getattr(fact, '__name__', fact)} must return a list or array with a value for each arc."
                )
            return as_array(values)
        if fact in self.arcs.columns:
            return self.arcs[fact]
        givers = [self.pairs[donor.pairs[0]] for donor in self.donors]
        tables: dict[str, Sequence[Pair | Donor]] = {"donor": self.donors, "giver": givers, "patient": self.pairs}
        role, _, name = fact.partition(".")
        people = tables.get(role, ())
        if role in tables and (not people or any(name in person.facts or hasattr(person, name) for person in people)):
            values = [person.facts.get(name, getattr(person, name, None)) for person in people]
            return as_array(values).take(self.arcs["patient" if role == "patient" else "donor"])
        known = [
            f"{role}.{key}"
            for role, people in tables.items()
            for one in people[:1]
            for key in vars(one) | {**one.facts}
        ]
        raise InputError(f"the pool has no column {quoted(fact)}. {suggest(fact, [*self.arcs.columns, *known])}")
