"""What long work has achieved so far, for whoever is watching it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from kegsim.game.scores import Score

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
_followed: ContextVar[tuple[Score, Callable[[int, int], str]] | None] = ContextVar("followed", default=None)


@contextmanager
def watched(listener: Callable[[str], None]) -> Iterator[None]:
    """The listener gets a sentence each time that there is news."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def say(news: Callable[[], str]) -> None:
    if (listener := _listener.get()) is not None:
        listener(news())


@contextmanager
def following(score: Score, describe: Callable[[int, int], str]) -> Iterator[None]:
    """Report the best value and the bound whenever the engine maximises this score."""
    token = _followed.set((score, describe))
    try:
        yield
    finally:
        _followed.reset(token)


def packed(score: Score, value: int, bound: int) -> None:
    if (followed := _followed.get()) is not None and followed[0] is score:
        say(lambda: followed[1](value, bound))
