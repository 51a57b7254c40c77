"""The one error that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the place and the cure."""


class TooManyDigits(InputError):
    """The weights are too long for a solver to compare exactly."""


class TooManyToList(InputError):
    """A method needs every cycle or every step of a chain, and they are past a limit."""


class at:
    """Puts `place` in front of any InputError raised inside. A function is called only then, for the place."""

    def __init__(self, place: object) -> None:
        self.place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, InputError):
            raise type(error)(f"{self.place() if callable(self.place) else self.place}: {error}") from None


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
