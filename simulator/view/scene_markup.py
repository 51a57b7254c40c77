"""A scene as HTML, for the interactive page: the picture, its tables, and each pair in words."""

import threading
from collections.abc import Iterable, Sequence
from html import escape

from kegsim.simulator.report import charts, picture
from kegsim.simulator.report.picture import Scene
from kegsim.simulator.report.wording import counted

# Matplotlib's settings are global, and each browser tab has its own thread.
_drawing = threading.Lock()


def pair_details(scene: Scene, index: int) -> str:
    """Plain text, with a line for each fact."""
    pool = scene.game.pool
    pair = pool.pairs[index]

    def named(other: int) -> str:
        return f"{pool.pairs[other].id} ({pool.players[pool.pairs[other].player]})"

    lines = [f"{'Altruist' if pair.altruist else 'Pair'} {named(index)}"]
    patient = [f"blood group {pair.blood}"] if pair.blood else []
    patient += [f"cPRA {pair.cpra:.0f}%"] if pair.cpra is not None else []
    patient += [f"aged {pair.age:.0f}"] if pair.age is not None else []
    patient += [f"has waited {counted(pair.rounds_waited, 'round')}"] if pair.rounds_waited else []
    if patient and not pair.altruist:
        lines.append(f"Patient: {', '.join(patient)}")
    for donor in pool.donors_of[index]:
        blood = f"blood group {group}, " if (group := pool.donors[donor].blood) else ""
        lines.append(f"Donor: {blood}compatible with {counted(len(pool.gives(donor)), 'patient')}")
    arcs = [arc for exchange in scene.matching for arc in exchange.arcs]
    part = [f"Receives from {named(arc.source)}" for arc in arcs if arc.target == index]
    part += [f"Gives to {named(arc.target)}" for arc in arcs if arc.source == index]
    return "\n".join(lines + (part or ["Not matched"]) + ["Withheld from the centre"] * (scene.withheld >> index & 1))


def drawing(scene: Scene) -> str:
    """The picture, with each pair's details as a tooltip."""
    with _drawing, charts.styled():
        figure = picture.draw(scene)
        svg = charts.svg(figure)
    left, top = figure.axes[0].get_xlim()[0], figure.axes[0].get_ylim()[1]
    reach = max(scene.ring.dot, min(scene.ring.pitch, 24)) / 2
    spots = "".join(
        f"<circle class='pair' cx='{x - left:.1f}' cy='{top - y:.1f}' r='{reach:.1f}'>"
        f"<title>{escape(pair_details(scene, pair))}</title></circle>"
        for pair in scene.ring.angles
        for x, y in [scene.ring.place(pair)]
    )
    return svg.replace("</svg>", f"{spots}</svg>")


def _table(scene: Scene, caption: str, headings: Sequence[object], rows: Iterable[Sequence[float]]) -> str:
    """A row for each province."""
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = "".join(
        f"<tr><th style='border-left: 6px solid {picture.province_colour(player)}'>{player + 1}. {escape(name)}</th>"
        + "".join(f"<td>{value:g}</td>" for value in row)
        + "</tr>"
        for player, (name, row) in enumerate(zip(scene.game.pool.players, rows, strict=True))
    )
    return f"<table><caption>{caption}</caption><thead><tr><th>Province</th>{head}</tr></thead>{body}</table>"


def provinces(scene: Scene) -> str:
    game = scene.game
    rows = [
        (
            (pairs & ~game.altruists).bit_count(),
            (pairs & ~game.altruists & scene.withheld).bit_count(),
            float(game.headline(game.utility[player].total(scene.matching))),
            float(game.headline(game.alone_value(player))),
        )
        for player, pairs in enumerate(game.pairs_of)
    ]
    gets = "Weight" if game.rules.objective == "weight" else "Transplants"
    caption = f"{counted(game.transplants(scene.matching), 'transplant')} selected"
    return _table(scene, caption, ["Pairs", "Withheld", gets, "If alone"], rows)


def gifts(scene: Scene) -> str:
    players, counts = scene.game.players, picture.gifts(scene.game, scene.matching)
    rows = [[counts[donor, patient] for patient in players] for donor in players]
    caption = "From donors (rows) to patients (columns)"
    return _table(scene, caption, [player + 1 for player in players], rows)
