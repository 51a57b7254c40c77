"""A run with the uncertain figures that its replication draws."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from kegsim.scenarios.schema.cases import draws, in_case, with_keys
from kegsim.scenarios.schema.loading import Origin
from kegsim.simulator.model.setup import Point, Run, Setup, run_seed


def _with_figures(point: Point, figures: Mapping[str, float], origin: Origin) -> Point:
    """The pool file is not read again, since a worker may not have it."""
    scenario = with_keys(point.scenario, figures, origin, "uncertain").model_copy(update={"uncertain": {}})
    setup = Setup(scenario, origin)
    if point.source:
        setup.sources[setup.source_key(scenario)] = point.source
    return setup.point(point.swept, scenario)


def as_drawn(run: Run) -> Run:
    if not (ranges := run.point.scenario.uncertain):
        return run
    once = replace(run.point, scenario=run.point.scenario.model_copy(update={"replications": 1, "precision": None}))
    return replace(run, point=_with_figures(once, draws(ranges, run.seed), Origin("as drawn", run.folder, {})))


def require_ranges(setup: Setup, points: Iterable[Point]) -> None:
    """Refuse figures that cannot be run at their low ends, at their high ends, or as first drawn."""
    for point in points:
        if ranges := point.scenario.uncertain:
            ends = ({key: both[end] for key, both in ranges.items()} for end in (0, 1))
            for figures in (*ends, draws(ranges, run_seed(point.scenario, 1))):
                with in_case(point.swept.get("case")):
                    _with_figures(point, figures, setup.origin)
