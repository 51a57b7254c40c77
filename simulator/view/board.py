"""All that the page shows below its controls, as HTML. A finished round's figures are its rows of the tables."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import jinja2

from kegsim.game.game import Figure
from kegsim.simulator.model.setup import Run
from kegsim.simulator.report import names
from kegsim.simulator.report.picture import gifts, province_colour
from kegsim.simulator.report.wording import listed
from kegsim.simulator.view import descriptions, following
from kegsim.simulator.view.choices import Choices
from kegsim.simulator.view.drawing import Drawing, shared_rings
from kegsim.simulator.view.menu import Menu
from kegsim.simulator.view.playthrough import Moment, Playthrough

_ROUNDS_CHARTED = 12


def _figure(value: float, signed: bool = False) -> str:
    places = 0 if value == int(value) else 2
    return f"{float(value):{'+' if signed and value else ''},.{places}f}".replace("-", "−")


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        lstrip_blocks=True,
    )
    environment.filters |= {"figure": _figure, "listed": listed, "behaviour": names.behaviour_title}
    return environment.get_template("board.html", globals={"colour": province_colour})


def _kept(moment: Moment) -> Counter[tuple[int, str, bool]]:
    """By province, by the way in which they are kept, and by whether they are altruists."""
    pairs = moment.log.pool.pairs
    return Counter((pairs[pair].player, how, pairs[pair].altruist) for pair, how in moment.kept.items())


class _Side:
    """One design, up to the moment shown."""

    def __init__(self, menu: Menu, run: Run, play: Playthrough, choices: Choices) -> None:
        self.label, self.title = run.design.label, menu.offer(choices).designs[run.design.label]
        self.does = " ".join(descriptions.design(menu, run))
        self.settings, moments = play.settings, play.up_to(choices.round, choices.step)
        self.now, self.finished = moments[-1], [moment for moment in moments if moment.finished]
        self.kept, self.gifts = _kept(self.now), gifts(self.now.log.game, self.now.matching)
        self.idle = [run.point.players[player] for player in self.now.log.idle]
        #: Whether the sentences on behaviours leave open what some province plays in this round.
        self.several_behaviours = {row["played"] for row in self.now.round.provinces} != {run.behaviours[0].name}
        pair = following.find(everyone := play.population.everyone, choices.pair)
        self.followed = None if pair is None else everyone.pairs[pair].id
        self.story = None if pair is None else following.story(play, moments, pair, descriptions.arcs_drawn(run.point))

    def so_far(self, column: str, player: int | None = None) -> int:
        """Of a column of players.csv, for one province or for all."""
        rows = (enumerate(moment.round.provinces) for moment in self.finished)
        return sum(row[column] for provinces in rows for each, row in provinces if player in (None, each))

    def totals(self) -> dict[str, int]:
        kept = Counter[tuple[str, bool]]()
        for moment in self.finished:
            kept.update((how, altruist) for _, how, altruist in _kept(moment).elements())
        return {
            "transplants": self.so_far("transplants"),
            "departed": self.so_far("departed"),
            "kept": self.so_far("withheld"),
            "withheld": kept["withheld", False],
            "committed": kept["committed", False],
            "outside": kept["outside", False],
            "altruists_withheld": kept["withheld", True],
            "altruists_committed": kept["committed", True],
        }

    def selected(self, player: int) -> Figure:
        game = self.now.log.game
        return game.headline(game.utility[player].total(self.now.selected))


def board(menu: Menu, choices: Choices, runs: Sequence[Run], plays: Sequence[Playthrough]) -> str:
    sides = [_Side(menu, run, play, choices) for run, play in zip(runs, plays, strict=True)]
    rings = shared_rings([side.now.log.pool for side in sides])
    first = max(choices.round - _ROUNDS_CHARTED, 0) + 1
    return _template().render(
        choices=choices,
        say=menu.reworded,
        sides=sides,
        totals=[side.totals() for side in sides],
        drawings=[Drawing(play, side.now, ring) for play, side, ring in zip(plays, sides, rings, strict=True)],
        charted=range(first, min(first + _ROUNDS_CHARTED, runs[0].scenario.rounds + 1)),
        patients=" ".join(descriptions.patients(menu, runs[0])),
        cautions=list(descriptions.cautions(menu, runs)),
        drawn=descriptions.arcs_drawn(runs[0].point),
        notes=menu.plan.notes,
    )
