"""The report's figures: narrow enough for a phone, and readable without colour."""

import io
import re
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from kegsim.simulator.study.statistics import Interval

# Okabe and Ito's palette, which stays distinct under the common forms of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#F0E442")
MARKERS = "osD^vP<>Xph*"
BLUE, ORANGE, GREY, INK = COLOURS[0], COLOURS[5], "#767676", "#222222"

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
    # The viewer's own fonts draw the text, so a glyph that ours lack is no fault.
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore", category=UserWarning):
        yield


def label(text: str, width: int = 22) -> str:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return "\n".join(textwrap.wrap(printable, width, max_lines=2, placeholder="…")) or " "


def svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    drawing = text.getvalue()
    # Group ids would repeat when several figures share a page.
    return re.sub(r'<g id="[^"]*"', "<g", drawing[drawing.index("<svg") :])


def _rows_figure(names: Sequence[str], extra_height: float = 0.8) -> tuple[Figure, Axes]:
    labels = [label(name) for name in names]
    row = 0.38 if any("\n" in text for text in labels) else 0.3
    figure = Figure((_WIDTH, row * len(names) + extra_height), layout="constrained")
    axes = figure.subplots()
    axes.set_yticks(range(len(names)), labels)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    return figure, axes


def intervals(
    rows: Mapping[str, Interval | None], axis: str, difference: bool = True, span: Sequence[float] = ()
) -> str:
    """Means with intervals. A difference is drawn filled only where its interval excludes 0."""
    figure, axes = _rows_figure(list(rows))
    places = 1 if any(abs(interval.mean) >= 1 for interval in rows.values() if interval) else 2
    for height, interval in enumerate(rows.values()):
        if interval is None:
            continue
        colour = {1: BLUE, -1: ORANGE, 0: GREY}[interval.sign] if difference else BLUE
        if interval.ends:
            axes.plot(interval.ends, [height] * 2, color=colour, linewidth=2, solid_capstyle="butt")
        axes.plot(interval.mean, height, "o", color=colour, markerfacecolor="white" if colour == GREY else colour)
        text = f"{round(interval.mean, places) + 0.0:{'+' if difference else ''},.{places}f}"
        axes.annotate(text, (1, height), (40, 0), ("axes fraction", "data"), "offset points", ha="right", va="center")
    if difference:
        axes.axvline(0, color=INK, linewidth=0.8, zorder=1)
    axes.plot(span, [0] * len(span), alpha=0)
    if axes.get_xlim()[1] - axes.get_xlim()[0] < 0.5:
        axes.set_xlim(sum(axes.get_xlim()) / 2 - 1, sum(axes.get_xlim()) / 2 + 1)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.grid(axis="x")
    axes.set_xlabel(axis)
    return svg(figure)


def shares(rows: Mapping[str, Sequence[float]], parts: Sequence[str]) -> str:
    """Stacked bars of three parts: good, bad and undecided."""
    figure, axes = _rows_figure(list(rows), 1.15)
    looks = ((BLUE, None), (COLOURS[1], "////"), ("#D9D9D9", None))
    for index, (part, (colour, hatch)) in enumerate(zip(parts, looks, strict=True)):
        widths, starts = [row[index] for row in rows.values()], [sum(row[:index]) for row in rows.values()]
        axes.barh(range(len(rows)), widths, 0.66, starts, color=colour, hatch=hatch, edgecolor="white", label=part)
    axes.set_xlim(0, 1)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel("share of match runs")
    figure.legend(loc="outside upper center", ncols=3, handlelength=1.2, columnspacing=1.2)
    return svg(figure)


def grid(rows: Mapping[str, Sequence[float | None]], columns: Sequence[str], axis: str, form: str) -> str:
    """A table of numbers, shaded by size."""
    figure, axes = _rows_figure(list(rows))
    largest = max((value for row in rows.values() for value in row if value), default=1)
    for height, row in enumerate(rows.values()):
        for across, value in enumerate(row):
            depth = (value or 0) / largest
            shade = matplotlib.colormaps["Blues"](0.03 + 0.5 * depth)
            axes.barh(height, 0.96, 0.92, across - 0.48, color=shade)
            text = "–" if value is None else format(value, form)
            axes.text(across, height, text, ha="center", va="center", color="black")
    axes.set_xticks(range(len(columns)), [column.replace("-", "–") for column in columns], fontsize=9)
    axes.set_xlim(-0.5, len(columns) - 0.5)
    axes.tick_params(length=0)
    axes.spines["bottom"].set_visible(False)
    axes.set_xlabel(axis)
    return svg(figure)


def curves(lines: Mapping[str, Sequence[Interval | None]], values: Sequence[Any], key: str) -> str:
    figure = Figure((_WIDTH, 3.4 + 0.12 * len(lines)), layout="constrained")
    axes = figure.subplots()
    numeric = all(type(value) in (int, float) for value in values)
    places = list(values) if numeric else list(range(len(values)))
    step = (max(places) - min(places)) * (0.04 if numeric else 0.15) / len(lines)
    handles: list[Any] = []
    for index, line in enumerate(lines.values()):
        points = sorted((x, i.mean, i.margin or 0) for x, i in zip(places, line, strict=True) if i)
        xs = [point[0] + step * (index - (len(lines) - 1) / 2) for point in points]
        means, margins = [point[1] for point in points], [point[2] for point in points]
        look = MARKERS[index % len(MARKERS)] + ("-", "--", ":")[index // 7 % 3]
        handles.append(
            axes.errorbar(xs, means, margins, fmt=look, color=COLOURS[index % 7], markersize=5, elinewidth=0.8)
        )
    if not numeric or len(values) <= 8:
        names = [label(str(value)[-30:], 15) for value in values]
        axes.set_xticks(places, names, rotation=0 if numeric or len(values) < 4 else 90)
    axes.set(xlabel=label(key, 50), ylabel="transplants")
    axes.grid(axis="y")
    figure.legend(handles, [label(name, 20) for name in lines], loc="outside lower center", ncols=2)
    return svg(figure)
