"""The interactive page, which `kegsim view` serves."""

import html
import os
import threading
from collections.abc import Iterator
from typing import Any

import solara
from mesa.visualization import SolaraViz
from mesa.visualization.utils import force_update, update_counter

from kegsim.agents.province import Province
from kegsim.game.errors import InputError
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios.schema.loading import load_scenario
from kegsim.scenarios.schema.shipped import shipped_scenarios
from kegsim.simulator.analysis.verdicts import check_moves
from kegsim.simulator.model.dynamics import moves_of
from kegsim.simulator.model.exchange_model import ExchangeModel
from kegsim.simulator.report import charts, picture
from kegsim.simulator.study.plan import Plan

# Matplotlib's settings are global, and each browser tab has its own thread.
_drawing = threading.Lock()


class SteppedModel(ExchangeModel):
    """A step is one province's move, or the end or the start of a match run."""

    def __init__(self, source: str, mechanism: str, replication: int = 1) -> None:
        # On a reset, Mesa 3.5 overwrites any argument that is called `scenario`.
        self.problem: str | None = None
        try:
            super().__init__(source, mechanism, replication)
        except InputError as error:
            self.problem = str(error)
            super().__init__({"pool": {"generator": "random", "pairs": 0}, "mechanisms": ["alone"]})
        self._turns: Iterator[Province | None] | None = None
        self._advance()
        self.running = self.problem is None

    def step(self) -> None:
        if self.running:
            self._advance()

    def finish_round(self) -> None:
        self.step()
        while self._turns is not None and self.running:
            self.step()

    def _advance(self) -> None:
        starting = self._turns is None
        self._turns = self._turns or self._play_round()
        mover = next(self._turns, None)
        arena, moves = self._arena, moves_of(self._provinces)
        self.game, names = arena.game, arena.game.pool.players
        if starting:
            self.places = picture.layout(self.game)
        if starting or mover is not None:
            self.matching, self.verdict = arena.outcome(moves), check_moves(arena, moves, self._members())
            event = "opening moves" if mover is None else f"{names[mover.player]} has moved"
        else:
            self._turns = None
            self.datacollector.collect(self)
            self.matching, self.verdict = self._played.selected, self._played.verdict
            self.running = self._waiting.round < self._settings.rounds
            ending = {"converged": "nobody moves", "cycle": "best responses cycle", "limit": "out of passes"}
            event = f"finished ({ending[self._played.ending]})"
        self.headline = f"Round {self._waiting.round} of {self._settings.rounds}: {event}"

    def status(self) -> str:
        verdict, game = self.verdict, self.game
        if verdict.player is not None and verdict.reply is not None:
            has, could = game.utility[verdict.player].total(self.matching), verdict.reply.utility
            lead = "By sampling, not an equilibrium" if verdict.estimate else "Not an equilibrium"
            figures = f"has {float(game.headline(has)):g} and can get {float(game.headline(could)):.4g}"
            return f"{lead}: {game.pool.players[verdict.player]} {figures} by the deviation marked."
        if verdict.status == "yes":
            return "An equilibrium, proved: no province gains by another move."
        return "Undecided: no deviation was found, and none was ruled out."


def _markup(model: SteppedModel) -> str:
    if model.problem:
        return f"<p role='alert'>{html.escape(model.problem)}</p>"
    game, verdict = model.game, model.verdict
    move = verdict.reply.move if verdict.reply else None
    title = f"{sum(len(exchange.arcs) for exchange in model.matching)} transplants selected"
    with _drawing, charts.styled():
        drawing = charts.svg(picture.draw(game, model.places, model.matching, title, verdict.player, move))
    rows = "".join(
        f"<tr><th>{html.escape(name)}</th><td>{(game.pairs_of[player] & ~game.altruists).bit_count()}</td>"
        f"<td>{float(game.headline(game.utility[player].total(model.matching))):g}</td>"
        f"<td>{float(game.headline(game.alone_value(player))):g}</td></tr>"
        for player, name in enumerate(game.pool.players)
    )
    return (
        f"<h2>{html.escape(model.headline)}</h2><p>{html.escape(model.status())}</p>{drawing}"
        f"<table><tr><th>province</th><td>pairs</td><td>gets</td><td>alone</td></tr>{rows}</table>"
    )


_CSS = """
.vue-grid-item:has(.kegsim) { width: 100% !important; }
.kegsim svg { display: block; width: 100%; max-width: 860px; height: auto; }
.kegsim th { text-align: left; font-weight: normal; }
.kegsim td { text-align: right; padding-left: 1.5em; }
.kegsim tr:first-child > * { font-weight: bold; border-bottom: 1px solid; }
.vue-resizable-handle, .v-tabs { display: none !important; }
"""


def _pool_view(model: SteppedModel) -> None:
    update_counter.get()

    def finish_round() -> None:
        model.finish_round()
        force_update()

    with solara.Column(classes=["kegsim"]):
        solara.Style(_CSS)
        with solara.Row(style="align-items: center"):
            solara.Button("Finish round", on_click=finish_round, color="primary", disabled=not model.running)
            solara.Text("Step plays one best response. After choosing a scenario or mechanism, press Reset.")
        solara.HTML(unsafe_innerHTML=_markup(model))


def _page() -> None:
    chosen = os.environ.get("KEGSIM_VIEW", "hiding")
    labels = solara.use_memo(lambda: [design.label for design in Plan(*load_scenario(chosen)).designs], [])
    first = next((label for label in labels if label != "alone"), labels[0])
    model = solara.use_memo(lambda: SteppedModel(chosen, first), [])

    def select(label: str, value: str, options: list[str]) -> dict[str, Any]:
        return {"type": "Select", "label": label, "value": value, "values": list(dict.fromkeys(options))}

    parameters = {
        "source": select("Scenario", chosen, [chosen, *shipped_scenarios()]),
        "mechanism": select("Mechanism", first, [*labels, *MECHANISMS.names()]),
        "replication": {
            "type": "SliderInt",
            "label": "Replication",
            "value": 1,
            "min": 1,
            "max": 20,
            "step": 1,
        },
    }
    solara.Title("kegsim")
    SolaraViz(model, components=[(solara.component(_pool_view), 0)], model_params=parameters, name="kegsim")


Page = solara.component(_page)
