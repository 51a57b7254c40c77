"""Check a whole scenario before any work starts, and list its runs."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

from kegsim.game import limits
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios.pools.formats import native
from kegsim.scenarios.schema.loading import Origin, sweep_points
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.simulator.analysis.plugins import Named
from kegsim.simulator.model.setup import Run, Setup


class Plan(Setup):
    def __init__(self, scenario: Scenario, origin: Origin) -> None:
        super().__init__(scenario, origin)
        points = sweep_points(self.scenario, self.origin)
        self.size = len(points) * len(self.designs) * self.scenario.replications
        with self.origin.at("replications"):
            limits.require(self.size, limits.RUNS, "runs", "Lower replications, or sweep fewer values.")
        self.points = [self.point(*point) for point in points]

    def runs(self) -> Iterator[Run]:
        """Replication by replication, so that an unfinished study compares like with like."""
        for replication in range(1, self.scenario.replications + 1):
            for p, point in enumerate(self.points):
                for d, design in enumerate(self.designs):
                    yield Run((p, d, replication), point, design, self.folder)

    def own_code(self) -> list[Path]:
        """The user's files that define her mechanisms and behaviours."""
        named: Sequence[Named] = [d.mechanism for d in self.designs] + [b for p in self.points for b in p.behaviours]
        return sorted({path for entry in named if (path := MECHANISMS.source(entry.name, self.folder))})

    @cached_property
    def fingerprint(self) -> str:
        """Changes with whatever changes a run's result; not with names, layout or replications."""
        ignored = {"name", "description", "replications", "sweep", "mechanisms", "behaviour"}
        content = [
            [[design.label, *vars(design.mechanism).values(), design.max_external_cycle] for design in self.designs],
            [
                [
                    point.swept,
                    point.scenario.model_dump(exclude=ignored, exclude_defaults=True),
                    [[*vars(behaviour).values()] for behaviour in point.behaviours],
                ]
                for point in self.points
            ],
            [native.dumps(source.pool) for source in self.sources.values()],
            [path.read_text("latin-1") for path in self.own_code()],
        ]
        return hashlib.sha256(json.dumps(content, default=str).encode()).hexdigest()
