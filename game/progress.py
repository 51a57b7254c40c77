"""What long work has achieved so far, for whoever is watching it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from kegsim.game.exchanges import Matching
from kegsim.game.scores import Score

#: Takes the best matching so far, and a bound on the score.
Follower = Callable[[Matching, int], None]


class News(NamedTuple):
    """A clause with the best answer and the bound so far, and the answer in full if it is wanted."""

    summary: str
    details: Callable[[], str]


_listener: ContextVar[Callable[[News], None] | None] = ContextVar("listener", default=None)
_followed: ContextVar[tuple[Score, Follower] | None] = ContextVar("followed", default=None)


@contextmanager
def watched(listener: Callable[[News], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Name the subject in front of all news."""
    listener = _listener.get() or (lambda news: None)
    with watched(lambda news: listener(news._replace(summary=f"{subject}: {news.summary}"))):
        say("work has started")
        yield


def say(summary: str, details: Callable[[], str] = str) -> None:
    if (listener := _listener.get()) is not None:
        listener(News(summary, details))


@contextmanager
def following(score: Score, follower: Follower) -> Iterator[None]:
    """Tell the follower how the engine gets on whenever it maximises this score over all exchanges."""
    token = _followed.set((score, follower))
    try:
        yield
    finally:
        _followed.reset(token)


def follower_of(score: Score) -> Follower | None:
    followed = _listener.get() and _followed.get()
    return followed[1] if followed and followed[0] is score else None
