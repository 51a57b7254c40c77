"""Turn what any reader finds into a checked pool."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from kegsim.game import limits
from kegsim.game.errors import InputError, at, quoted, suggest
from kegsim.game.pool import SOLE_PLAYER, Donor, Pair, Pool
from kegsim.scenarios.text import values

log = logging.getLogger("kegsim")

PLAYER_KEYS = ("player", "province", "country", "hospital", "centre", "center", "region", "owner")
_USUAL_KEYS = frozenset(("id", "sources", "dage", "age", "bloodtype", "altruistic", "matches", *PLAYER_KEYS))
Weight = int | Fraction


class NotAPool(InputError):
    """The file is in none of the pool formats."""


@dataclass(frozen=True)
class Source:
    """A pool as its file has it. If `lacks_arcs`, they are to be drawn from a seed.

    `notes` name whatever was left unread, guessed or drawn.
    """

    pool: Pool
    lacks_arcs: bool = False
    notes: tuple[str, ...] = ()


class Weights(dict[Any, Weight]):
    """Exact weights by their text, since few differ."""

    decimal_mark: str | None = None
    decimals: int | None = None

    def __missing__(self, text: Any) -> Weight:
        plain = values.plain_integer(text)
        if plain is not None and plain >= 0:
            self[text] = plain
            return plain
        if type(text) is not int and type(text) is not str:
            return self[str(text)]
        weight = Fraction(values.number(text, "weight", self.decimal_mark))
        if weight < 0:
            raise InputError(f"the weight {quoted(text)} is negative. Use 0 or more, or remove the arc.")
        if self.decimals is not None:
            weight = round(weight, self.decimals)
        exact: Weight = weight.numerator if weight.denominator == 1 else weight
        self[text] = exact
        return exact


@dataclass(slots=True)
class DraftDonor:
    id: str
    blood: str | None
    age: float | None
    pairs: list[int]
    gives: dict[int, Any]


def fields_of(record: Any, what: str) -> dict[str, Any]:
    """A record whose keys are compared without case or punctuation."""
    if not isinstance(record, dict):
        raise InputError(f"{what} should be a set of keys and values. See docs/formats.md for the layout.")
    if _USUAL_KEYS.issuperset(record):
        return record
    return {values.word(str(key)): value for key, value in record.items()}


def items_of(items: Any, what: str) -> list[Any]:
    if items is not None and not isinstance(items, list):
        raise InputError(f"{what} should be a list. Put it in square brackets.")
    return items or []


def first(record: Mapping[str, Any], keys: Iterable[str]) -> Any:
    for key in keys:
        if key in record and (value := record[key]) is not None and value != "":
            return value
    return None


def find_pair(position: Mapping[str, int], id: object) -> int:
    text = values.name(id, "pair id")
    if text in position:
        return position[text]
    alike = [index for known, index in position.items() if known.casefold() == text.casefold()]
    if len(alike) != 1:
        hint = suggest(text, position)
        cure = hint if hint.startswith("Did") else "Correct the id, or remove this entry."
        raise InputError(f"pair {quoted(text)} is not among the pairs. {cure}")
    return alike[0]


class PoolBuilder:
    def __init__(self, label: str = "", player_key: str | None = None, decimals: int | None = None) -> None:
        self.label = label
        self.notes: list[str] = []
        self.player_key = player_key
        self.player_keys = (values.word(player_key),) if player_key else PLAYER_KEYS
        self.weights = Weights()
        self.weights.decimals = decimals
        self.pairs: list[Pair] = []
        self.position: dict[str, int] = {}
        self.donors: list[DraftDonor] = []
        self.named_donors: dict[str, DraftDonor] = {}
        self.donors_of: list[list[DraftDonor]] = []
        self._players: dict[str, tuple[int, str]] = {}
        self._unowned: list[str] = []

    @property
    def players(self) -> tuple[str, ...]:
        return tuple(name for _, name in self._players.values()) or (SOLE_PLAYER,)

    def note(self, message: str) -> None:
        self.notes.append(f"{self.label}: {message}")
        log.warning("%s", self.notes[-1])

    def add_player(self, name: object) -> int:
        text = values.name(name, "player")
        limits.require(len(self._players), limits.PLAYERS, "players", "Check the column that names them.")
        return self._players.setdefault(" ".join(text.casefold().split()), (len(self._players), text))[0]

    def add_pair(
        self,
        id: object,
        player: object = None,
        altruist: bool = False,
        blood: object = None,
        cpra: object = None,
    ) -> int:
        """`cpra` is in per cent."""
        text = values.name(id, "pair id")
        if text in self.position:
            raise InputError(f"pair {quoted(text)} is listed twice. Give each pair its own id.")
        index = len(self.pairs)
        limits.require(index + 1, limits.PAIRS, "pairs")
        owner = 0
        if player is None or player == "":
            self._unowned.append(text)
        else:
            owner = self.add_player(player)
        if altruist or (blood is None and cpra is None):
            self.pairs.append(Pair(text, owner, altruist))
        else:
            percent = values.bounded(cpra, "cPRA", 100, ".")
            self.pairs.append(Pair(text, owner, False, values.blood_group(blood), percent))
        self.position[text] = index
        self.donors_of.append([])
        return index

    def add_donor(self, pair: int, id: object = None, blood: object = None, age: object = None) -> DraftDonor:
        """A donor named again for another pair serves both. An unnamed donor is never shared."""
        text = None if id is None or id == "" else values.name(id, "donor id")
        if text is None or (donor := self.named_donors.get(text)) is None:
            years = values.bounded(age, "donor age", 150, self.weights.decimal_mark)
            donor = DraftDonor(text or self.pairs[pair].id, values.blood_group(blood), years, [], {})
            self.donors.append(donor)
            if text is not None:
                self.named_donors[text] = donor
        if pair not in donor.pairs:
            donor.pairs.append(pair)
            self.donors_of[pair].append(donor)
        return donor

    def find(self, id: object) -> int:
        return find_pair(self.position, id)

    def add_arc(self, source: object, target: object, weight: object = 1, donor: object = None) -> None:
        candidates = self.donors_of[self.find(source)]
        if donor not in (None, ""):
            named = [known for known in candidates if known.id == values.name(donor, "donor")]
            if not named:
                hint = suggest(str(donor), [known.id for known in candidates])
                raise InputError(f"{quoted(donor)} is not a donor of pair {quoted(source)}. {hint}")
            candidates = named
        receiver = self.find(target)
        if self.pairs[receiver].altruist:
            raise InputError(f"{quoted(target)} is an altruist and cannot receive. Remove this arc.")
        self.give(candidates[0], receiver, weight)

    def give(self, donor: DraftDonor, target: int, weight: object) -> None:
        exact = self.weights[str(weight)]
        if donor.gives.setdefault(target, exact) != exact:
            raise InputError(
                f"the arc from {quoted(donor.id)} to {quoted(self.pairs[target].id)} has two weights. Keep one."
            )

    def name_donors(self) -> None:
        """An unnamed donor takes her pair's id, with + added while it is taken, whatever the order of the pairs."""
        taken, clashing = self.named_donors, []
        for donor in self.donors:
            if taken.setdefault(donor.id, donor) is not donor:
                clashing.append(donor)
        for donor in sorted(clashing, key=lambda donor: donor.id):
            while taken.setdefault(donor.id, donor) is not donor:
                donor.id += "+"

    def build(self) -> Pool:
        self.name_donors()
        limits.require(sum([len(donor.gives) for donor in self.donors]), limits.ARCS, "arcs")
        if self._players and self._unowned:
            raise InputError(f"{quoted(self._unowned[0])} has no player, though others do. Give it one.")
        if self.player_key and self.pairs and not self._players:
            raise InputError(f"no column or property is called {quoted(self.player_key)}. Check its name.")
        scale = 1
        for weight in self.weights.values():
            while scale % weight.denominator:
                scale *= 10
        donors = []
        for draft in self.donors:
            gives = draft.gives
            if scale > 1:
                gives = {target: w.numerator * (scale // w.denominator) for target, w in gives.items()}
            if len(draft.pairs) == 1:
                gives.pop(draft.pairs[0], None)
            donors.append(Donor(draft.id, tuple(draft.pairs), gives, draft.blood, draft.age))
        pool = Pool(tuple(self.pairs), tuple(donors), self.players, scale, bool(self._players))
        require_one_owner(pool)
        return pool

    def cpra_from_fractions(self) -> None:
        """Read cPRA as 0 to 1, unless a value shows that the file uses per cent."""
        if 0 < max([pair.cpra for pair in self.pairs if pair.cpra], default=0) <= 1:
            self.pairs = [replace(p, cpra=round(p.cpra * 100, 10)) if p.cpra else p for p in self.pairs]


def require_one_owner(pool: Pool) -> None:
    for donor in pool.donors:
        if len(donor.pairs) > 1 and len({pool.pairs[pair].player for pair in donor.pairs}) > 1:
            with at(f"donor {quoted(donor.id)}"):
                raise InputError("serves patients of different players. Give those patients one player.")
