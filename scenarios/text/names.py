"""Names that differ only in case, accents, punctuation or Unicode form."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from itertools import islice
from typing import Generic, TypeVar

from kegsim.game.errors import quoted

Named = TypeVar("Named")
_SHOWN = 8
_ACCENTS = re.compile("[\u0300-\u036f\u00ad\u200b-\u200f\ufeff]")
# A sign at the end of a name can matter: A- is not A.
_PUNCTUATION = re.compile(r"[\s.,;:'\u2019`\"()_/]|[-\u2010-\u2015](?!$)")


def unaccented(text: str) -> str:
    return text if text.isascii() else _ACCENTS.sub("", unicodedata.normalize("NFKD", text))


@lru_cache(maxsize=4096)
def loose(name: str) -> str:
    """What the spellings of one name have in common."""
    text = re.sub(r"^(\D*)0+(?=\d)", r"\1", unaccented(name).casefold())
    # Numbers stay apart: 1-1 is not 11.
    return _PUNCTUATION.sub("", re.sub(r"(?<=\d)[\W_]+(?=\d)", "|", text)) or name


def natural(name: str) -> tuple[str, str]:
    """A key for sorting, by which P2 comes before P10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), unaccented(name).casefold()), name


def printable(text: str) -> str:
    """On one line, and with nothing that would steer a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def listed(names: Iterable[object], shown: int = _SHOWN) -> str:
    """The first few names, for a note."""
    unique = list(dict.fromkeys(names))
    return ", ".join(map(quoted, unique[:shown])) + (f" and {len(unique) - shown} more" if len(unique) > shown else "")


class Names(Generic[Named]):
    """Finds a name as written, or else the only one that is spelt like it."""

    def __init__(self, exact: dict[str, Named], respelt: dict[str, str] | None = None) -> None:
        """`exact` may grow. Each name that is found in another spelling is recorded in `respelt`."""
        self.exact = exact
        self.respelt = {} if respelt is None else respelt
        self._alike: dict[str, list[str]] = {}
        self._indexed = 0

    def spelling(self, name: str) -> str | None:
        if name in self.exact:
            return name
        if self._indexed != len(self.exact):
            for known in islice(reversed(self.exact), len(self.exact) - self._indexed):
                self._alike.setdefault(loose(known), []).append(known)
            self._indexed = len(self.exact)
        alike = self._alike.get(loose(name), [])
        alike = [known for known in alike if known.casefold() == name.casefold()] or alike
        return alike[0] if len(alike) == 1 else None

    def get(self, name: str) -> Named | None:
        if (known := self.spelling(name)) is None:
            return None
        if known != name:
            self.respelt[name] = known
        return self.exact[known]
