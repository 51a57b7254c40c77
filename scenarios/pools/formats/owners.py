"""The players that a file names."""

from collections import Counter
from collections.abc import Iterable

from kegsim.game import limits
from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.text import values
from kegsim.scenarios.text.names import listed, loose, natural


class Players:
    """The players in order of appearance. Spellings of one name are one player, unless the file lists both."""

    def __init__(self) -> None:
        self.spellings: list[Counter[str]] = []
        self._written: dict[int, dict[str, None]] = {}
        self._listed: dict[int, None] = {}
        self._exact: dict[str, int] = {}
        self._loose: dict[str, int] = {}

    def add(self, name: object, listed: bool = False) -> int:
        text = values.name(name, "player")
        if values.is_error(text):
            raise InputError(f"the player is {quoted(text)}, which marks a missing value. Give a name.")
        exact = " ".join(text.casefold().split())
        index = self._exact.get(exact, None if listed else self._loose.get(loose(text)))
        if index is None:
            index = len(self.spellings)
            limits.require(index + 1, limits.PLAYERS, "players", "Check the column that names them.")
            self.spellings.append(Counter())
        self._exact[exact] = index
        self._loose.setdefault(loose(text), index)
        known = self.spellings[index]
        self._written.setdefault(index, {})[text] = None
        known[next((other for other in known if " ".join(other.casefold().split()) == exact), text)] += 1
        return index

    @property
    def names(self) -> tuple[str, ...]:
        """The commonest spelling of each."""
        return tuple(max(known, key=lambda name: (known[name], name[-1].isalnum())) for known in self.spellings)

    def list_all(self, names: Iterable[object], tie_order: Iterable[object] = ()) -> None:
        """The players that a file lists. Ties follow that list, unless the file gives an order for them too."""
        indices = [self.add(name, listed=True) for name in names]
        self._listed = dict.fromkeys([*(self.add(name, listed=True) for name in tie_order), *indices])

    @property
    def tie_order(self) -> tuple[int, ...]:
        """Those listed, and then the others by name, so that the order of rows does not matter."""
        names = self.names
        others = sorted(set(range(len(names))) - self._listed.keys(), key=lambda index: natural(names[index]))
        return (*self._listed, *others)

    def notes(self) -> list[str]:
        return [f"{listed(known)} are taken as one player." for known in self._written.values() if len(known) > 1]
