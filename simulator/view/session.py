"""One open page: it answers the user's requests in order, and says what to show. It knows nothing of Solara."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any

from kegsim.game import progress
from kegsim.game.errors import InputError
from kegsim.scenarios.schema.shipped import shipped_scenarios
from kegsim.simulator.model.setup import Run
from kegsim.simulator.view.board import board
from kegsim.simulator.view.choices import Choices
from kegsim.simulator.view.controls import controls
from kegsim.simulator.view.menu import Menu
from kegsim.simulator.view.playthrough import Playthrough

_SECONDS_A_STEP = 0.8
_RUNS_KEPT = 8
_CHOOSING_A_RUN = ("scenario", "point", "behaviour", "player", "replication", "design", "versus")

#: By each run's content and replication, the latest used last. All pages share them, so a reload replays nothing.
_kept: OrderedDict[tuple[str, int], Playthrough] = OrderedDict()
# The model's caches and the plug-ins in use are the whole process's, and each page has its own thread.
_one_page_at_a_time = threading.Lock()


class _Superseded(BaseException):
    """A later request has made this work needless. It passes through any handler of a plug-in's errors."""


class Session:
    """`given` is the scenario of the command line. `show` takes the parts of the page that have changed."""

    def __init__(self, given: str, query: str, show: Callable[[dict[str, Any]], None]) -> None:
        self._scenarios, self._show = list(dict.fromkeys([given, *shipped_scenarios()])), show
        self._choices = Choices(given).from_query(query)
        # A scenario may name code to run, so an address cannot name a file.
        if self._choices.scenario not in self._scenarios:
            self._choices = Choices(given)
        self._menu: Menu | None = None
        self._requests: SimpleQueue[tuple[str, str]] = SimpleQueue()
        self._playing, self._asked, self._answered = False, 0, 0
        #: The number of the latest request that chose another run.
        self._last_choice = 0

    def ask(self, name: str, value: str = "") -> None:
        """Make a choice, or press `advance`, `finish`, `play` or `reset`. It returns at once."""
        self._asked += 1
        if name in _CHOOSING_A_RUN:
            self._last_choice = self._asked
        self._requests.put((name, value))

    def serve(self, closed: threading.Event) -> None:
        self.answer()
        while not closed.is_set():
            try:
                request = self._requests.get(timeout=_SECONDS_A_STEP)
            except Empty:
                if self._playing:
                    self.answer("advance")
            else:
                self._answered += 1
                self.answer(*request)

    def answer(self, name: str = "", value: str = "") -> None:
        self._say("Working")
        try:
            with _one_page_at_a_time:
                menu = self._choose(name, value)
                with menu.plan.code.in_use():
                    self._choices = self._pressed(menu, name, menu.settled(self._choices))
                    self._show_controls()
                    runs, plays = self._played(menu, self._choices, may_stop=True)
                    self._show({"board": board(menu, self._choices, runs, plays), "problem": ""})
        except _Superseded:
            return
        except (Exception, SystemExit) as error:  # The user's own code may raise anything.
            problem = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            self._playing = False
            self._show_controls()
            self._show({"board": "", "problem": problem})
        self._say("")

    def _choose(self, name: str, value: str) -> Menu:
        if name != "scenario" or value in self._scenarios:
            self._choices = self._choices.with_choice(name, value)
        if self._menu is None or name == "scenario":
            self._menu, self._playing = None, False
            self._show({"board": "", "problem": ""})
            self._menu = Menu(self._choices.scenario)
        return self._menu

    def _pressed(self, menu: Menu, name: str, choices: Choices) -> Choices:
        last = menu.offer(choices).point.scenario.rounds
        if name == "reset":
            choices, self._playing = replace(choices, round=1, step=0), False
        elif name == "play":
            self._playing = not self._playing
        elif name in ("advance", "finish") and choices.step is None:
            if choices.round < last:
                choices = replace(choices, round=choices.round + 1, step=0 if name == "advance" else None)
        elif name == "finish":
            choices = replace(choices, step=None)
        elif name == "advance" and choices.step is not None:
            turns = max(len(play.rounds[choices.round - 1].turns) for play in self._played(menu, choices)[1])
            choices = replace(choices, step=choices.step + 1 if choices.step + 1 < turns else None)
        self._playing &= (choices.round, choices.step) != (last, None)
        return choices

    def _played(self, menu: Menu, choices: Choices, may_stop: bool = False) -> tuple[list[Run], list[Playthrough]]:
        """The chosen runs, up to the chosen round. With `may_stop`, any further request ends the work early."""
        runs, plays = menu.runs(choices), []
        for run in runs:
            key, title = (
                (menu.plan.contents.of_run(run), choices.replication),
                menu.offer(choices).designs[run.design.label],
            )
            while key not in _kept or len(_kept[key].rounds) < choices.round:
                if may_stop and not self._requests.empty():
                    raise _Superseded
                # A run that fails or is given up must not be kept, since it stands in the middle of a round.
                _kept[key] = self._one_more_round(run, title, _kept.pop(key, None))
            _kept.move_to_end(key)
            plays.append(_kept[key])
        while len(_kept) > _RUNS_KEPT:
            _kept.popitem(last=False)
        return runs, plays

    def _one_more_round(self, run: Run, title: str, play: Playthrough | None) -> Playthrough:
        round = len(play.rounds) + 1 if play else 1
        begun = False

        def tell(news: progress.News) -> None:
            """Any round that begins within the run's own is a pilot's."""
            nonlocal begun
            if round == 1 and self._last_choice > self._answered:
                raise _Superseded
            self._say(f"{title}: {'pilot runs, ' * begun}{news.summary}")
            begun |= news.summary == f"round {round}"

        with progress.watched(tell):
            play = play or Playthrough(run)
            play.play_round()
        return play

    def _say(self, working: str) -> None:
        self._show({"status": {"working": working, "playing": self._playing, "answered": self._answered}})

    def _show_controls(self) -> None:
        shown = controls(self._scenarios, self._menu, self._choices)
        self._show({"controls": shown | {"query": self._choices.query}})
