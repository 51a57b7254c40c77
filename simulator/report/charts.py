"""The report's figures: narrow enough for a phone, and readable without colour."""

import io
import re
import textwrap
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from kegsim.scenarios.text.names import printable
from kegsim.simulator.study.statistics import Interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under the common forms of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#F0E442")
MARKERS = "osD^vP<>Xph*"
BLUE, ORANGE, GREY, INK = COLOURS[0], COLOURS[5], "#767676", "#222222"
_FADED = "#D4D4D4"
#: How to read `intervals`, and `bars`.
DOTS = "A dot is a mean and its line the 95% interval. A hollow dot could be chance."
BARS = "A bar is a mean and its line the 95% interval."

_WIDTH = 4.8
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "kegsim",
    "text.parse_math": False,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "grid.color": "#E4E4E4",
    "legend.frameon": False,
    "text.color": INK,
}


@contextmanager
def styled() -> Iterator[None]:
    import matplotlib

    # The viewer's own fonts draw the text, so a glyph that ours lack is no fault.
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore", category=UserWarning):
        yield


def label(text: str, width: int = 26) -> str:
    return "\n".join(textwrap.wrap(printable(text), width, max_lines=3, placeholder="…")) or " "


@styled()
def svg(figure: "Figure") -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    drawing = text.getvalue()
    # Group ids would repeat when several figures share a page.
    return re.sub(r'<g id="[^"]*"', "<g", drawing[drawing.index("<svg") :])


def _figure(height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure((_WIDTH, height), layout="constrained")


def _with_rows(names: Iterable[str], columns: int) -> tuple["Figure", Any]:
    """Axes side by side, with a row for each name."""
    names = list(names)
    labels = [label(name, 26 if max(map(len, names), default=0) <= 52 else 34) for name in names]
    lines = 1 + max((text.count("\n") for text in labels), default=0)
    figure = _figure((0.1 + 0.16 * lines) * len(labels) + 0.7)
    every = figure.subplots(1, columns, sharey=True, squeeze=False)[0]
    every[0].set_yticks(range(len(labels)), labels)
    every[0].tick_params(axis="y", pad=6)
    every[0].set_ylim(len(labels) - 0.5, -0.5)
    return figure, every


def _draw_intervals(axes: Any, rows: Iterable[Interval | None], axis: str, ticks: int) -> None:
    """A point is filled only where its interval excludes 0."""
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    for height, interval in enumerate(rows):
        if interval is None:
            continue
        colour = {1: BLUE, -1: ORANGE, 0: GREY}[interval.sign]
        if interval.ends:
            axes.plot(interval.ends, [height] * 2, color=colour, linewidth=2, solid_capstyle="butt")
        axes.plot(interval.mean, height, "o", color=colour, markerfacecolor="white" if colour == GREY else colour)
    axes.axvline(0, color=INK, linewidth=0.8, zorder=1)
    if axes.get_xlim()[1] - axes.get_xlim()[0] < 0.5:
        axes.set_xlim(sum(axes.get_xlim()) / 2 - 1, sum(axes.get_xlim()) / 2 + 1)
    axes.locator_params("x", nbins=ticks, steps=[1, 2, 5, 10])
    axes.grid(axis="x")
    axes.set_xlabel(axis)


def _write_beside(axes: Any, rows: Sequence[Interval | None], sign: str = "", unit: str = "") -> None:
    """Each row's mean, all to the same decimal place."""
    places = 1 + (0.005 < max((abs(row.mean) for row in rows if row), default=0) < 1)
    means = [row and round(row.mean, places) + 0.0 for row in rows]
    texts = ["" if mean is None else f"{mean:{sign * bool(mean)},.{places}f}{unit}" for mean in means]
    right = 8 + 6 * max(map(len, texts), default=0)
    for height, text in enumerate(texts):
        axes.annotate(
            text, (1, height), (right, 0), ("axes fraction", "data"), "offset points", ha="right", va="center"
        )


@styled()
def intervals(rows: Mapping[str, Interval | None], axis: str) -> "Figure":
    """Differences with their intervals, and each mean written beside it."""
    figure, (axes,) = _with_rows(rows, 1)
    largest = max((abs(interval.mean) for interval in rows.values() if interval), default=0)
    unit, name = (1e6, "millions") if largest >= 1e6 else (1e3, "thousands") if largest >= 1e4 else (1, "")
    scaled = [interval and interval.scaled(1 / unit) for interval in rows.values()]
    _draw_intervals(axes, scaled, textwrap.fill(axis + f", in {name}" * (unit > 1), 36), ticks=4)
    _write_beside(axes, scaled, "+")
    return figure


@styled()
def bars(rows: Mapping[str, Interval], axis: str, faded: Collection[str] = (), unit: str = "") -> "Figure":
    """Amounts from 0, each with its interval and its mean beside it."""
    figure, (axes,) = _with_rows(rows, 1)
    for height, (name, amount) in enumerate(rows.items()):
        axes.barh(height, amount.mean, 0.62, color=_FADED if name in faded else COLOURS[4])
        colour = GREY if name in faded else BLUE
        axes.plot(amount.ends or (), [height] * len(amount.ends or ()), color=colour, solid_capstyle="butt")
        face = "white" if name in faded else colour
        axes.plot(amount.mean, height, "o", color=colour, markerfacecolor=face, markersize=5, clip_on=False, zorder=3)
    axes.set(xlabel=textwrap.fill(axis, 36), xlim=(min(axes.get_xlim()[0], 0), max(axes.get_xlim()[1], 1)))
    axes.tick_params(axis="y", length=0)
    axes.locator_params("x", nbins=4, steps=[1, 2, 5, 10])
    axes.grid(axis="x")
    _write_beside(axes, list(rows.values()), unit=unit)
    return figure


@styled()
def shares(rows: Mapping[str, Mapping[str, float]], axis: str) -> "Figure":
    """A bar for each row, split into the same parts in per cent. The first part is written beside it."""
    figure, (axes,) = _with_rows(rows, 1)
    figure.set_figheight(figure.get_figheight() + 0.3)
    parts, left = list(next(iter(rows.values()))), [0.0] * len(rows)
    looks = zip((ORANGE, "#F5D58A", COLOURS[4], _FADED), ("", "///", "", ".."), strict=True)
    for part, (colour, hatch) in zip(parts, looks, strict=False):
        if any(widths := [100 * row[part] for row in rows.values()]):
            axes.barh(range(len(rows)), widths, 0.62, left, color=colour, hatch=hatch, edgecolor="white", label=part)
            left = [start + width for start, width in zip(left, widths, strict=True)]
    axes.set(xlabel=axis, xlim=(0, 100))
    axes.tick_params(axis="y", length=0)
    _write_beside(axes, [Interval(100 * row[parts[0]]) for row in rows.values()], unit="%")
    figure.legend(loc="outside lower center", ncols=4, columnspacing=1, handlelength=1, handletextpad=0.4)
    return figure


@styled()
def panels(columns: Mapping[str, Mapping[str, Interval | None]]) -> "Figure":
    """Differences in several measures side by side, for the rows of the first."""
    names = list(next(iter(columns.values())))
    figure, every = _with_rows(names, len(columns))
    for axes, (axis, rows) in zip(every, columns.items(), strict=True):
        _draw_intervals(axes, map(rows.get, names), textwrap.fill(axis, 40 // len(columns)), ticks=3)
    return figure


@styled()
def curves(lines: Mapping[str, Sequence[Interval | None]], values: Sequence[Any], across: str, axis: str) -> "Figure":
    """A line for each name, over `values`. Points with intervals are set slightly apart, so that those can be seen."""
    figure = _figure(2.9 + 0.12 * len(lines))
    axes = figure.subplots()
    numeric = all(type(value) in (int, float) for value in values)
    places = list(values) if numeric else list(range(len(values)))
    with_intervals = any(interval and interval.ends for line in lines.values() for interval in line)
    step = (max(places) - min(places)) * (0.04 if numeric else 0.15) / len(lines) * with_intervals
    handles: list[Any] = []
    for index, line in enumerate(lines.values()):
        points = sorted((x, i.mean, i.ends or (i.mean, i.mean)) for x, i in zip(places, line, strict=True) if i)
        xs = [point[0] + step * (index - (len(lines) - 1) / 2) for point in points]
        means = [point[1] for point in points]
        margins = [[abs(ends[side] - mean) for _, mean, ends in points] for side in (0, 1)]
        look = MARKERS[index % len(MARKERS)] + ("-", "--", ":")[index // 7 % 3]
        style: dict[str, Any] = {"color": COLOURS[index % 7], "markersize": 4, "linewidth": 1.2, "elinewidth": 0.8}
        handles.append(axes.errorbar(xs, means, margins if with_intervals else None, fmt=look, **style))
    if not numeric or (len(values) <= 8 and with_intervals):
        names = [label(str(value)[-30:], 15) for value in values]
        axes.set_xticks(places, names, rotation=0 if numeric or len(values) < 4 else 90)
    elif all(type(value) is int for value in values):
        axes.locator_params("x", integer=True)
    axes.set(xlabel=label(across, 50), ylabel=label(axis, 30))
    axes.axhline(0, color=GREY, linewidth=0.8, zorder=1)
    axes.grid(axis="y")
    figure.legend(handles, [label(name) for name in lines], loc="outside lower center", ncols=2)
    return figure


@styled()
def shortfalls(rows: Mapping[str, Mapping[str, Interval]], axis: str) -> "Figure":
    """A band for each design, in which each case has a mark. A row's first entry is its worst, drawn as a bar."""
    cases = list(next(iter(rows.values())))[1:]
    figure, (axes,) = _with_rows(rows, 1)
    figure.set_figheight(max(0.4, 0.14 * len(cases) + 0.12) * len(rows) + 1 + 0.25 * len(cases))
    handles: dict[str, Any] = {}
    for band, (worst, *gaps) in enumerate(row.values() for row in rows.values()):
        handles["the worst of them"] = axes.barh(band, worst.mean, 0.84, color="#E4E4E4")
        for index, (case, gap) in enumerate(zip(cases, gaps, strict=True)):
            height, colour = band + 0.8 * ((index + 0.5) / len(cases) - 0.5), COLOURS[index % 7]
            axes.plot(gap.ends or (), [height] * len(gap.ends or ()), color=colour, linewidth=1.2)
            (handles[case],) = axes.plot(gap.mean, height, MARKERS[index], color=colour, markersize=5, clip_on=False)
    axes.set(xlabel=textwrap.fill(axis, 40), xlim=(0, max(axes.get_xlim()[1], 1)))
    axes.tick_params(axis="y", length=0)
    names = [*cases, "the worst of them"]
    figure.legend([handles[name] for name in names], [label(name, 45) for name in names], loc="outside lower center")
    return figure
