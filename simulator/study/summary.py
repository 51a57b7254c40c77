"""The rows of summary.csv: each design by itself, with intervals that allow for no other comparison."""

from collections.abc import Iterator
from typing import Any

from kegsim.scenarios.schema import worth
from kegsim.simulator.study.statistics import Interval, Spread
from kegsim.simulator.study.totals import WITH_GIFTS, Arm, Totals

_MEANS_A_ROUND = ("largest_gain", "shapley_distance")


def _interval(totals: Totals, arm: Arm, measure: str, versus: Arm | None = None) -> Interval | None:
    """Student's interval. Equal samples would give it no width, and get the allowance for rare outcomes."""
    samples = list((totals.paired(arm, versus, measure) if versus else totals.samples(arm, measure)).values())
    if (interval := Interval.of(samples)) is None:
        return None
    # A folder of format 1 keeps the figures that were published from it.
    if len(set(samples)) == 1 and arm != versus and totals.store.version > 1:
        interval = Spread.of(samples, totals.least_jump([arm], measure)).symmetric().interval()
    if totals.store.stopped:
        interval = interval.around(totals.mean(arm, measure) - (totals.mean(versus, measure) if versus else 0))
    return totals.possible(interval, arm, measure, versus)


def _columns(name: str, interval: Interval | None, factor: float = 1) -> dict[str, Any]:
    interval = interval and interval.scaled(factor)
    low, high = (interval and interval.ends) or (None, None)
    return {name: interval and interval.mean, f"{name}_low": low, f"{name}_high": high}


def _figures(totals: Totals, arm: Arm) -> dict[str, Any]:
    a_round = 1 / totals.store.setting(arm.point, "rounds")
    alone, truthful = totals.alone, totals.truthful_point(arm.point)
    gain = None if alone is None else _interval(totals, arm, "transplants", Arm(arm.point, alone))
    lost = None if truthful is None else _interval(totals, Arm(truthful, arm.design), "transplants", arm)
    row = _columns("transplants", transplants := _interval(totals, arm, "transplants"))
    row |= _columns("welfare", _interval(totals, arm, "welfare"))
    row |= _columns("gain_over_alone", gain) | _columns("lost_to_strategy", lost)
    row |= _columns("lost_per_round", _interval(totals, arm, "lost"), a_round)
    for name in ("ir_violations", "welfare_weight", *_MEANS_A_ROUND, "regret", *worth.MEASURES):
        if totals.has(name):
            row |= _columns(name, _interval(totals, arm, name), a_round if name in _MEANS_A_ROUND else 1)
    row["converged"] = totals.ratio(arm, ("dynamics", "converged"))
    for status in ("yes", "no", "unknown"):
        row[f"equilibrium_{status}"] = totals.ratio(arm, ("equilibrium", status))
    row["mean_wait"] = totals.ratio(arm, "rounds_waited", "transplants")
    row["equilibrium_proved"] = totals.ratio(arm, ("stability", "yes"))
    row["nothing_to_match"] = totals.ratio(arm, ("stability", "nothing to match"))
    if totals.gifts:
        row |= _columns(WITH_GIFTS, _interval(totals, arm, WITH_GIFTS))
    if years := totals.years(arm.point):
        row |= _columns("transplants_per_year", transplants, 1 / years)
        row["mean_wait_days"] = totals.ratio(arm, "days_waited", "transplants") if totals.has("days_waited") else None
    if totals.without_luck or totals.store.stopped:
        row["transplants_observed"] = totals.total(arm, "transplants") / totals.replications(arm)
    return row


def summary_rows(totals: Totals) -> Iterator[dict[str, Any]]:
    for point in sorted(totals.players):
        means = [totals.mean(arm, "transplants") for arm in totals.ranking(point)]
        for arm in totals.arms(point):
            figures = _figures(totals, arm)
            yield {
                "mechanism": totals.labels[arm.design],
                **totals.store.points[point]["swept"],
                "replications": totals.replications(arm),
                "rank": means.index(totals.mean(arm, "transplants")) + 1,
                **{name: value and round(value, 6) for name, value in figures.items()},
            }
