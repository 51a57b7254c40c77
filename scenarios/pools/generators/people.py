"""Draw all the pairs and altruists of one replication."""

from collections.abc import Iterator
from dataclasses import dataclass
from string import ascii_lowercase
from typing import Literal

from kegsim.game import streams
from kegsim.game.arcs import Arcs
from kegsim.game.errors import InputError, at
from kegsim.game.market import Donor, Pair, Pool
from kegsim.game.plugins import Registry
from kegsim.scenarios.medicine import abo
from kegsim.scenarios.pools.generators.base import Generator, Profile, RandomGraph, Shares
from kegsim.scenarios.pools.generators.canada import Canada, CanadaRegistry
from kegsim.scenarios.pools.generators.draws import FindArcs
from kegsim.scenarios.pools.generators.saidman import Saidman
from kegsim.scenarios.pools.generators.uk import UnitedKingdom
from kegsim.scenarios.pools.timing import Arrival, drawn_arrivals
from kegsim.scenarios.schema.players import by_position
from kegsim.scenarios.schema.pool import PlayerPool
from kegsim.scenarios.schema.scenario import PlayerArrivals, Scenario

GENERATORS: Registry[Generator] = Registry(
    "generator",
    Generator,
    {
        "canada": Canada,
        "canada_registry": CanadaRegistry,
        "uk": UnitedKingdom,
        "saidman": Saidman,
        "random": RandomGraph,
    },
)

Kind = Literal["incompatible", "altruist", "compatible"]


@dataclass(frozen=True)
class Intake:
    """How many pairs, or altruists, start and then arrive each round: in all, and for players with their own number."""

    start: int
    rate: float
    own_start: dict[int, int]
    own_rate: dict[int, float]

    def times(self, factor: float) -> "Intake":
        own_start = {player: round(start * factor) for player, start in self.own_start.items()}
        own_rate = {player: rate * factor for player, rate in self.own_rate.items()}
        return Intake(round(self.start * factor), self.rate * factor, own_start, own_rate)


class People:
    """A player's own number replaces its share of the total, and leaves the other players' pairs as they were."""

    def __init__(self, scenario: Scenario, seed: int, generator: type[Generator]) -> None:
        self._scenario, self._seed = scenario, seed
        settings, arrivals = scenario.pool, scenario.arrivals
        self._common = generator(settings)
        self.players = tuple(self._common.shares)
        total = sum(self._common.shares.values())
        self._shares = [share / total for share in self._common.shares.values()]
        with at("by_player"):
            self._pools: dict[int, PlayerPool] = by_position(settings.by_player, self.players)
        with at("arrivals.by_player"):
            self._arrivals: dict[int, PlayerArrivals] = by_position(arrivals.by_player, self.players)
        self._own = {
            player: generator(settings.model_copy(update=own.distributions)) for player, own in self._pools.items()
        }
        self._pairs = self._intake(100 if settings.pairs is None else settings.pairs, "pairs", "per_round")
        self._altruists = self._intake(settings.altruists or 0, "altruists", "altruists")

    def _intake(self, start: int, size: str, rate: str) -> Intake:
        settings, arrivals = self._scenario.pool, self._scenario.arrivals
        own_start = {p: n for p, own in self._pools.items() if (n := getattr(own, size)) is not None}
        own_rate = {p: n for p, own in self._arrivals.items() if (n := getattr(own, rate)) is not None}
        for own, total, section, key in ((own_start, settings, "pool", size), (own_rate, arrivals, "arrivals", rate)):
            if len(own) == len(self.players) and key in total.model_fields_set and getattr(total, key):
                raise InputError(f"{section}.{key} is unused, since every player has its own. Remove it.")
        return Intake(start, getattr(arrivals, rate), own_start, own_rate)

    @property
    def sizes(self) -> list[float]:
        """Each player's expected pairs at the start."""
        return [self._pairs.own_start.get(p, share * self._pairs.start) for p, share in enumerate(self._shares)]

    def rates(self, altruists: bool) -> list[float]:
        """Each player's expected pairs, or altruists, a round."""
        intake = self._altruists if altruists else self._pairs
        return [intake.own_rate.get(player, share * intake.rate) for player, share in enumerate(self._shares)]

    def draw(self) -> tuple[Pool, list[Arrival], FindArcs]:
        """Everyone, without arcs; the arrival of each; and the source of their arcs."""
        pairs: list[Pair] = []
        donors, chances = [], {}
        arrivals = []
        compatible, accepting = self._scenario.compatible_pairs.share, self._scenario.abo_incompatible.share
        intakes: dict[Kind, Intake] = {
            "incompatible": self._pairs,
            "altruist": self._altruists,
            "compatible": self._pairs.times(compatible / (1 - compatible)),
        }
        for kind, intake in intakes.items():
            altruist, facts = kind == "altruist", {"compatible": True} if kind == "compatible" else {}
            for id, player, arrival, drawn in self._people(kind, intake):
                for number, donor in enumerate(drawn.donors):
                    donor_id = id if len(drawn.donors) == 1 else id + ascii_lowercase[number]
                    donors.append(Donor(donor_id, (len(pairs),), donor.blood, donor.age))
                waited = 0 if altruist else arrival.days_early(self._scenario)
                pair = Pair(id, player, altruist, drawn.blood, drawn.cpra, drawn.age, days_waited=waited, facts=facts)
                if accepting and pair.in_need and streams.uniform(self._seed, "accepts treatment", id) < accepting:
                    negative = 1 - (drawn.cpra or 0) / 100 if drawn.chance is None else drawn.chance
                    pair = abo.willing(pair, donors[-len(drawn.donors) :], negative, self._seed)
                pairs.append(pair)
                arrivals.append(arrival)
                if drawn.chance is not None:
                    chances[id] = drawn.chance
        everyone = Pool(tuple(pairs), tuple(donors), Arcs(), self.players, scale=100)
        return everyone, arrivals, self._common.arcs(self._seed, chances).among(pairs, donors)

    def _people(self, kind: Kind, intake: Intake) -> Iterator[tuple[str, int, Arrival, Profile]]:
        """Each kind has its own ids and streams, so one leaves the others as they were."""
        altruist, owners = kind == "altruist", Shares(dict(enumerate(self._shares)))
        letter, stream = ("C", kind) if kind == "compatible" else ("A" * altruist, str(altruist))
        sources: list[tuple[int | None, int, float]] = [(None, intake.start, intake.rate)]
        for player in sorted({*intake.own_start, *intake.own_rate}, key=self.players.__getitem__):
            sources.append((player, intake.own_start.get(player, 0), intake.own_rate.get(player, 0)))
        for owner, start, rate in sources:
            names = () if owner is None else (self.players[owner],)
            prefix = "-".join((*names, letter))
            arrivals = drawn_arrivals(
                self._scenario, start, rate, streams.stream(self._seed, "arrivals", stream, *names)
            )
            for number, arrival in enumerate(arrivals, 1):
                rng = streams.stream(self._seed, "pool", id := f"{prefix}{number}")
                player = owners.draw(rng) if owner is None else owner
                if owner is None and player in (intake.own_start if number <= start else intake.own_rate):
                    continue
                generator = self._own.get(player, self._common)
                drawn = generator.compatible_pair(rng) if kind == "compatible" else generator.checked(rng, altruist)
                yield id, player, arrival, drawn
