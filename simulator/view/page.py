"""What Solara serves: a session, shown by `page.vue`."""

import os
from collections.abc import Callable
from typing import Any

import solara

from kegsim.simulator.view.session import Session

_AT_FIRST = {
    "controls": {"question": "", "fields": [], "round": None},
    "status": {"working": "Working", "playing": False, "answered": 0},
    "board": "",
    "problem": "",
}


def _screen(controls: Any, status: Any, board: str, problem: str, event_request: Callable[[list[str]], None]) -> None:
    """Its arguments are what the template can use."""


_Screen = solara.component_vue("page.vue", vuetify=False)(_screen)


def _page() -> None:
    shown, set_shown = solara.use_state(_AT_FIRST)
    query = solara.use_router().search or ""

    def show(parts: dict[str, Any]) -> None:
        set_shown(lambda before: before | parts)

    session = solara.use_memo(lambda: Session(os.environ["KEGSIM_VIEW"], query, show), [])
    solara.use_thread(session.serve, [], intrusive_cancel=False)
    solara.Title("kegsim")
    _Screen(**shown, event_request=lambda request: session.ask(*request))


def _layout(children: list[Any]) -> None:
    """Without Solara's own bar and scrolling."""
    solara.Div(children=children)


Page, Layout = solara.component(_page), solara.component(_layout)
