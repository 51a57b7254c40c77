"""Progress on a question about one pool, in words."""

from collections.abc import Sequence

from kegsim.game import progress
from kegsim.game.exchanges import Matching
from kegsim.game.game import Figure, Game


def figure(game: Game, value: Figure) -> str:
    return f"{float(game.headline(value)):.10g}"


def in_brackets(exchanges: Sequence[Sequence[str]]) -> str:
    return " ".join(f"({' '.join(ids)})" for ids in exchanges) or "none"


def _tell(game: Game, summary: str, matching: Matching) -> None:
    progress.say(summary, lambda: f"exchanges: {in_brackets(game.ids(matching))}")


def of_matching(game: Game, matching: Matching, bound: int) -> None:
    welfare = figure(game, game.welfare.total(matching))
    _tell(game, f"the best matching found has welfare {welfare}, and none exceeds {figure(game, bound)}", matching)


def of_equilibrium(game: Game, best: Matching | None, bound: int, worst: bool, patient_stable: bool) -> None:
    one, kind = ("a", "patient-stable equilibrium") if patient_stable else ("an", "equilibrium")
    limit = f"none {'is below' if worst else 'exceeds'} {figure(game, abs(bound))}"
    if best is None:
        progress.say(f"no {kind} has been found, and {limit}")
    else:
        _tell(game, f"{one} {kind} has welfare {figure(game, game.welfare.total(best))}, and {limit}", best)


def of_choice(game: Game, best: Matching) -> None:
    welfare = figure(game, game.welfare.total(best))
    _tell(game, f"an equilibrium has welfare {welfare}, and those that tie with it are being searched", best)


class Gains:
    """What is known so far of each player's gain. `bounds` has a first bound for each."""

    def __init__(self, game: Game, bounds: Sequence[Figure]) -> None:
        self._game, self._bounds = game, list(bounds)
        self._gains: list[Figure] = [0] * len(bounds)
        self._tell()

    def note(self, player: int, gain: Figure, bound: Figure) -> None:
        self._gains[player] = max(self._gains[player], gain)
        self._bounds[player] = min(self._bounds[player], bound)
        self._tell()

    def _tell(self) -> None:
        game, gain = self._game, max(self._gains)
        found = (
            f"{game.pool.players[self._gains.index(gain)]} gains {figure(game, gain)}" if gain else "no gain is known"
        )
        progress.say(f"{found}, and nobody can gain more than {figure(game, max(self._bounds))}", self._details)

    def _details(self) -> str:
        game = self._game
        return "\n".join(
            f"{name}: best gain found {figure(game, gain)}, at most {figure(game, bound)}"
            for name, gain, bound in zip(game.pool.players, self._gains, self._bounds, strict=True)
        )
