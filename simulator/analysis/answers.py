"""What the questions about one pool return. Fields that end in `_weight` are for count_then_weight."""

from dataclasses import dataclass, field, fields
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal

from kegsim.game.game import Figure
from kegsim.game.market import Pool

if TYPE_CHECKING:
    import networkx
    import pandas

Exchanges = list[list[str]]
Donors = list[list[str | None]]
ByPlayer = dict[str, Figure]


@dataclass(frozen=True, kw_only=True)
class Answer:
    pool: Pool = field(repr=False, compare=False)
    objective: str

    def to_dict(self) -> dict[str, Any]:
        """The fields that `--json` prints."""
        weighed = self.objective == "count_then_weight"
        names = [f.name for f in fields(self) if f.name != "pool" and (weighed or not f.name.endswith("_weight"))]
        return {name: getattr(self, name) for name in names}

    def by_player(self) -> dict[str, ByPlayer]:
        columns = ("utilities", "alone", "gains", "gain_bounds", "shapley", "distance")
        return {k: v for k, v in self.to_dict().items() if k.removesuffix("_weight") in columns and v is not None}

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each player."""
        import pandas

        columns = {name: {p: float(v) for p, v in column.items()} for name, column in self.by_player().items()}
        return pandas.DataFrame(columns, index=pandas.Index(self.pool.players, name="player"))


@dataclass(frozen=True, kw_only=True)
class Outcome(Answer):
    welfare: Figure | None
    exchanges: Exchanges | None
    #: Who gives for each pair of `exchanges`; None for a chain's last pair.
    donors: Donors | None = None
    utilities: ByPlayer | None
    alone: ByPlayer
    welfare_weight: Figure | None = None
    utilities_weight: ByPlayer | None = None
    alone_weight: ByPlayer | None = None

    def to_networkx(self) -> "networkx.DiGraph[str]":
        """The pool's pairs, with only the arcs of these exchanges."""
        from kegsim.scenarios.pools.formats.graphs import to_networkx

        graph = to_networkx(self.pool)
        chosen: set[tuple[str, str]] = set()
        for ids in self.exchanges or ():
            chosen.update(zip(ids, ids[1:] + ids[:1], strict=True))
        graph.remove_edges_from([ends for ends in graph.edges() if ends not in chosen])
        return graph


@dataclass(frozen=True, kw_only=True)
class Solution(Outcome):
    """`bound` is what no equilibrium exceeds; with `worst`, what none falls below."""

    status: Literal["optimal", "none", "time_limit"]
    bound: Figure | None
    optimum: Figure
    epsilon: Figure | None
    price_of_anarchy: Figure | None = None
    closest: dict[str, Any] | None = None
    #: Whether only patient-stable equilibria were sought. If there are none, `least_blocked` is the nearest.
    only_patient_stable: bool = False
    least_blocked: dict[str, Any] | None = None
    equilibria: list[Exchanges] | None = None
    equilibria_donors: list[Donors] | None = None
    listed_all: bool | None = None
    correlated: list[dict[str, Any]] | None = None
    correlated_status: Literal["verified", "time_limit"] | None = None
    #: The weight that a transplant counts as in the expected utilities of `correlated`.
    transplant_weight: Figure | None = None
    bound_weight: Figure | None = None
    optimum_weight: Figure | None = None


@dataclass(frozen=True, kw_only=True)
class Check(Outcome):
    equilibrium: bool | None
    reason: str
    deviation: dict[str, Any] | None
    #: Whether a player gains by cancelling exchanges and adding internal ones; None unless asked and decided in time.
    rejected: bool | None = None
    rejections: list[dict[str, Any]] | None = None
    #: Whether no exchange of patients blocks the matching; None unless asked.
    patient_stable: bool | None = None
    blocking: list[dict[str, Any]] | None = None


@dataclass(frozen=True, kw_only=True)
class Match(Outcome):
    mechanism: str
    pairs: int
    altruists: int
    transplants: int


@dataclass(frozen=True, kw_only=True)
class Audit(Answer):
    """`exact` says that every gain is the largest possible. If not, `gain_bounds` holds what is proved."""

    mechanism: str
    manipulable: bool | None
    exact: bool
    estimated: bool
    gains: ByPlayer
    gain_bounds: ByPlayer
    lies: dict[str, dict[str, Any]]
    gains_weight: ByPlayer | None = None
    gain_bounds_weight: ByPlayer | None = None


@dataclass(frozen=True, kw_only=True)
class CooperativeView(Answer):
    utilities: ByPlayer
    shapley: ByPlayer
    distance: ByPlayer
    total_distance: Figure
    blocking_coalition: list[str] | None
    blocking_gain: Figure
    weak_core: bool | None = None
    weak_blocking: dict[str, Any] | None = None
    strong_core: bool | None = None
    strong_blocking: dict[str, Any] | None = None


@dataclass(frozen=True, kw_only=True)
class Lottery(Answer):
    """A chance is None where time ran out. Its `bounds` are proved, unless the status is `estimate`."""

    rule: str
    status: Literal["exact", "estimate", "time_limit"]
    exact: bool
    welfare: Figure | None
    chances: dict[str, Fraction | None]
    bounds: dict[str, tuple[Fraction, Fraction]]
    in_every: list[str]
    in_none: list[str]
    optima: int | None
    lottery: list[dict[str, Any]] | None
    draws: list[dict[str, Any]]
    sampling: str | None
    welfare_weight: Figure | None = None

    def to_dict(self) -> dict[str, Any]:
        """The fields that `--json` prints. Chances are fractions in text, since a decimal would round them."""
        chances = {id: None if chance is None else str(chance) for id, chance in self.chances.items()}
        bounds = {id: list(map(str, ends)) for id, ends in self.bounds.items()}
        return super().to_dict() | {"chances": chances, "bounds": bounds}

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each pair."""
        import pandas

        rows = [(chance, *self.bounds[id]) for id, chance in self.chances.items()]
        index = pandas.Index(list(self.chances), name="pair")
        return pandas.DataFrame(rows, index, ["chance", "low", "high"], dtype=float)
