"""What does strategic play cost? Asked by a study that sweeps behaviour and names no measure."""

from kegsim.simulator.report import wording
from kegsim.simulator.report.content import Conclusion
from kegsim.simulator.report.sections import provinces, strategy
from kegsim.simulator.report.standing import Standing
from kegsim.simulator.report.wording import names
from kegsim.simulator.study.differences import Differences


def answer(differences: Differences, point: int) -> Conclusion | None:
    totals, changes = differences.totals, strategy.changes(differences, point)
    if differences.store.scenario.get("measure") or totals.truthful_point(point) is None:
        return None
    if not changes or min(map(totals.replications, changes)) < 2:
        return None
    order = sorted(changes, key=lambda arm: -abs(changes[arm].share or 0))
    clauses = []
    for verdict, verb in (("fewer", "fall"), ("more", "rise")):
        if sizes := {arm: wording.size(changes[arm]) for arm in order if changes[arm].verdict == verdict}:
            clauses.append(f"total transplants {verb} by {wording.under_each(totals, sizes)}")
    if arms := [arm for arm in changes if changes[arm].verdict == "equivalent"]:
        clauses.append(f"total transplants change by less than {differences.percent:g}% under {names(totals, arms)}")
    if means := {arm: wording.size(changes[arm], True) for arm in order if changes[arm].verdict == "unclear"}:
        change = f"the mean change in total transplants is {wording.under_each(totals, means)}"
        clauses.append(f"{change}, which these replications cannot tell from none")
    standing = Standing(differences, point)
    # Where one province switches, its own gain is the question.
    own = [change for change in differences.own_changes() if change.arm.point == point != change.versus.point]
    lead = [provinces.own_change(differences, own[0])] if len(own) == 1 else []
    against = "That is against the same design and patients, with every province sharing every pair."
    return Conclusion(
        " ".join([*lead, wording.sentence(totals, point, clauses)]),
        [against, standing.finding()],
        [*strategy.cost_blocks(differences, point), standing.table()],
        question=f"What does it cost when {wording.condition(totals, point)}?",
    )
