"""Notes on what a reader left unread or guessed. They end up in reports, so they name nobody."""

import re
from collections import Counter

from kegsim.game.market import Pool
from kegsim.scenarios.text.names import listed, unaccented

_QUOTED = re.compile(r"""(?<!\w)('[^']*'|"[^"]*")(?!\w)""")
_PLACES = 5
_UNREAD = 60
# An id such as 1 or B is part of many headings by chance.
_TELLING = 3


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", unaccented(text).casefold())


class Notes:
    """A note tells its cases by their rows or their number, never by a cell.

    Only headings, keys, and the names of sheets, files and players are quoted. Those that hold one of `people`, the
    ids and names in the file, are withheld too.
    """

    def __init__(self) -> None:
        self.people: set[str] = set()
        self._details: dict[str, dict[str, None]] = {}
        self._counts: Counter[str] = Counter()

    def withhold(self, pool: Pool) -> None:
        self.people.update(pool.position, (donor.id for donor in pool.donors))

    def add(self, message: str) -> None:
        self._details.setdefault(message, {})

    def case(self, message: str, place: str = "") -> None:
        """One note for all cases of a kind, with the places of the first few, or else their number."""
        places = self._details.setdefault(message, {})
        if place:
            places[place] = None
        else:
            self._counts[message] += 1

    def unread(self, what: str, name: str) -> None:
        self._details.setdefault(f"{what} that are not read", {})[name] = None

    def _text(self, message: str) -> str:
        details = list(self._details[message])
        if count := self._counts[message]:
            return f"{message}: {count + len(details)} in all."
        if not details:
            return message
        if message.endswith("that are not read"):
            return f"{message}: {listed(details, _UNREAD)}."
        more = f" and {len(details) - _PLACES} more" * (len(details) > _PLACES)
        return f"{message}: {'; '.join(details[:_PLACES])}{more}."

    def texts(self) -> list[str]:
        people = {"".join(_words(name)) for name in self.people} if self._details else set()

        def without_people(quote: re.Match[str]) -> str:
            words = _words(quote[0])
            parts = {"".join(words[start:end]) for end in range(len(words) + 1) for start in range(end)}
            names_one = any(len(part) >= _TELLING or part == "".join(words) for part in parts & people)
            cut_short = quote[0].endswith("...'") and any(name.startswith("".join(words)) for name in people)
            return "(named after a person)" if names_one or cut_short else quote[0]

        return [_QUOTED.sub(without_people, self._text(message)) for message in self._details]
