"""From a scenario to all that one run needs, checked before any work starts."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from kegsim.agents.behaviours import BEHAVIOURS
from kegsim.game import streams
from kegsim.game.cooperative import require_few_players
from kegsim.game.errors import InputError, at, quoted, suggest
from kegsim.game.game import Game
from kegsim.game.pool import Pool
from kegsim.game.rules import Rules
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios.pools.formats.builder import Source
from kegsim.scenarios.pools.players import require_players
from kegsim.scenarios.pools.population import populate
from kegsim.scenarios.pools.reading import read_source
from kegsim.scenarios.schema.loading import Origin, ScenarioLike, load_scenario
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.scenarios.text import values
from kegsim.simulator.analysis.plugins import Named, checked, converted, split_entry


def run_seed(scenario: Scenario, replication: int) -> int:
    return streams.key(scenario.seed, replication) % 2**53


@dataclass(frozen=True)
class Design:
    """One entry of `mechanisms`."""

    label: str
    mechanism: Named
    max_external_cycle: int | None

    def rules(self, scenario: Scenario) -> Rules:
        limit = scenario.max_external_cycle if self.max_external_cycle is None else self.max_external_cycle
        return replace(scenario.rules, max_external_cycle=limit)


@dataclass(frozen=True)
class Point:
    """One point of the sweep, with a behaviour for each player."""

    swept: dict[str, Any]
    scenario: Scenario
    source: Source | None
    behaviours: list[Named]


@dataclass(frozen=True)
class Run:
    """All that a worker needs. `key` holds the numbers of its point, design and replication."""

    key: tuple[int, int, int]
    point: Point
    design: Design
    folder: Path

    @property
    def seed(self) -> int:
        return run_seed(self.point.scenario, self.key[2])

    def __str__(self) -> str:
        swept = "".join(f", {key} {value}" for key, value in self.point.swept.items())
        seeds = f"seed {self.point.scenario.seed}, run seed {self.seed}"
        return f"{self.design.label}{swept}, replication {self.key[2]} ({seeds})"


class Setup:
    """A scenario's designs, checked. It turns each point of the sweep into what a run needs."""

    def __init__(self, scenario: Scenario, origin: Origin) -> None:
        self.scenario, self.origin = scenario, origin
        self.folder = self.origin.folder
        self.sources: dict[tuple[object, ...], Source] = {}
        self.designs = [self._design(index) for index in range(len(self.scenario.mechanisms))]
        labels = [design.label for design in self.designs]
        for index, label in enumerate(labels):
            if label in labels[:index]:
                place = self.origin.place("mechanisms", index)
                raise InputError(f"{place}: {quoted(label)} appears twice. Remove one, or give it a label.")

    def _design(self, index: int) -> Design:
        with self.origin.at("mechanisms", index):
            name, own, options = split_entry(self.scenario.mechanisms[index], "label", "max_external_cycle")
            mechanism = checked(MECHANISMS, name, options, self.folder)
            with at("max_external_cycle"):
                limit = converted(own.get("max_external_cycle"), int | None)
            label = values.name(own["label"], "label") if "label" in own else mechanism.name
        return Design(label, mechanism, limit)

    def _source(self, scenario: Scenario) -> Source | None:
        settings = scenario.pool
        if settings.file is None:
            return None
        side, arcs = (self.folder / name if name else None for name in (settings.players_file, settings.arcs))
        key = (self.folder / settings.file, side, settings.player_column, arcs, settings.decimals)
        if key not in self.sources:
            self.sources[key] = read_source(*key)
        if settings.players is None:
            with at(settings.file):
                require_players(self.sources[key].pool)
        return self.sources[key]

    def point(self, swept: dict[str, Any], scenario: Scenario) -> Point:
        with self.origin.at("pool", *(["file"] if scenario.pool.file else [])):
            source = self._source(scenario)
            population = populate(scenario, source, run_seed(scenario, 1))
            if scenario.max_cycle > 2:
                # Refuses a first round with more cycles than the limit.
                starting = [pair for pair, first in enumerate(population.arrives) if first == 1]
                Game(population.pool(starting), scenario.rules)
        pool = population.everyone
        for index, design in enumerate(self.designs):
            with self.origin.at("mechanisms", index), at(design.label):
                traits = MECHANISMS.find(design.mechanism.name, self.folder).traits
                traits.require_defined(pool, design.rules(scenario))
        if scenario.cooperative:
            with self.origin.at("cooperative"):
                require_few_players(len(pool.players))
        return Point(swept, scenario, source, self._behaviours(scenario.behaviour, pool))

    def _behaviours(self, entry: Any, pool: Pool) -> list[Named]:
        if isinstance(entry, str) or "name" in map(values.word, entry):
            entry = {"default": entry}
        names = {name.casefold(): name for name in ("default", *pool.players)}
        chosen: dict[str, Named] = {"default": Named("best_response")}
        for key, value in entry.items():
            with self.origin.at("behaviour", *([] if entry.keys() == {"default"} else [key])):
                if key.casefold() not in names:
                    raise InputError(f"{quoted(key)} is not a player. {suggest(key, names.values())}")
                name, _, options = split_entry(value)
                chosen[names[key.casefold()]] = checked(BEHAVIOURS, name, options, self.folder)
        return [chosen.get(player, chosen["default"]) for player in pool.players]


def single_run(source: ScenarioLike, mechanism: str | None, replication: int, seed: int | None) -> Run:
    """One run of a scenario, without its sweep."""
    scenario, origin = load_scenario(source)
    changes: dict[str, Any] = {"sweep": {}} if seed is None else {"sweep": {}, "seed": int(seed)}
    setup = Setup(scenario.model_copy(update=changes), origin)
    labels = [design.label for design in setup.designs]
    if mechanism is not None and mechanism not in labels:
        setup, mechanism = Setup(setup.scenario.model_copy(update={"mechanisms": [mechanism]}), origin), None
    index = 0 if mechanism is None else labels.index(mechanism)
    return Run((0, index, replication), setup.point({}, setup.scenario), setup.designs[index], setup.folder)
