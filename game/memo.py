"""Results that are kept for as long as their game lives."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from kegsim.game.game import Game

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def once_per_game(
    make: Callable[Concatenate[Game, Arguments], Result],
) -> Callable[Concatenate[Game, Arguments], Result]:
    """Remember `make(game, ...)` on the game. A weak dictionary would never free a result that refers to its game."""

    @wraps(make)
    def remembered(game: Game, /, *arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        known: dict[Any, Result] = vars(game).setdefault("_once_per_game", {})
        if (key := (make, arguments, *named.items())) not in known:
            known[key] = make(game, *arguments, **named)
        return known[key]

    return remembered
