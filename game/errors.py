"""The one error that users are meant to see."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the place and the cure."""


@contextmanager
def at(place: object) -> Iterator[None]:
    """Put `place` in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def quoted(value: object) -> str:
    """A user's value, short enough for one line."""
    text = repr(str(value))
    return text if len(text) <= 60 else text[:56] + "...'"


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence with the nearest known name, or the list of them."""
    names = {name.lower(): name for name in known}
    if close := get_close_matches(word.lower()[:100], names, n=1):
        return f"Did you mean '{names[close[0]]}'?"
    shown = ", ".join(list(names.values())[:25]) + (", ..." if len(names) > 25 else "")
    return f"Choose from: {shown}." if names else "Remove it: none is allowed here."
