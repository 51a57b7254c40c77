"""Limits on solving.

Work is counted, not timed, so a work limit stops at the same point on every machine. One unit is
roughly a second. Budgets nest, and work is charged to all that are open.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


class OutOfBudget(Exception):
    """The work or the time allowed has run out."""


@dataclass
class Budget:
    work: float
    deadline: float
    spent: float = 0.0


_open: ContextVar[tuple[Budget, ...]] = ContextVar("budgets", default=())


@contextmanager
def limited(work: float | None = None, seconds: float | None = None) -> Iterator[Budget]:
    deadline = math.inf if seconds is None else time.monotonic() + seconds
    budget = Budget(math.inf if work is None else work, deadline)
    token = _open.set((*_open.get(), budget))
    try:
        yield budget
    finally:
        _open.reset(token)


@contextmanager
def unlimited() -> Iterator[None]:
    token = _open.set(())
    try:
        yield
    finally:
        _open.reset(token)


@contextmanager
def uncharged() -> Iterator[None]:
    """The work inside is free, but time limits hold."""
    seconds = seconds_left()
    with unlimited(), limited(seconds=seconds):
        yield


@contextmanager
def overdrawn() -> Iterator[None]:
    """The work inside is charged to the open budgets, but is not cut short by them."""
    with unlimited(), limited() as inside:
        yield
    charge(inside.spent)


def charge(work: float) -> None:
    """Record work that is already done."""
    for budget in _open.get():
        budget.spent += work


def spend(work: float) -> None:
    """Record work about to be done, or raise OutOfBudget."""
    charge(work)
    for budget in _open.get():
        if budget.spent > budget.work or time.monotonic() > budget.deadline:
            raise OutOfBudget


def require_time() -> None:
    """Raise OutOfBudget if a time limit has passed, however much work is left."""
    if seconds_left() <= 0:
        raise OutOfBudget


def work_left() -> float:
    return min((budget.work - budget.spent for budget in _open.get()), default=math.inf)


def seconds_left() -> float:
    return min((budget.deadline for budget in _open.get()), default=math.inf) - time.monotonic()


def spent() -> bool:
    return work_left() <= 0 or seconds_left() <= 0
