"""Progress on a question about one pool, in words."""

from kegsim.game import progress
from kegsim.game.exchanges import Matching
from kegsim.game.game import Figure, Game


def figure(game: Game, value: Figure) -> str:
    return f"{float(game.headline(value)):.10g}"


def _tell(game: Game, summary: str, matching: Matching) -> None:
    def exchanges() -> str:
        return "exchanges: " + (" ".join(f"({' '.join(ids)})" for ids in game.ids(matching)) or "none")

    progress.say(summary, exchanges)


def of_matching(game: Game, matching: Matching, bound: int) -> None:
    welfare = figure(game, game.welfare.total(matching))
    _tell(game, f"the best matching found has welfare {welfare}, and none exceeds {figure(game, bound)}", matching)


def of_equilibrium(game: Game, best: Matching | None, bound: int, worst: bool) -> None:
    limit = f"none {'is below' if worst else 'exceeds'} {figure(game, abs(bound))}"
    if best is None:
        progress.say(f"no equilibrium has been found, and {limit}")
    else:
        _tell(game, f"an equilibrium has welfare {figure(game, game.welfare.total(best))}, and {limit}", best)


def of_player(game: Game, player: int, gain: Figure, bound: Figure) -> None:
    found = f"gains {figure(game, gain)}" if gain > 0 else "has no known gain"
    progress.say(f"{game.pool.players[player]} {found}, and can gain at most {figure(game, bound)}")
