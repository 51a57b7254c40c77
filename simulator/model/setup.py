"""From a scenario to all that one run needs, checked before any work starts."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from kegsim.agents.behaviours import BEHAVIOURS
from kegsim.game import streams
from kegsim.game.cooperative import require_few_players
from kegsim.game.errors import InputError, at, quoted
from kegsim.game.game import PlayerRules
from kegsim.game.market import Pool
from kegsim.game.plugins import Registry, options_of
from kegsim.mechanisms.base import Mechanism
from kegsim.mechanisms.criteria import Criteria
from kegsim.mechanisms.outlook import Outlook
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios.medicine.failure import FAILURE_MODELS, Constant, FailureModel, with_failure
from kegsim.scenarios.pools.formats.builder import Source
from kegsim.scenarios.pools.players import require_players
from kegsim.scenarios.pools.population import Population, populate, require_enough
from kegsim.scenarios.pools.reading import read_scenario_source
from kegsim.scenarios.schema.cases import Points, case_points, in_case, with_keys
from kegsim.scenarios.schema.dotted import field_of, own_policies
from kegsim.scenarios.schema.loading import Origin, ScenarioLike, load_scenario
from kegsim.scenarios.schema.players import PlayerSettings, by_position, find_player
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.scenarios.schema.study import StudySettings
from kegsim.scenarios.text import values
from kegsim.simulator.analysis.plugins import Named, checked, split_entry
from kegsim.simulator.measures.recorder import MEASURES, Recorder
from kegsim.simulator.measures.worth import require_data
from kegsim.simulator.model import horizon
from kegsim.simulator.model.match_run import cooperates
from kegsim.simulator.model.notes import notes_on, notes_on_rankings
from kegsim.simulator.model.policies import admitted, measures_wanted
from kegsim.simulator.model.regime import Calendar, Regime

#: Names the place of a key in any message raised inside.
Place = Callable[..., AbstractContextManager[None]]
_SAMPLE = 500
#: The keys that only add to what is recorded of a run.
RECORDS = ("verdicts", "audit", "cooperative", "trace")
#: The keys that the course of a run does not depend on, or that its design and behaviours stand for.
NOT_IN_THE_WORLD = {"name", "description", "mechanisms", "behaviour", *RECORDS, *StudySettings.model_fields}
_AFTER_THE_START = NOT_IN_THE_WORLD | {"leave_after", "measures", "knowledge"}
_PLAIN_POLICIES = ("truthful", "internal_first", "alone")
_NO_CHAINS = "needs chains. Set max_chain to 1 or more."


def replication_seed(seed: int, replication: int) -> int:
    return streams.key(seed, replication) % 2**53


def run_seed(scenario: Scenario, replication: int) -> int:
    return replication_seed(scenario.seed, replication)


def _typical_failure(population: Population, model: FailureModel) -> float:
    """The one chance, or else the mean over the arcs among the first pairs."""
    if isinstance(model, Constant):
        return model.probability
    first = with_failure(population.pool(range(min(len(population.arrives), _SAMPLE))), model).column("failure")
    return round(float(first.mean()), 3) if len(first) else 0


def _outlook(scenario: Scenario, population: Population, model: FailureModel) -> Outlook:
    dated = scenario.days_per_round is not None
    rates = zip(population.altruist_rates, population.rates, strict=True)
    return Outlook(
        failure_probability=_typical_failure(population, model),
        counts_rounds=scenario.all_rounds > 1,
        counts_days=dated
        and bool(
            scenario.all_rounds > 1 or scenario.arrivals.total or scenario.pool.as_of or population.everyone.has_dates
        ),
        altruists_per_pair=tuple(altruists / pairs if pairs else 0.0 for altruists, pairs in rates),
    )


def needs_verdicts(scenario: Scenario, regimes: Iterable[Regime]) -> bool:
    """Where every province keeps to a plain policy, only a question about stability or a user's measure reads them.

    So too where provinces see only their own lists, since a verdict is then hindsight.
    """
    asked = scenario.audit or scenario.trace or scenario.measures or scenario.measure == "unstable_rounds"
    responding = any(named.name not in _PLAIN_POLICIES for regime in regimes for named in regime.behaviours)
    return bool(asked) or (responding and scenario.knowledge == "everything")


@dataclass(frozen=True)
class Design:
    """One entry of `mechanisms`. `own` holds the policies that it sets for itself, by their dotted keys."""

    label: str
    mechanism: Named
    own: dict[str, Any] = field(default_factory=dict)

    def build(self, folder: Path, outlook: Outlook) -> Mechanism:
        mechanism = self.mechanism.build(MECHANISMS, folder)
        mechanism.outlook = outlook
        return mechanism


@dataclass(frozen=True)
class Point:
    """One point of the sweep. `regime` is the scenario's own, and `regimes` has one for each of `designs`."""

    swept: dict[str, Any]
    scenario: Scenario
    source: Source | None
    players: tuple[str, ...]
    outlook: Outlook
    regime: Regime
    regimes: tuple[Regime, ...]
    designs: tuple[Design, ...]
    measures: tuple[Named, ...]
    failure_model: Named

    @property
    def start(self) -> str:
        """The keys that the list after the warm-up may depend on. It matters which of them were given."""
        return repr(
            [self.scenario.model_dump(exclude=_AFTER_THE_START, exclude_unset=given) for given in (False, True)]
        )

    def recorder(self, folder: Path, scenario: Scenario | None = None) -> Recorder:
        return Recorder(scenario or self.scenario, [named.build(MEASURES, folder) for named in self.measures])


@dataclass(frozen=True)
class Run:
    """All that a worker needs. `key` holds the numbers of its point, design and replication.

    `switched` gives some players, by position, another behaviour than the design's. With `payoffs_only`, nothing
    is worked out or recorded but the transplants, the pairs waiting, the utilities and the luck.
    """

    key: tuple[int, int, int]
    point: Point
    folder: Path
    switched: dict[int, Named] = field(default_factory=dict)
    payoffs_only: bool = False

    @property
    def design(self) -> Design:
        return self.point.designs[self.key[1]]

    @property
    def scenario(self) -> Scenario:
        """With the design's own policies. The warm-up is played under the point's."""
        return self.point.scenario.under(self.design.own)

    @property
    def seed(self) -> int:
        return run_seed(self.point.scenario, self.key[2])

    @property
    def regime(self) -> Regime:
        regime = self.point.regimes[self.key[1]]
        return replace(regime, behaviours=tuple(self.switched.get(p, b) for p, b in enumerate(regime.behaviours)))

    @property
    def behaviours(self) -> list[Named]:
        return list(self.regime.behaviours)

    def __str__(self) -> str:
        swept = "".join(f", {key} {value}" for key, value in self.point.swept.items())
        switched = "".join(f", {self.point.players[player]} {named.name}" for player, named in self.switched.items())
        seeds = f"seed {self.point.scenario.seed}, run seed {self.seed}"
        return f"{self.design.label}{swept}{switched}, replication {self.key[2]} ({seeds})"


class Setup:
    """A scenario's designs, checked. It turns each point of the sweep into what a run needs."""

    def __init__(self, scenario: Scenario, origin: Origin) -> None:
        self.scenario, self.origin = scenario, origin
        self.folder = self.origin.folder
        self.sources: dict[tuple[object, ...], Source] = {}
        #: What the user should know about the points made so far: anything unused, guessed or supplied.
        self.notes: list[str] = []

    def designs_of(self, scenario: Scenario) -> tuple[Design, ...]:
        designs = tuple(self._design(scenario, index) for index in range(len(scenario.mechanisms)))
        labels = [design.label for design in designs]
        for index, label in enumerate(labels):
            if label in labels[:index]:
                place = self.origin.place("mechanisms", index)
                raise InputError(f"{place}: {quoted(label)} appears twice. Remove one, or give it a label.")
        return designs

    def _design(self, scenario: Scenario, index: int) -> Design:
        with self.origin.at("mechanisms", index):
            name, own, given = split_entry(scenario.mechanisms[index], "label")
            # A design's option comes before a key of the scenario that has its name.
            declared = set(map(values.word, options_of(MECHANISMS.find(name, self.folder))))
            keys = [k for k in given if values.word(k.partition(".")[0]) not in declared and field_of(Scenario, k)]
            policies = {key: given.pop(key) for key in keys}
            mechanism = checked(MECHANISMS, name, given, self.folder)
            label = values.name(own["label"], "label") if "label" in own else mechanism.name
        return Design(label, mechanism, own_policies(scenario, policies, self.origin, index))

    @staticmethod
    def source_key(scenario: Scenario) -> tuple[object, ...]:
        return scenario.pool.file, scenario.pool.reading_key(), scenario.days_per_round is not None

    def _source(self, scenario: Scenario) -> Source | None:
        settings = scenario.pool
        if settings.file is None:
            return None
        replays = scenario.days_per_round is not None
        if (key := self.source_key(scenario)) not in self.sources:
            self.sources[key] = read_scenario_source(settings.file, settings, self.folder, history=replays)
        if settings.players is None:
            with at(settings.file):
                require_players(self.sources[key].pool)
        return self.sources[key]

    def every_point(self, cases: Mapping[str | None, Points]) -> list[Point]:
        """A case is the scenario with its keys written in, so only its own swept points must span the same time."""
        found = []
        for case, points in cases.items():
            with in_case(case):
                found += self.comparable_points(
                    points, with_keys(self.scenario, self.scenario.cases.get(case or "", {}), self.origin)
                )
        return found

    def comparable_points(self, swept_points: Points, written: Scenario) -> list[Point]:
        """The points of a sweep, whose runs all span the same time and end with a match run."""
        swept, scenarios = [values for values, _ in swept_points], [scenario for _, scenario in swept_points]
        if not any("rounds" in scenario.model_fields_set for scenario in scenarios):
            with self.origin.at("pool", "file"):
                pools = [source.pool if source else None for source in map(self._source, scenarios)]
                scenarios = horizon.to_shortest_replay(written, scenarios, pools)
        if horizon.lengths_differ(written, scenarios):
            with self.origin.at("sweep", "days_per_round"):
                scenarios = horizon.over_equal_time(written, scenarios)
            self._note([horizon.spans_noted(scenarios)])
        points = list(map(self.point, swept, scenarios))
        calendars = list(map(self._calendars, points))
        with self.origin.at("rounds"):
            ends = horizon.last_common_runs([point.scenario for point in points], calendars)
        for index, (point, last) in enumerate(zip(points, ends, strict=True)):
            if last < point.scenario.rounds:
                self._note([f"The runs end with round {last}, the last in which every design has a match run."])
                points[index] = replace(point, scenario=point.scenario.model_copy(update={"rounds": last}))
        return points

    def _calendars(self, point: Point) -> set[Calendar]:
        """For each design, how many rounds pass between the runs that it offers. Each must have one in time."""
        found = set()
        for index, (design, regime) in enumerate(zip(point.designs, point.regimes, strict=True)):
            calendar = regime.calendar(cooperates(design.build(self.folder, point.outlook)), point.scenario.rounds)
            if (first := max(calendar.periods)) > point.scenario.rounds:
                raise InputError(
                    f"{self.origin.place('mechanisms', index)}: {design.label}: its first run falls in round "
                    f"{first}, after the last round, {point.scenario.rounds}. Raise rounds to {first} "
                    "or more, or lower joint_run_every or runs_every."
                )
            found.add(calendar)
        return found

    def _within_data(self, scenario: Scenario) -> Scenario:
        with self.origin.at("pool", "file"):
            source = self._source(scenario)
            return scenario if source is None else horizon.within_replay(scenario, source.pool)

    def point(self, swept: dict[str, Any], scenario: Scenario) -> Point:
        designs, scenario = self.designs_of(scenario), self._within_data(scenario)
        with self.origin.at("pool", *(["file"] if scenario.pool.file else [])):
            source = self._source(scenario)
            population = populate(scenario, source, run_seed(scenario, 1), self.folder)
            if source:
                most = scenario.precision.max_replications if scenario.precision else scenario.replications
                require_enough(scenario, source.pool, (run_seed(scenario, number + 1) for number in range(most)))
        with self.origin.at("failures", "by_cpra" if scenario.failures.by_cpra else "model"):
            failure_model = self.plugin(FAILURE_MODELS, scenario.failures.chosen_model)
            outlook = _outlook(scenario, population, failure_model.build(FAILURE_MODELS, self.folder))
        with self.origin.at():
            pool = admitted(population.everyone, scenario)
            as_designed = [scenario.under(design.own) for design in designs]
            wanted = list(measures_wanted(as_designed, population.everyone, source))
        common = self._regime(scenario, pool, outlook, self.origin.at)
        regimes = tuple(
            self._designs_regime(*entry, scenario, population.everyone, outlook, common) for entry in enumerate(designs)
        )
        if scenario.bridge_donors and not any(regime.rules.longest(chains=True) for regime in regimes):
            raise InputError(f"{self.origin.place('bridge_donors')}: {_NO_CHAINS}")
        if scenario.verdicts is None:
            scenario = scenario.model_copy(update={"verdicts": needs_verdicts(scenario, regimes)})
        if scenario.cooperative:
            with self.origin.at("cooperative"):
                require_few_players(len(pool.players))
        with self.origin.at("worth" if scenario.worth else "weights"):
            require_data(scenario, pool)
        named = [(design.mechanism.name, regime) for design, regime in zip(designs, regimes, strict=True)]
        self._note(notes_on(scenario, source, population, named))
        if any(design.build(self.folder, outlook).ranks_by_weight for design in designs):
            self._note(notes_on_rankings(scenario, population))
        if scenario.departures.bridge_donors is not None and not any(own.bridge_donors for own in as_designed):
            raise InputError(
                f"{self.origin.place('departures', 'bridge_donors')}: there are none. Set bridge_donors: true."
            )
        with self.origin.at("measures"):
            measures = tuple(self.plugin(MEASURES, entry) for entry in [*wanted, *scenario.measures])
            point = Point(
                swept, scenario, source, pool.players, outlook, common, regimes, designs, measures, failure_model
            )
            point.recorder(self.folder)
        return point

    def _note(self, notes: Iterable[str]) -> None:
        self.notes = list(dict.fromkeys([*self.notes, *notes]))

    def _designs_regime(
        self, index: int, design: Design, scenario: Scenario, pool: Pool, outlook: Outlook, regime: Regime
    ) -> Regime:
        with self.origin.at("mechanisms", index):
            pool = admitted(pool, scenario.under(design.own))
        if design.own:
            regime = self._regime(
                scenario.under(design.own), pool, outlook, partial(self.origin.at, "mechanisms", index)
            )
        with self.origin.at("mechanisms", index), at(design.label):
            if design.own.get("bridge_donors") and not regime.rules.longest(chains=True):
                raise InputError(f"bridge_donors {_NO_CHAINS}")
            self._note(design.build(self.folder, outlook).review(pool, regime.rules))
        return regime

    def _regime(self, scenario: Scenario, pool: Pool, outlook: Outlook, place: Place) -> Regime:
        with place("player_rules"):
            given = by_position(scenario.player_rules, pool.players)
        players = tuple(given.get(player) or PlayerSettings() for player in range(len(pool.players)))
        own_rules = []
        for name, own in zip(pool.players, players, strict=True):
            with place("player_rules", name, "criteria"):
                criteria = None if own.criteria is None else Criteria.of(own.criteria, outlook)
                self._note(criteria.review(pool) if criteria else ())
            own_rules.append(PlayerRules(own.max_cycle, own.max_chain, criteria))
        rules = replace(scenario.rules, players=tuple(own_rules) if given else ())
        return Regime(self._behaviours(scenario.behaviour, pool, place), rules, scenario.joint_run_every, players)

    def plugin(self, registry: Registry[Any], entry: Any) -> Named:
        """A checked plug-in, from its name or `{name: ..., option: ...}`."""
        name, _, options = split_entry(entry)
        return checked(registry, name, options, self.folder)

    def _behaviours(self, entry: Any, pool: Pool, place: Place) -> tuple[Named, ...]:
        if isinstance(entry, str) or "name" in map(values.word, entry):
            entry = {"default": entry}
        names = (*pool.players, "default")
        chosen = {len(pool.players): Named("best_response")}
        for key, value in entry.items():
            with place("behaviour", *([] if entry.keys() == {"default"} else [key])):
                chosen[find_player(key, names)] = named = self.plugin(BEHAVIOURS, value)
                named.build(BEHAVIOURS, self.folder).require_defined(pool)
        return tuple(chosen.get(player, chosen[len(pool.players)]) for player in range(len(pool.players)))


def single_run(source: ScenarioLike, mechanism: str | None, replication: int, keys: Mapping[str, Any] | None) -> Run:
    """One run of a scenario, with these dotted keys in place of its sweep and its cases."""
    written, origin = load_scenario(source)
    sweep = {key: [value] for key, value in (keys or {}).items()}
    ((_, scenario),) = case_points(written.model_copy(update={"sweep": sweep}), origin, None)
    setup = Setup(written, origin)
    labels = [design.label for design in setup.designs_of(scenario)]
    if mechanism is not None and mechanism not in labels:
        scenario, mechanism = scenario.model_copy(update={"mechanisms": [mechanism]}), None
    index = 0 if mechanism is None else labels.index(mechanism)
    return Run((0, index, replication), setup.comparable_points([({}, scenario)], written)[0], setup.folder)
