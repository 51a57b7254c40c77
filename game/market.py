"""A pool: who waits, who owns them, and who can give to whom."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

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

    @property
    def days_on_dialysis(self) -> float:
        """When the round starts. Where the pool does not say, dialysis is taken to begin at listing."""
        return max(self.dialysis_days + self.days_waited, 0)


@dataclass(frozen=True)
class Donor:
    """Gives once, for one of `pairs`. `gives` maps a receiving pair to its gain times `Pool.scale`."""

    id: str
    pairs: tuple[int, ...]
    gives: Mapping[int, int]
    blood: str | None = None
    age: float | None = None


@dataclass(frozen=True, repr=False)
class Pool:
    """Pairs and donors refer to pairs by position. `named_players` is false if the source named none.

    With `calendar`, the pairs' day numbers are dates, counted from 1 January 1970. `tie_order` is empty where ties
    follow the order of `players`; read it through `player_order`.
    """

    pairs: tuple[Pair, ...]
    donors: tuple[Donor, ...]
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
