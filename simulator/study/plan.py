"""Check a whole scenario before any work starts, list its runs, and describe it for its folder."""

import inspect
import json
import logging
import math
from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import Any

from kegsim.agents.behaviours import BEHAVIOURS
from kegsim.game import limits
from kegsim.game.errors import InputError, quoted, suggest
from kegsim.game.plugins import Registry, watching
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios.schema.loading import Origin, sweep_points
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.scenarios.schema.study import StudySettings
from kegsim.simulator.analysis.plugins import Named
from kegsim.simulator.model.setup import Design, Point, Run, Setup
from kegsim.simulator.study.identity import digest, plain, versions
from kegsim.simulator.study.policies import Policies
from kegsim.simulator.study.snapshot import Snapshot
from kegsim.simulator.study.store import FORMAT, VERSION

#: The keys that a run's result does not depend on, or that the designs and the behaviours stand for.
NOT_IN_A_RUN = {"name", "description", "mechanisms", "behaviour", *StudySettings.model_fields}

_FIRST_LOOK = 5
_GROWTH = 1.5


def _first_sentence(plugin: type[Any]) -> str:
    paragraph = " ".join(inspect.cleandoc(plugin.__doc__ or "").partition("\n\n")[0].split())
    sentence, stop, _ = paragraph.partition(". ")
    return sentence + stop.strip()


class Plan(Setup):
    def __init__(self, scenario: Scenario, origin: Origin) -> None:
        self.code = Snapshot()
        with watching(self.code.add):
            super().__init__(scenario, origin)
            self._check()
            self.policies = (
                Policies(scenario.long_game, self, self.points, self.identity) if scenario.long_game else None
            )
        # A pool file's own notes were given as it was read.
        given = {note for source in self.sources.values() for note in source.notes}
        for note in (note for note in self.notes if note not in given):
            logging.getLogger("kegsim").warning("%s", note)

    def _check(self) -> None:
        points = sweep_points(self.scenario, self.origin)
        self.runs_a_replication = len(points) * len(self.designs)
        self.size = self.runs_a_replication * self.scenario.replications
        with self.origin.at("replications"):
            limits.require(self.size, limits.RUNS, "runs", "Lower replications, or sweep fewer values.")
        with self.origin.at("precision"):
            most = self.runs_a_replication * self.looks[-1]
            limits.require(most, limits.RUNS, "runs", "Lower max_replications, or sweep fewer values.")
        self.baseline = self._baseline()
        self.points = self.comparable_points(points)
        recorders = [point.recorder(self.folder) for point in self.points]
        self.totals = {name: total for recorder in recorders for name, total in recorder.totals.items()}
        with self.origin.at("measure"):
            for recorder in recorders:
                recorder.require_total(self.scenario.measure or "transplants")

    def _baseline(self) -> int | None:
        """The number of the design that the others are set against."""
        labels, wanted = [design.label for design in self.designs], self.scenario.baseline
        if wanted is None:
            return next((d for d, design in enumerate(self.designs) if design.mechanism.name == "alone"), None)
        matching = [label for label in labels if MECHANISMS.canonical(wanted).casefold() == label.casefold()]
        if wanted not in labels and len(matching) != 1:
            place = self.origin.place("baseline")
            raise InputError(f"{place}: {quoted(wanted)} is not among the mechanisms. {suggest(wanted, labels)}")
        return labels.index(wanted if wanted in labels else matching[0])

    @cached_property
    def looks(self) -> list[int]:
        """The numbers of replications after which the study may stop. They never depend on results or on timing."""
        least, precision = self.scenario.replications, self.scenario.precision
        if precision is None:
            return [least]
        looks = [min(max(least, _FIRST_LOOK), precision.max_replications)]
        while looks[-1] < precision.max_replications:
            looks.append(min(math.ceil(looks[-1] * _GROWTH), precision.max_replications))
        return looks

    def run(self, point: int, design: int, replication: int) -> Run:
        return Run((point, design, replication), self.points[point], self.designs[design], self.folder)

    def runs(self, replications: range | None = None) -> Iterator[Run]:
        """Replication by replication, so that an unfinished study compares like with like.

        Within each, the runs that look slowest come first, so that no worker is left alone with one at the end.
        """
        for replication in range(1, self.scenario.replications + 1) if replications is None else replications:
            for point, design in self._slowest_first:
                yield self.run(point, design, replication)

    @cached_property
    def _slowest_first(self) -> list[tuple[int, int]]:
        """Points with designs. Searching over what to withhold from a centre costs most, and going alone least."""
        names = [design.mechanism.name for design in self.designs]
        centralized = [not MECHANISMS.find(name, self.folder).traits.decentralized for name in names]

        def effort(arm: tuple[int, int]) -> tuple[bool, bool, bool, int]:
            point, design = self.points[arm[0]], arm[1]
            responds = any(behaviour.name == "best_response" for behaviour in point.regimes[design].behaviours)
            size = (point.scenario.pool.pairs or 0) * point.scenario.rounds
            return names[design] != "alone", centralized[design], responds, size

        return sorted(product(range(len(self.points)), range(len(self.designs))), key=effort, reverse=True)

    @cached_property
    def behaviours(self) -> list[Named]:
        """Every behaviour that a run may use."""
        used = (behaviour for point in self.points for regime in point.regimes for behaviour in regime.behaviours)
        return list({repr(behaviour): behaviour for behaviour in used}.values())

    def identity(self, named: Named, registry: Registry[Any] = BEHAVIOURS) -> str:
        """Changes with a design's or a behaviour's code and options, and not with how they are written."""
        options = named.resolved(registry, self.folder)
        return digest([self.code.digests.get((registry.kind, named.name), named.name), options])

    @cached_property
    def fingerprint(self) -> str:
        """Changes with whatever changes a run's result; not with names, layout or replications."""
        designs = [[d.label, self.identity(d.mechanism, MECHANISMS), d.max_external_cycle, d.own] for d in self.designs]
        points = [
            [
                p.swept,
                p.scenario.model_dump(exclude=NOT_IN_A_RUN),
                [[*map(self.identity, r.behaviours)] for r in p.regimes],
            ]
            for p in self.points
        ]
        others = sorted(
            digest for (kind, _), digest in self.code.digests.items() if kind not in ("mechanism", "behaviour")
        )
        return digest([versions(), designs, points, others, [[s.pool, s.lacks_arcs] for s in self.sources.values()]])

    def manifest(self) -> dict[str, Any]:
        """All that a report needs to know of the study, so that it can be made from the folder alone."""
        tried = [policy.behaviour for policy in self.policies.known.values()] if self.policies else []
        manifest = {
            "format": FORMAT,
            "version": VERSION,
            "fingerprint": self.fingerprint,
            "versions": versions(),
            "scenario": self.scenario.model_dump(mode="json"),
            "replications": self.looks[0],
            "looks": len(self.looks),
            "baseline": self.baseline,
            "mechanisms": [self._described_design(design) for design in self.designs],
            "points": [_described_point(point) for point in self.points],
            "own_behaviours": {
                named.name: _first_sentence(BEHAVIOURS.find(named.name, self.folder))
                for named in (*self.behaviours, *tried)
                if named.name not in BEHAVIOURS.shipped
            },
            "totals": self.totals,
            "notes": self.notes,
        }
        if self.policies:
            manifest["long_game"] = self.policies.described(NOT_IN_A_RUN)
        return dict(json.loads(json.dumps(manifest, default=plain)))

    def _described_design(self, design: Design) -> dict[str, Any]:
        mechanism = MECHANISMS.find(design.mechanism.name, self.folder)
        fields = {field: value for field, value in plain(design).items() if field not in ("label", "mechanism")}
        fields |= fields.pop("own", {})
        return {
            "label": design.label,
            "name": design.mechanism.name,
            "options": design.mechanism.options,
            "settings": {field: value for field, value in fields.items() if value is not None},
            "decentralized": mechanism.traits.decentralized,
            "summary": _first_sentence(mechanism),
        }


def _described_point(point: Point) -> dict[str, Any]:
    return {
        "swept": point.swept,
        "scenario": point.scenario.model_dump(mode="json"),
        "truthful": all(behaviour.name == "truthful" for behaviour in point.behaviours),
        "truthful_designs": [regime.truthful for regime in point.regimes],
        "behaviours": sorted({behaviour.name for regime in point.regimes for behaviour in regime.behaviours}),
    }
