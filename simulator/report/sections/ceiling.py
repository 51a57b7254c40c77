"""How near the designs come to the most that hindsight could have done."""

from collections.abc import Iterator
from statistics import fmean

from kegsim.simulator.report import wording
from kegsim.simulator.study.ceiling import ceilings
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.robustness import recommendations
from kegsim.simulator.study.statistics import Interval
from kegsim.simulator.study.totals import Arm, Totals


def _beside_ceilings(totals: Totals, arm: Arm) -> list[tuple[float, int]]:
    """The transplants and the ceiling of each replication that has both."""
    bounds = ceilings(totals.store, arm.point)
    return [(own, bounds[number]) for number, own in totals.samples(arm, "transplants").items() if number in bounds]


def _share(runs: list[tuple[float, int]]) -> float | None:
    ceiling = sum(bound for _, bound in runs)
    return sum(own for own, _ in runs) / ceiling if ceiling else None


def _reached(runs: list[tuple[float, int]], share: float) -> str:
    """With its interval by the delta method, since the ceiling varies with the design's own total."""
    ceiling = fmean(bound for _, bound in runs)
    found = Interval.of(share + (own - share * bound) / ceiling for own, bound in runs)
    ends = dict.fromkeys(map(wording.per_cent, (found and found.within(0, 1).ends) or ()))
    return wording.per_cent(share) + f" ({' to '.join(ends)})" * (len(ends) > 1)


def sentences(differences: Differences) -> Iterator[str]:
    """Of the safest design in each case, or else of the design with the most transplants at the leading point."""
    totals = differences.totals
    if not totals.store.scenario.get("ceiling"):
        return
    if choices := recommendations(differences):
        arms = [Arm(case, choices[0].leader) for case in choices[0].cases]
    else:
        arms = [max(totals.arms(wording.reading_order(totals)[0]), key=lambda arm: totals.mean(arm, "transplants"))]
    runs, point = [_beside_ceilings(totals, arm) for arm in arms], arms[0].point
    if not (mean := Interval.of(bound for _, bound in runs[0])):
        yield "The ceiling is not worked out yet. Run the scenario again."
        return
    most = f"{mean.within(0).text()} transplants in {wording.period(totals, point)}"
    hindsight = "even with every arrival, departure and failure known in advance"
    # One replication's ceiling bounds no average.
    limit = f"average more than {most}" if mean.ends else f"give more than {most}, in this one replication"
    yield wording.sentence(totals, point, [f"{hindsight}, no design under these rules could {limit}"])
    if (share := _share(runs[0])) is not None:
        shares = sorted(found for found in map(_share, runs) if found is not None)
        ends = dict.fromkeys(map(wording.per_cent, (shares[0], shares[-1])))
        asides = ["before any switch"] * bool(differences.long_game)
        asides += ["with luck taken out of its mean"] * totals.without_luck
        design = wording.called(totals, arms[0].design)
        reach = ", ".join([f"{design} reaches {_reached(runs[0], share)} of it", *asides])
        over_cases = f" Over the cases it reaches {' to '.join(ends)}." * (len(ends) > 1)
        yield f"That ceiling is a bound, which may be out of reach: {reach}.{over_cases}"
