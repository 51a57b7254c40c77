"""A picture of a pool: its pairs by province, a matching, a deviation, and a table of who gives to whom."""

import io
import math
import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle, Wedge
from matplotlib.path import Path as Outline
from matplotlib.textpath import text_to_path

from kegsim.game.exchanges import EXTERNAL, Exchange, Matching, Move, internal, owned, used
from kegsim.game.game import Game
from kegsim.game.masks import members
from kegsim.scenarios.text import files
from kegsim.scenarios.text.names import printable
from kegsim.simulator.report import charts
from kegsim.simulator.report.ring import Point, Ring, arrange, polar, shortened

_PROVINCE_COLOURS = (*charts.COLOURS[:5], "#8C6D31", "#7B52AB", "#767676", "#9BB300", "#00565C")
_LINES: dict[str, dict[str, Any]] = {
    "exchange within a province": {"color": charts.INK, "linewidth": 1.5},
    "exchange between provinces": {"color": charts.BLUE, "linewidth": 1.0},
    "deviation: match at home": {"color": charts.ORANGE, "linewidth": 1.9, "linestyle": (0, (2, 1.2))},
    "compatible, not chosen": {"color": "#CFCFCF", "linewidth": 0.6},
}
_HOME, _AWAY, _DEVIATION, _UNUSED = _LINES
_MOST_UNUSED = 80
_MOST_TABLE_ROWS = 16
_LONGEST_ID, _LONGEST_NAME = 14, 28
_SMALLEST_TYPE = 3
_MARGIN, _BAND, _ROW = 10, 17, 19


@dataclass(frozen=True)
class Scene:
    """What a picture shows. `move` is a deviation by `deviator`."""

    game: Game
    ring: Ring
    matching: Matching
    deviator: int | None = None
    move: Move | None = None


def province_colour(player: int) -> str:
    return _PROVINCE_COLOURS[player % len(_PROVINCE_COLOURS)]


def gifts(game: Game, matching: Matching) -> Counter[tuple[int, int]]:
    """The number of transplants for each donor's province and patient's province."""
    return Counter((game.owner[arc.source], game.owner[arc.target]) for exchange in matching for arc in exchange.arcs)


def _width(text: str, size: float) -> float:
    return float(text_to_path.get_text_width_height_descent(text, FontProperties(size=size), False)[0])


def _draw_curves(axes: Axes, curves: Sequence[Sequence[Point]], look: str) -> None:
    outlines = [Outline(curve, [Outline.MOVETO, *[Outline.CURVE4] * 3]) for curve in curves]
    axes.add_collection(PathCollection(outlines, **_LINES[look], facecolor="none", transform=axes.transData))


def _draw_exchanges(axes: Axes, ring: Ring, exchanges: Sequence[Exchange], look: str) -> None:
    """A swap is one line. Each transplant of a longer cycle or of a chain is an arrow."""
    curves, heads = [], []
    # A deviation bows further, so that it shows beside an exchange that it keeps.
    bow = 1.4 if look == _DEVIATION else 1
    for exchange in exchanges:
        if len(exchange.arcs) == 2 and not exchange.is_chain:
            curves.append(ring.curve(exchange.pairs[0], exchange.pairs[1], bow=bow))
        else:
            for curve, head in (ring.arrow(arc.source, arc.target, bow) for arc in exchange.arcs):
                curves.append(curve)
                heads.append(head)
    _draw_curves(axes, curves, look)
    axes.add_collection(PolyCollection(heads, facecolor=_LINES[look]["color"], linewidth=0))


def unused_links(game: Game, matching: Matching) -> set[tuple[int, int]]:
    """The compatibilities among pairs that are in some exchange; where only swaps are allowed, the mutual ones.

    There are none if they would hide the exchanges.
    """
    live = set(members(game.matchable() & game.everyone))
    arcs = {(source, target) for source in live for target in live & game.network.successors[source]}
    links = {(min(s, t), max(s, t)) for s, t in arcs if not game.pairwise or (t, s) in arcs}
    links -= {(min(arc[:2]), max(arc[:2])) for exchange in matching for arc in exchange.arcs}
    return links if len(links) <= _MOST_UNUSED else set()


def _draw_lines(axes: Axes, scene: Scene) -> dict[str, Line2D]:
    """Returns the legend's entries."""
    drawn = []
    if unused := unused_links(scene.game, scene.matching):
        _draw_curves(axes, [scene.ring.curve(*link) for link in sorted(unused)], _UNUSED)
        drawn.append(_UNUSED)
    kinds = {
        _AWAY: owned(scene.matching, EXTERNAL),
        _HOME: internal(scene.matching),
        _DEVIATION: scene.move.committed if scene.move else (),
    }
    for look, exchanges in kinds.items():
        if exchanges:
            _draw_exchanges(axes, scene.ring, exchanges, look)
            drawn.append(look)
    return {look: Line2D([], [], **_LINES[look]) for look in _LINES if look in drawn}


def _draw_pairs(axes: Axes, scene: Scene) -> dict[str, Line2D]:
    """Returns the legend's entries."""
    game, ring, matched, legend = scene.game, scene.ring, used(scene.matching), {}

    def mark(name: str, mask: int, scale: float, marker: str, filled: bool, colour: str | None = None) -> None:
        if pairs := list(members(mask & game.everyone)):
            edges = [colour or province_colour(game.owner[pair]) for pair in pairs]
            xs, ys = zip(*map(ring.place, pairs), strict=True)
            look: dict[str, Any] = {"marker": marker, "linewidths": min(1.3, ring.dot / 6), "zorder": 3}
            axes.scatter(xs, ys, (scale * ring.dot) ** 2, edgecolors=edges, c=edges if filled else "none", **look)
            face = charts.GREY if filled else "none"
            legend[name] = Line2D([], [], marker=marker, ms=8, ls="", color=colour or charts.GREY, mfc=face)

    mark("matched pair", matched & ~game.altruists, 1, "o", True)
    mark("unmatched pair", ~matched & ~game.altruists, 1, "o", False)
    mark("altruist who gives", matched & game.altruists, 1.45, "*", True)
    mark("altruist who waits", ~matched & game.altruists, 1.45, "*", False)
    if scene.deviator is not None and scene.move is not None:
        mark("deviation: withhold", scene.move.hidden, 1.55, "o", False, charts.ORANGE)
        held = used(owned(scene.matching, scene.deviator))
        if not scene.move.hidden:
            freed = held & ~used(scene.move.committed)
            mark("deviation: offer to the centre", freed, 1.55, "o", False, charts.ORANGE)
    return legend


def _draw_ids(axes: Axes, scene: Scene) -> float:
    """Returns the radius at which they end."""
    ring, matched = scene.ring, used(scene.matching)
    start, size = ring.radius + 0.8 * ring.dot + 3, min(10, 0.88 * ring.pitch)
    if size < _SMALLEST_TYPE:
        return start
    ids = shortened([pair.id for pair in scene.game.pool.pairs], _LONGEST_ID)
    widest = max([size, *(_width(id, size) for id in ids)])
    inks = [(scene.move.hidden if scene.move else 0, charts.ORANGE), (matched, charts.INK)]
    for pair, angle in ring.angles.items():
        ink = next((colour for mask, colour in inks if mask >> pair & 1), charts.GREY)
        weight = "normal" if ink in (charts.INK, charts.GREY) else "bold"
        look: dict[str, Any] = {"size": size, "color": ink, "weight": weight, "va": "center", "rotation_mode": "anchor"}
        if widest + 4 < ring.pitch:
            axes.text(*polar(start + widest / 2, angle), ids[pair], ha="center", **look)
        else:
            side, turn = ("right", 270) if angle > math.pi else ("left", 90)
            axes.text(*polar(start, angle), ids[pair], ha=side, rotation=turn - math.degrees(angle), **look)
    return start + widest


def _draw_provinces(axes: Axes, scene: Scene, radius: float) -> None:
    """A band for each province, with its number, and its name if there is room."""
    names = shortened(scene.game.pool.players, _LONGEST_NAME)
    for player, (start, end) in scene.ring.sectors.items():
        ends = 90 - math.degrees(end), 90 - math.degrees(start)
        axes.add_patch(Wedge((0, 0), radius + 4, *ends, width=4, color=province_colour(player), linewidth=0))
        text, middle = f"{player + 1}. {names[player]}", (start + end) / 2
        if _width(text, 10) > (end - start) * radius + scene.ring.pitch:
            text = str(player + 1)
        turn = 180 * (math.cos(middle) < 0) - math.degrees(middle)
        axes.text(*polar(radius + 12, middle), text, ha="center", va="center", rotation=turn, rotation_mode="anchor")


def _draw_table(axes: Axes, scene: Scene, left: float, top: float) -> Point:
    """Who gives to whom, with the least active provinces in one row if there are many. Returns its far corner."""
    game, counts = scene.game, gifts(scene.game, scene.matching)
    names = shortened(game.pool.players, _LONGEST_NAME)
    active = sorted(scene.ring.sectors, key=lambda player: -sum(n for ends, n in counts.items() if player in ends))
    apart = active if len(active) <= _MOST_TABLE_ROWS else active[: _MOST_TABLE_ROWS - 1]
    groups = {f"{player + 1}. {names[player]}": [player] for player in sorted(apart)}
    groups |= {"the others": active[len(apart) :]} if apart != active else {}
    groups["all"] = active
    first = left + max(_width(name, 9) for name in groups) + 30
    step = max(24, _width(str(counts.total()), 9) + 10)
    axes.text(left, top - 12, "Who gives to whom", size=11, weight="bold")
    axes.text(left, top - 27, "Transplants from donors (rows) to patients (columns)", size=9)
    for row, (name, donors) in enumerate(groups.items()):
        y, single = top - 47 - _ROW * (row + 1), row < len(apart)
        heading = str(donors[0] + 1) if single else name.removeprefix("the ")
        axes.text(first + step * row, top - 47, heading, size=9 if len(heading) < 5 else 7, ha="center", va="center")
        axes.text(left + 11, y, name, size=9, va="center")
        if single:
            axes.add_patch(Rectangle((left, y - 4), 7, 8, color=province_colour(donors[0])))
        for column, patients in enumerate(groups.values()):
            count, x = sum(n for (d, p), n in counts.items() if d in donors and p in patients), first + step * column
            if single and row == column:
                axes.add_patch(Rectangle((x - step / 2, y - _ROW / 2), step, _ROW, color="#EDEDED", linewidth=0))
            weight = "bold" if len(groups) - 1 in (row, column) else "normal"
            axes.text(x, y, str(count or "·"), size=9, ha="center", va="center", weight=weight)
    right = first + step * (len(groups) - 0.5)
    for y in (top - 47 - _ROW / 2, top - 47 - _ROW * (len(groups) - 0.5)):
        axes.plot([left, right], [y, y], color=charts.GREY, linewidth=0.6)
    return max(right, left + 250), top - 47 - _ROW * (len(groups) + 0.5)


def draw(scene: Scene, title: str) -> Figure:
    """Call within `charts.styled()`. The axes count in points from the ring's centre, and fill the figure."""
    figure = Figure()
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    legend = _draw_lines(axes, scene) | _draw_pairs(axes, scene)
    band = _draw_ids(axes, scene) + 5
    _draw_provinces(axes, scene, band)
    edge = band + _BAND + _MARGIN
    right, below = _draw_table(axes, scene, edge + _MARGIN, edge - _MARGIN)
    right, corner = right + _MARGIN, (edge + _MARGIN, below - _MARGIN)
    lines = textwrap.wrap(printable(title), int((right + edge) / 8), max_lines=3, placeholder="…")
    top = edge + 16 * len(lines) + _MARGIN
    axes.text(-edge + _MARGIN, top - _MARGIN, "\n".join(lines), size=12, va="top")
    if any(exchange.is_chain or len(exchange.arcs) > 2 for exchange in scene.matching):
        legend["from donor to patient"] = Line2D([], [], marker=">", ms=5, linewidth=1, color=charts.GREY)
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": corner, "bbox_transform": axes.transData}
    axes.legend(legend.values(), legend, fontsize=9, borderaxespad=0, borderpad=0, **place)
    bottom = min(-edge, corner[1] - 14 * len(legend) - _MARGIN)
    axes.set(xlim=(-edge, right), ylim=(bottom, top))
    figure.set_size_inches((right + edge) / 72, (top - bottom) / 72)
    return figure


def save(path: Path, game: Game, matching: Matching, title: str, deviator: int | None, move: Move | None) -> None:
    data = io.BytesIO()
    scene = Scene(game, arrange(game.pool, matching), matching, deviator, move)
    with charts.styled():
        draw(scene, title).savefig(data, format=path.suffix[1:].lower(), dpi=130)
    with files.writing(path) as file:
        file.buffer.write(data.getvalue())
