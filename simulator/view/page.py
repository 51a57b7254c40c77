"""The interactive page, which `kegsim view` serves."""

import os
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from typing import Literal

import solara

from kegsim.game.errors import InputError
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios.schema.loading import load_scenario
from kegsim.scenarios.schema.shipped import shipped_scenarios
from kegsim.simulator.model.setup import Setup
from kegsim.simulator.report.picture import Scene
from kegsim.simulator.view import scene_markup
from kegsim.simulator.view.stepping import SteppedModel

Action = Literal["Step", "Finish round", "Play", "Pause", "Reset"]

_REPLICATIONS = 20
_SECONDS_A_STEP = 0.8
_CSS = """
.kegsim { padding: 8px 16px 48px; }
.kegsim .controls, .kegsim .panes { flex-wrap: wrap; column-gap: 12px; }
.kegsim .controls { align-items: center; }
.kegsim .v-text-field__details { display: none; }
.kegsim .controls .v-input { flex: 1 1 130px; max-width: 240px; }
.kegsim .drawing { flex: 3 1 480px; min-width: 0; background: white; }
.kegsim .tables { flex: 2 1 340px; min-width: 0; overflow-x: auto; }
.kegsim .drawing svg { display: block; margin: auto; height: auto; min-width: min(100%, 500px); max-width: 100%; }
.kegsim .pair { fill: transparent; cursor: help; }
.kegsim .pair:hover { stroke: black; }
.kegsim .details { white-space: pre-line; }
.kegsim p { margin: 0; }
.kegsim table { border-collapse: collapse; font-size: 14px; line-height: 1.3; margin-bottom: 8px; }
.kegsim caption { text-align: left; font-weight: bold; white-space: nowrap; }
.kegsim td, .kegsim th { text-align: right; padding: 1px 6px; font-weight: normal; }
.kegsim th:first-child { text-align: left; overflow-wrap: anywhere; min-width: 7em; }
.kegsim thead { border-bottom: 1px solid; }
"""


@dataclass(frozen=True, eq=False)
class _Frame:
    """One state of the model, drawn while the page shows that it is working."""

    scene: Scene
    heading: str
    drawing: str
    provinces: str
    gifts: str
    running: bool

    @classmethod
    def of(cls, model: SteppedModel) -> "_Frame":
        scene, heading = model.scene, f"<h2>{escape(model.headline)}</h2><p>{escape(model.status)}</p>"
        parts = scene_markup.drawing(scene), scene_markup.provinces(scene), scene_markup.gifts(scene)
        return cls(scene, heading, *parts, model.running)


class _Playback:
    """One choice of scenario, design and replication. Its model is built by the first action."""

    def __init__(self, source: str, design: str, replication: int) -> None:
        self._choice = source, design, replication
        self._model: SteppedModel | None = None

    def frames(self, action: Action, cancelled: threading.Event) -> Iterator[_Frame | InputError]:
        try:
            if self._model is None or action == "Reset":
                self._model = SteppedModel(*self._choice)
            elif action == "Finish round":
                self._model.finish_round()
            elif action != "Pause":
                self._model.step()
            yield _Frame.of(self._model)
            while action == "Play" and self._model.running and not cancelled.wait(_SECONDS_A_STEP):
                self._model.step()
                yield _Frame.of(self._model)
        except InputError as error:
            self._model = None
            yield error


def _designs(source: str) -> list[str]:
    """The scenario's own designs, those that cooperate first, and then all others."""
    setup = Setup(*load_scenario(source))
    designs = sorted(setup.designs_of(setup.scenario), key=lambda design: design.mechanism.name == "alone")
    return list(dict.fromkeys([*(design.label for design in designs), *MECHANISMS.names()]))


def _show(frame: _Frame) -> None:
    chosen, choose = solara.use_state(None)
    pool = frame.scene.game.pool
    solara.HTML(unsafe_innerHTML=frame.heading)
    with solara.Row(classes=["panes"], gap="0"):
        solara.HTML(unsafe_innerHTML=frame.drawing, classes=["drawing"])
        with solara.Column(classes=["tables"], gap="4px"):
            solara.HTML(unsafe_innerHTML=frame.provinces)
            ids = sorted(pool.position, key=lambda id: (len(id), id))
            label = "A pair's details: type its id, or point at it"
            solara.v.Autocomplete(label=label, items=ids, v_model=chosen, on_v_model=choose, class_="flex-grow-0")
            if chosen in pool.position:
                solara.Text(scene_markup.pair_details(frame.scene, pool.position[chosen]), classes=["details"])
            solara.HTML(unsafe_innerHTML=frame.gifts)


_Shown = solara.component(_show)


def _page() -> None:
    given = os.environ.get("KEGSIM_VIEW", "hiding")
    source, set_source = solara.use_state(given)
    designs = solara.use_memo(lambda: _designs(source), [source])
    wanted, set_design = solara.use_state(None)
    design = wanted if wanted in designs else designs[0]
    replication, set_replication = solara.use_state(1)
    playback = solara.use_memo(lambda: _Playback(source, design, replication), [source, design, replication])
    # A press belongs to the choice for which it was made, and its number tells two like presses apart.
    (pressed_for, pressed, presses), press = solara.use_state((None, "Reset", 0))
    action: Action = pressed if pressed_for is playback else "Reset"
    work = solara.use_thread(
        lambda cancelled: playback.frames(action, cancelled), [playback, presses], intrusive_cancel=False
    )
    busy = work.state not in (solara.ResultState.FINISHED, solara.ResultState.ERROR)
    frame = work.value if isinstance(work.value, _Frame) and not work.error else None
    stopped, playing = busy or not (frame and frame.running), busy and action == "Play"

    def button(name: Action, disabled: bool) -> None:
        solara.Button(name, on_click=lambda: press((playback, name, presses + 1)), color="primary", disabled=disabled)

    solara.Title("kegsim")
    solara.Style(_CSS)
    with solara.Column(classes=["kegsim"], gap="6px"):
        with solara.Row(classes=["controls"], gap="0", style="gap: 6px 12px"):
            solara.Select("Scenario", list(dict.fromkeys([given, *shipped_scenarios()])), source, set_source)
            solara.Select("Design", designs, design, set_design)
            solara.Select("Replication", list(range(1, _REPLICATIONS + 1)), replication, set_replication)
            button("Step", stopped)
            button("Finish round", stopped)
            button("Pause" if playing else "Play", stopped and not playing)
            button("Reset", busy)
        solara.Text("Working…" if busy else "Step plays one province's move.", classes=["caption"])
        solara.ProgressLinear(busy)
        if frame:
            _Shown(frame)
        elif problem := work.error or work.value:
            solara.Error(str(problem))


Page = solara.component(_page)
