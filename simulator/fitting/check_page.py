"""The page on which a committee sees the check of a fit."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

from kegsim.simulator.fitting.backtest import REPLICATIONS, Backtest, Course
from kegsim.simulator.report import charts
from kegsim.simulator.report.content import Chart, Conclusion, Definitions, Section
from kegsim.simulator.report.names import design_title
from kegsim.simulator.report.page import render

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_QUESTION = "Would the earlier years have foretold the later ones?"
_IF_NOT = (
    "The programme may have matched by other rules than these, its offers may have failed more or less often, or its "
    "arrivals may have changed. Correct what you can, and fit again. Until they agree, trust differences between "
    "designs more than their totals."
)


@charts.styled()
def _draw(check: Backtest, course: Course, axis: str) -> "Figure":
    import numpy as np
    from matplotlib import dates
    from matplotlib.figure import Figure

    figure, calendar = Figure((4.8, 3.3), layout="constrained"), check.earlier.pool.calendar
    axes, days = figure.subplots(), np.array(check.days).astype("datetime64[D]" if calendar else float)
    axes.fill_between(days, course.low, course.high, color=charts.BLUE, alpha=0.18, linewidth=0, label="its range")
    axes.plot(days, course.mean, "--", color=charts.BLUE, label="forecast")
    axes.plot(days, course.actual, "o-", color=charts.INK, markersize=3.5, label="what happened")
    if calendar:
        locator = dates.AutoDateLocator(minticks=2, maxticks=6)  # type: ignore[no-untyped-call]
        axes.xaxis.set(major_locator=locator, major_formatter=dates.DateFormatter("%b\n%Y"))  # type: ignore[no-untyped-call]
    axes.set(ylabel=axis, xlabel="" if calendar else "day", ylim=(0, None))
    axes.grid(axis="y")
    handles, names = axes.get_legend_handles_labels()
    figure.legend(handles[::-1], names[::-1], loc="outside lower center", ncols=3)
    return figure


def compose(check: Backtest, assumptions: Iterable[str]) -> str:
    figures = [
        Chart("waiting", "The waiting list", partial(_draw, check, check.waiting, "pairs waiting")),
        Chart("transplants", "Transplants since the cut", partial(_draw, check, check.transplants, "transplants")),
    ]
    method = (
        f"The forecast starts from the list of {check.earlier.date(check.days[0])}, with rates fitted up to that day, "
        f"and plays the design {design_title(check.mechanism)} {REPLICATIONS} times with every province truthful. "
        "A range allows for chance and for the uncertainty of the fitted rates, but not for a wrong assumption. The "
        "verdict compares the two last points: a correct model fails it about one time in twenty, or less. Agreement "
        "rules out only errors larger than the ranges."
    )
    return render(
        Conclusion(check.headline, [check.figures], figures, [] if check.agrees else [_IF_NOT], question=_QUESTION),
        [Section("How it was checked", [method]), Section("What was assumed", list(assumptions))],
        scenario={"name": "Check of the fit", "description": ""},
        setting="",
        keys="",
        designs=Definitions("", {}),
        footer="Written by kegsim fit. The page holds counts only.",
    )[0]
