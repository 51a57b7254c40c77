"""A pool as a graph coloured by province, with its exchanges and a deviation marked."""

import io
import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import networkx
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from kegsim.game.exchanges import EXTERNAL, Exchange, Matching, Move, owned, used
from kegsim.game.game import Game
from kegsim.game.masks import members
from kegsim.scenarios.text import files
from kegsim.simulator.report import charts

Places = dict[int, tuple[float, float]]

_LOOKS: dict[str, dict[str, Any]] = {
    "internal exchange": {"color": charts.INK, "linewidth": 3.2},
    "external exchange": {"color": charts.BLUE, "linewidth": 1.5},
    "deviation": {"color": charts.ORANGE, "linewidth": 2.4, "linestyle": (0, (2, 1.2))},
}
_PROVINCE_COLOURS = [colour for colour in charts.COLOURS if colour not in ("#000000", charts.ORANGE)]
_FAINT_ARCS = 3000


def _possible_arcs(game: Game) -> list[tuple[int, int]]:
    return sorted({(min(arc[:2]), max(arc[:2])) for piece in game.pieces for arc in piece.arcs})


def layout(game: Game) -> Places:
    """Pairs in some exchange, spread over a disc so that neighbours are near. The others are left out."""
    graph: networkx.Graph[int] = networkx.Graph(_possible_arcs(game))
    if not graph:
        return {}
    rough = networkx.kamada_kawai_layout(graph) if len(graph) <= 300 and networkx.is_connected(graph) else None
    rough = rough or networkx.spring_layout(graph, seed=0, iterations=60)
    # Even spacing along each ray keeps a dense core from collapsing into a blot.
    by_distance = sorted(graph, key=lambda pair: math.hypot(*rough[pair]))
    spots = [(math.sqrt((i + 0.5) / len(graph)), i * 2.399963) for i in range(len(graph))]
    if len(graph) <= 16:
        return {pair: (float(rough[pair][0]), float(rough[pair][1])) for pair in graph}
    free = [(radius * math.cos(angle), radius * math.sin(angle)) for radius, angle in spots]
    places = {}
    for pair, (radius, _) in zip(by_distance, spots, strict=True):
        angle = math.atan2(rough[pair][1], rough[pair][0])
        wish = (radius * math.cos(angle), radius * math.sin(angle))
        places[pair] = min(free, key=partial(math.dist, wish))
        free.remove(places[pair])
    return places


def _draw_exchanges(axes: Axes, places: Places, exchanges: Sequence[Exchange], look: str) -> None:
    for exchange in exchanges:
        swap = len(exchange.arcs) == 2 and not exchange.is_chain
        for arc in exchange.arcs[: 1 if swap else None]:
            arrow = {"arrowstyle": "-" if swap else "-|>", "shrinkA": 6, "shrinkB": 6, **_LOOKS[look]}
            arrow["connectionstyle"] = f"arc3,rad={0.25 if look == 'deviation' else 0}"
            axes.annotate("", places[arc.target], places[arc.source], arrowprops=arrow, zorder=2)


def draw(
    game: Game,
    places: Places,
    matching: Matching,
    title: str,
    deviator: int | None = None,
    move: Move | None = None,
) -> Figure:
    """Call within `charts.styled()`. A deviation shows as dashed exchanges, or as rings round pairs to withhold."""
    figure = Figure((9, 6.2), layout="constrained")
    axes = figure.subplots()
    axes.set_axis_off()
    axes.set_aspect("equal", adjustable="datalim")
    if len(possible := _possible_arcs(game)) <= _FAINT_ARCS:
        lines = [(places[one], places[other]) for one, other in possible]
        axes.add_collection(LineCollection(lines, colors="#DADADA", linewidths=0.6, zorder=0))
    _draw_exchanges(axes, places, [e for e in matching if e.owner != EXTERNAL], "internal exchange")
    _draw_exchanges(axes, places, owned(matching, EXTERNAL), "external exchange")
    legend = {name: Line2D([], [], **_LOOKS[name]) for name in list(_LOOKS)[:2]}
    legend["possible, not chosen"] = Line2D([], [], color="#C8C8C8", linewidth=0.8)

    size = min(18, max(3, 105 / math.sqrt(len(places) or 1)))
    if deviator is not None and move is not None:
        _draw_exchanges(axes, places, move.committed, "deviation")
        ring: dict[str, Any] = {
            "marker": "o",
            "linestyle": "",
            "markerfacecolor": "none",
            "color": charts.ORANGE,
        }
        freed = used(owned(matching, deviator)) & ~used(move.committed)
        for pair in members(move.hidden or (0 if move.committed else freed)):
            if pair in places:
                axes.plot(*places[pair], markersize=size * 1.8, markeredgewidth=2, **ring)
        if move.committed:
            legend["deviation: match at home"] = Line2D([], [], **_LOOKS["deviation"])
        else:
            name = "deviation: withhold" if move.hidden else "deviation: offer to the programme"
            legend[name] = Line2D([], [], markersize=11, markeredgewidth=2, **ring)

    handles, names, matched = list(legend.values()), list(legend), used(matching)
    for player, name in enumerate(game.pool.players):
        colour = _PROVINCE_COLOURS[player % len(_PROVINCE_COLOURS)]
        marker = "osDhp"[player // len(_PROVINCE_COLOURS) % 5]
        look: dict[str, Any] = {"marker": marker, "linestyle": "", "color": colour, "markeredgewidth": 1.6}
        hers = [pair for pair in members(game.pairs_of[player]) if pair in places]
        for pair in hers:
            filled = matched >> pair & 1
            own = look | {"marker": "*"} if game.pool.pairs[pair].altruist else look
            axes.plot(*places[pair], markersize=size, markerfacecolor=colour if filled else "white", zorder=3, **own)
            if len(places) <= 45:
                ink = "white" if filled and colour in (charts.BLUE, charts.COLOURS[2]) else "black"
                text = charts.label(game.pool.pairs[pair].id[-4:])
                axes.text(*places[pair], text, ha="center", va="center", fontsize=7.5, color=ink, zorder=4)
        if hers and len(handles) < 22:
            handles.append(Line2D([], [], markersize=9, **look))
            names.append(charts.label(name, 28))
    axes.autoscale_view()
    figure.legend(handles, names, loc="outside right center")
    axes.set_title(charts.label(title, 62), loc="left")
    absent = len(game.pool.pairs) - len(places)
    stars = " Stars are altruists." if game.altruists and game.rules.max_chain else ""
    figure.supxlabel(
        f"Filled: matched. Hollow: unmatched.{stars}" + (f" Not drawn: {absent} in no exchange." if absent else ""),
        fontsize=9,
    )
    return figure


def save(path: Path, game: Game, matching: Matching, title: str, deviator: int | None, move: Move | None) -> None:
    data = io.BytesIO()
    with charts.styled():
        draw(game, layout(game), matching, title, deviator, move).savefig(data, format=path.suffix[1:].lower(), dpi=130)
    with files.writing(path) as file:
        file.buffer.write(data.getvalue())
