"""Check a whole scenario before any work starts, list its settings, and describe it for its folder."""

import inspect
import json
import logging
from itertools import product
from typing import Any

from pydantic import BaseModel

from kegsim.agents.behaviours import BEHAVIOURS
from kegsim.game import limits
from kegsim.game.errors import InputError, quoted, suggest
from kegsim.game.market import Pool
from kegsim.game.plugins import watching
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios.medicine import graft
from kegsim.scenarios.pools.population import populate
from kegsim.scenarios.schema.cases import study_points
from kegsim.scenarios.schema.loading import Origin
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.simulator.measures.recorder import Recorder
from kegsim.simulator.model.setup import Point, Run, Setup, run_seed
from kegsim.simulator.model.uncertainty import require_ranges
from kegsim.simulator.study.access import every_access, lacking
from kegsim.simulator.study.candidates import Candidates
from kegsim.simulator.study.ceiling import ceiling_of
from kegsim.simulator.study.content import Contents
from kegsim.simulator.study.evaluation import Setting
from kegsim.simulator.study.identity import plain, versions
from kegsim.simulator.study.policies import Policies, looks
from kegsim.simulator.study.snapshot import Snapshot
from kegsim.simulator.study.store import FORMAT, VERSION
from kegsim.simulator.study.totals import Arm

_GROWTH = 1.5


def _as_given(value: Any) -> Any:
    return value.model_dump(mode="json", exclude_unset=True) if isinstance(value, BaseModel) else plain(value)


def first_sentence(plugin: type[Any]) -> str:
    paragraph = " ".join(inspect.cleandoc(plugin.__doc__ or "").partition("\n\n")[0].split())
    sentence, stop, _ = paragraph.partition(". ")
    return sentence + stop.strip()


class Plan(Setup):
    def __init__(self, scenario: Scenario, origin: Origin, within: "Plan | None" = None) -> None:
        """A search's trials are planned `within` its study, with the files and the code as they were at its start."""
        super().__init__(scenario, origin)
        self.sources = within.sources if within else self.sources
        cases, least, precision = study_points(scenario, origin), scenario.replications, scenario.precision
        self.runs_a_replication = sum(map(len, cases.values())) * len(scenario.mechanisms)
        #: The numbers of replications after which the study may stop.
        self.looks = looks(least, precision.max_replications, _GROWTH) if precision else [least]
        with origin.at("precision" if precision else "replications"):
            cure = f"Lower {'max_' * bool(precision)}replications, or sweep fewer values."
            limits.require(self.runs_a_replication * self.looks[-1], limits.RUNS, "runs", cure)
        self.code: Snapshot = within.code if within else Snapshot()
        self.contents = Contents(self.code, self.folder)
        with watching(self.code.add):
            self.points = self.every_point(cases)
            require_ranges(self, self.points)
            self.designs = self.points[0].designs
            self.baseline = self._baseline()
            recorders = [point.recorder(self.folder) for point in self.points]
            self.totals = {name: total for recorder in recorders for name, total in recorder.totals.items()}
            measures = [(scenario.measure or "transplants", origin.at("measure"))]
            if search := scenario.search:
                measures += [(name, origin.at("search", "limits", "no_worse_in")) for name in search.limits.no_worse_in]
            for (name, asked_at), (point, recorder) in product(measures, zip(self.points, recorders, strict=True)):
                with asked_at:
                    self._require_measure(name, point, recorder)
            self.candidates = Candidates(search, self, self.points) if search else None
            money = {(w := point.scenario.worth) and (w.currency.upper(), w.price_year) for point in self.points}
            if len(money) > 1:
                place = origin.place("worth")
                raise InputError(f"{place}: must be on at every point, in one currency and price year. Vary the rest.")
            self.policies = (
                Policies(scenario.long_game, self, self.points, self.contents) if scenario.long_game else None
            )
        # These are fixed now, since the user's files may change before the first run.
        self.settings = self._settings()
        with origin.at("ceiling"):
            self.ceilings = {a: ceiling_of(s.run, self.contents) for a, s in self.settings.items() if scenario.ceiling}
        self.manifest = self._manifest()
        # A pool file's own notes were given as it was read.
        given = {note for source in self.sources.values() for note in source.notes}
        for note in (note for note in self.notes if note not in given and not within):
            logging.getLogger("kegsim").warning("%s", note)

    def _everyone(self, point: Point) -> Pool:
        return populate(point.scenario, point.source, run_seed(point.scenario, 1), self.folder).everyone

    def _require_measure(self, name: str, point: Point, recorder: Recorder) -> None:
        of_groups = {access.name: access for access in every_access(point.players)}
        if (access := of_groups.get(name)) is None:
            recorder.require_total(name, list(of_groups))
        elif access.kind == "wait" and point.scenario.rounds == 1:
            raise InputError(f"{name} needs more than one round. Raise rounds.")
        elif reason := lacking(access, self._everyone(point), drawn=point.source is None):
            raise InputError(f"{name} {reason}")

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

    def _comparisons(self) -> str:
        """Sweeps and cases rank all the designs at each point. Any other study asks which is best."""
        scenario, place = self.scenario, self.origin.place("comparisons")
        if scenario.comparisons == "baseline" and self.baseline is None:
            raise InputError(f"{place}: there is no baseline. Name a design in baseline.")
        if scenario.cases:
            if scenario.comparisons not in (None, "all"):
                raise InputError(f"{place}: cases need every pair of designs. Remove it.")
            return "all"
        return scenario.comparisons or ("baseline" if scenario.baseline else "all" if scenario.sweep else "best")

    def _settings(self) -> dict[Arm, Setting]:
        """Every design at every point. The slowest come first, so that no worker is left alone with one at the end."""
        arms = [Arm(point, design) for point in range(len(self.points)) for design in range(len(self.designs))]
        runs = {arm: Run((*arm, 1), self.points[arm.point], self.folder) for arm in arms}
        centralized = [not MECHANISMS.find(d.mechanism.name, self.folder).traits.decentralized for d in self.designs]

        def effort(arm: Arm) -> tuple[bool, bool, bool, int]:
            run, scenario = runs[arm], self.points[arm.point].scenario
            responds, size = any(b.name == "best_response" for b in run.behaviours), scenario.pool.pairs or 0
            return run.design.mechanism.name != "alone", centralized[arm.design], responds, size * scenario.rounds

        arms.sort(key=effort, reverse=True)
        return {arm: Setting(f"runs/{self.contents.of_run(runs[arm])}", runs[arm]) for arm in arms}

    def _manifest(self) -> dict[str, Any]:
        """All that a report needs to know of the study, so that it can be made from the folder alone."""
        points = list(map(self._described_point, range(len(self.points))))
        used = {name for point in points for name in point["behaviours"]}
        used |= {policy.behaviour.name for policy in self.policies.known.values()} if self.policies else set()
        manifest = {
            "format": FORMAT,
            "version": VERSION,
            "versions": versions(),
            "scenario": self.scenario.model_dump(mode="json"),
            "replications": self.looks[0],
            "looks": len(self.looks),
            "baseline": self.baseline,
            "comparisons": self._comparisons(),
            "mechanisms": [
                self._described_design(d, [p["mechanisms"][d] for p in points]) for d in range(len(self.designs))
            ],
            "points": points,
            "own_behaviours": {
                name: first_sentence(BEHAVIOURS.find(name, self.folder))
                for name in sorted(used - {*BEHAVIOURS.shipped})
            },
            "totals": self.totals,
            "notes": self.notes,
        } | ({"long_game": self.policies.described()} if self.policies else {})
        return dict(json.loads(json.dumps(manifest, default=plain)))

    def _described_design(self, index: int, at_points: list[dict[str, Any]]) -> dict[str, Any]:
        design = self.designs[index]
        mechanism = MECHANISMS.find(design.mechanism.name, self.folder)
        unswept = {
            part: {k: v for k, v in at_points[0][part].items() if all(p[part].get(k) == v for p in at_points)}
            for part in ("options", "settings")
        }
        about = {"decentralized": mechanism.traits.decentralized, "summary": first_sentence(mechanism)}
        return {"label": design.label, "name": design.mechanism.name, **unswept, **about}

    def _described_point(self, index: int) -> dict[str, Any]:
        point = self.points[index]
        valued = point.scenario.worth or point.scenario.weights != "pool"
        designs = [
            {"options": design.mechanism.options, "settings": design.own, "runs": self.settings[Arm(index, d)].name}
            for d, design in enumerate(point.designs)
        ]
        return {
            "swept": point.swept,
            "scenario": point.scenario.model_dump(mode="json"),
            "mechanisms": json.loads(json.dumps(designs, default=_as_given, skipkeys=True)),
            "ceilings": sorted({setting.name for arm, setting in self.ceilings.items() if arm.point == index}),
            "truthful": all(behaviour.name == "truthful" for behaviour in point.regime.behaviours),
            "truthful_designs": [regime.truthful for regime in point.regimes],
            "behaviours": sorted({behaviour.name for regime in point.regimes for behaviour in regime.behaviours}),
        } | ({"graft_columns": graft.known_columns(self._everyone(point))} if valued else {})
