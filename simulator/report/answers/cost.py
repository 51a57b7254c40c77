"""What does strategic play cost? Asked by a study that sweeps behaviour and names no measure."""

from collections.abc import Iterator, Mapping
from itertools import islice

from kegsim.simulator.report import wording
from kegsim.simulator.report.content import Answer
from kegsim.simulator.report.sections import strategy
from kegsim.simulator.report.standing import Standing
from kegsim.simulator.report.wording import names
from kegsim.simulator.study.differences import Difference, Differences
from kegsim.simulator.study.totals import Arm


def _own_changes(differences: Differences, changes: Mapping[Arm, Difference]) -> Iterator[str]:
    """What a province gains or loses by its own switch of behaviour."""
    totals = differences.totals
    for arm, change in islice(changes.items(), wording.DESIGNS_IN_WORDS):
        for player in differences.switched(arm.point, change.versus.point):
            if own := differences.get(arm, change.versus, "transplants", player):
                meaning = {1: "so it gains", -1: "so it loses", 0: "so neither a gain nor a loss is shown"}
                yield (
                    f"Under {names(totals, [arm])}, {player}'s own transplants change by {own.interval.text(True)}, "
                    f"{meaning[own.interval.sign]}."
                )


def answer(differences: Differences, point: int) -> Answer | None:
    totals, changes = differences.totals, strategy.changes(differences, point)
    if differences.store.scenario.get("measure") or totals.truthful_point(point) is None:
        return None
    if not changes or min(map(totals.replications, changes)) < 2:
        return None
    shares = {arm: wording.relative(totals, change) or 0 for arm, change in changes.items()}
    order = sorted(changes, key=lambda arm: -abs(shares[arm]))
    clauses = []
    for verdict, verb in (("fewer", "fall"), ("more", "rise")):
        if sizes := {arm: wording.per_cent(abs(shares[arm])) for arm in order if changes[arm].verdict == verdict}:
            clauses.append(f"transplants {verb} by {wording.under_each(totals, sizes)}")
    if arms := [arm for arm in changes if changes[arm].verdict == "equivalent"]:
        clauses.append(f"transplants change by less than {differences.percent:g}% under {names(totals, arms)}")
    if means := {arm: wording.per_cent(shares[arm], True) for arm in order if changes[arm].verdict == "unclear"}:
        change = f"the mean change in transplants is {wording.under_each(totals, means)}"
        clauses.append(f"{change}, which these replications cannot tell from none")
    standing = Standing(differences, point)
    against = "That is against the same design and patients, with every province sharing every pair."
    return Answer(
        wording.sentence(totals, point, clauses),
        [against, *_own_changes(differences, changes), standing.finding()],
        [*strategy.cost_blocks(differences, point), standing.table()],
    )
