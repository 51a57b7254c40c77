"""Turn what any reader finds into a checked pool, with notes on what was left unread or guessed."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from kegsim.game import limits
from kegsim.game.arcs import Arcs
from kegsim.game.errors import InputError, at, quoted, suggest
from kegsim.game.market import SOLE_PLAYER, Donor, Pair, Pool
from kegsim.scenarios.history.facts import Offer
from kegsim.scenarios.medicine.facts import Roster
from kegsim.scenarios.pools.formats.notes import Notes
from kegsim.scenarios.pools.formats.owners import Players
from kegsim.scenarios.pools.formats.stays import Timeline
from kegsim.scenarios.text import values
from kegsim.scenarios.text.names import Names

log = logging.getLogger("kegsim")

PLAYER_KEYS = ("player", "province", "country", "hospital", "centre", "center", "region", "owner")
#: A report finds these words in a stored note, and repeats them on its first screen.
DRAWN_ARCS = "compatibilities were drawn at random"
Weight = int | Fraction
_LIFETIME = 150 * 366


@dataclass(frozen=True)
class Reading:
    """What the user says about how to read a file. `columns` maps keys to the file's headings."""

    players_file: Path | None = None
    player_column: str | None = None
    arcs: Path | None = None
    decimals: int | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    date_order: str | None = None
    #: Keep those who are no longer active, if the file says when they left.
    history: bool = False
    #: What the file's own reasons for removal mean.
    reasons: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Source:
    """A pool as its file has it. Take its arcs from `file_arcs`: they are drawn if it `lacks_arcs`, and its `roster`
    gives them or takes some away.

    `notes` name whatever was left unread, guessed or drawn. Each of `columns` is a table, a heading, and its key.
    """

    pool: Pool
    lacks_arcs: bool = False
    notes: tuple[str, ...] = ()
    format: str = ""
    columns: tuple[tuple[str, str, str], ...] = ()
    roster: Roster | None = None
    #: The ids of pairs and patients that the file lists, but that take no part.
    left_out: frozenset[str] = frozenset()
    offers: tuple[Offer, ...] = ()
    #: The donors whose rows have a departure.
    departed_donors: frozenset[str] = frozenset()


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
        percent = str(text).endswith("%")
        weight = Fraction(values.number(str(text).removesuffix("%"), "weight", self.decimal_mark)) / 100**percent
        if weight < 0:
            raise InputError(f"the weight {quoted(text)} is negative. Use 0 or more, or remove the arc.")
        if self.decimals is not None:
            weight = round(weight, self.decimals)
        exact: Weight = weight.numerator if weight.denominator == 1 else weight
        self[text] = exact
        return exact


@dataclass(slots=True, eq=False)
class DraftDonor:
    id: str
    blood: str | None
    age: float | None
    pairs: list[int]
    gives: dict[int, Any]
    fails: dict[int, float] = field(default_factory=dict)
    health: dict[str, Any] = field(default_factory=dict, kw_only=True)


def unknown_name(what: str, name: str, known: Mapping[str, object]) -> InputError:
    hint = suggest(name, known)
    cure = hint if hint.startswith("Did") else "Correct the id, or remove this entry."
    return InputError(f"{what} {quoted(name)} is not among the {what}s. {cure}")


def find_pair(position: dict[str, int] | Names[int], id: object) -> int:
    names = position if isinstance(position, Names) else Names(position)
    if (found := names.get(text := values.name(id, "pair id"))) is None:
        raise unknown_name("pair", text, names.exact)
    return found


class PoolBuilder:
    def __init__(self, reading: Reading | None = None) -> None:
        self.reading = reading = reading or Reading()
        self.columns = {key: heading for key, heading in reading.columns.items() if key != "player"}
        self.player_key = reading.player_column or reading.columns.get("player")
        self.player_keys = (values.word(self.player_key),) if self.player_key else PLAYER_KEYS
        self.unmatched_columns = {key for key, heading in self.columns.items() if heading}
        self.columns_read: list[tuple[str, str, str]] = []
        self.date_order = reading.date_order
        self.weights = Weights()
        self.weights.decimals = reading.decimals
        self.lacks_arcs = False
        self.roster: Roster | None = None
        self.left_out: set[str] = set()
        self.departed_donors: set[str] = set()
        self.players = Players()
        self.pairs: list[Pair] = []
        self.position: dict[str, int] = {}
        self.respelt: dict[str, str] = {}
        self.pair_names = Names(self.position, self.respelt)
        self.donors: list[DraftDonor] = []
        self.named_donors: dict[str, DraftDonor] = {}
        self.donors_of: list[list[DraftDonor]] = []
        self._offers: list[tuple[DraftDonor, int, bool, str]] = []
        self._unowned: list[str] = []
        self.notes = Notes()
        self.timeline = Timeline(self.notes)
        self.note, self.note_case, self.leave_unread = self.notes.add, self.notes.case, self.notes.unread

    def add_pair(
        self,
        id: object,
        player: object = None,
        altruist: bool = False,
        blood: object = None,
        cpra: object = None,
        age: object = None,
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
            owner = self.players.add(player)
        if altruist or (blood is None and cpra is None and age is None):
            self.pairs.append(Pair(text, owner, altruist))
        else:
            percent = values.bounded(self.at_bound(cpra), "cPRA", 100, ".")
            self.pairs.append(Pair(text, owner, False, self._blood_group(blood), percent, self._age(age, "patient")))
        self.position[text] = index
        self.donors_of.append([])
        return index

    def at_bound(self, cpra: object, place: str = "") -> object:
        """A cPRA without its per cent sign, and with 99 for >99."""
        if not isinstance(cpra, str):
            return cpra
        plain = cpra.replace("%", "").strip()
        if (bound := plain.lstrip("<>=\u2264\u2265~ ").removesuffix("+")) != plain:
            self.note_case("a cPRA given as a bound is read at that bound", place)
        return bound

    def _blood_group(self, value: object) -> str | None:
        group = values.blood_group(value)
        if group and group != value and "2" in str(value):
            self.note_case("blood subtypes are read as their main group, so A2 cannot give to O or B")
        return group

    def _age(self, value: object, whose: str) -> float | None:
        return values.bounded(values.without_years(value), f"{whose} age", 150, self.weights.decimal_mark)

    def add_health(self, pair: int, facts: Mapping[str, Any]) -> None:
        if facts and not self.pairs[pair].altruist:
            self.pairs[pair] = replace(self.pairs[pair], facts={**self.pairs[pair].facts, **facts})

    def mark_compatible(self, pair: int, flag: object) -> None:
        if flag is not None and values.flag(flag, "compatible_pair") and not (known := self.pairs[pair]).altruist:
            self.pairs[pair] = replace(known, facts={**known.facts, "compatible": True})
            self.note_case("compatible pairs take part only in a scenario, and only for a better kidney")

    def add_times(self, pair: int, days_waited: object, dialysis_days: object) -> None:
        """The days that a pair has already waited when it arrives, and those on dialysis before it was listed."""
        if waited := values.bounded(days_waited, "time waited", _LIFETIME, "."):
            self.pairs[pair] = replace(self.pairs[pair], days_waited=waited)
        if before := values.bounded(dialysis_days, "time on dialysis", _LIFETIME, ".", -_LIFETIME):
            self.pairs[pair] = replace(self.pairs[pair], dialysis_days=before)

    def add_stay(
        self,
        pair: int,
        arrival: object,
        departure: object,
        dialysis_start: object = None,
        place: str = "",
        reason: object = None,
    ) -> None:
        """Dates or day numbers, and the reason for removal, as written."""
        place = place or f"pair {quoted(self.pairs[pair].id)}"
        self.timeline.add_stay(pair, place, arrival, departure, dialysis_start, str(reason or ""))

    def add_offer(self, donor: DraftDonor, patient: int, failed: bool, day: str, place: str) -> None:
        self.timeline.add_offer(place, day)
        self._offers.append((donor, patient, failed, day))

    def add_failure(self, donor: DraftDonor, target: int, *chances: object) -> None:
        """Each is a further, independent chance that the transplant fails."""
        for chance in (str(chance).strip() for chance in chances if not values.missing(chance)):
            whole = 100 if chance.endswith("%") else 1
            share = (values.bounded(chance.removesuffix("%"), "chance of failure", whole, ".") or 0) / whole
            donor.fails[target] = round(1 - (1 - donor.fails.get(target, 0.0)) * (1 - share), 12)

    def add_donor(self, pair: int, id: object = None, blood: object = None, age: object = None) -> DraftDonor:
        """A donor named again for another pair serves both. An unnamed donor is never shared."""
        text = None if id is None or id == "" else values.name(id, "donor id")
        group, years = self._blood_group(blood), None if age is None else self._age(age, "donor")
        if text is None or (donor := self.named_donors.get(text)) is None:
            donor = DraftDonor(text or self.pairs[pair].id, group, years, [], {})
            self.donors.append(donor)
            if text is not None:
                self.named_donors[text] = donor
        elif group and donor.blood and group != donor.blood:
            raise InputError(f"donor {quoted(text)} has another blood group above. Give each donor her own id.")
        else:
            donor.blood, donor.age = donor.blood or group, years if donor.age is None else donor.age
        if pair not in donor.pairs:
            donor.pairs.append(pair)
            self.donors_of[pair].append(donor)
        return donor

    def find(self, id: object) -> int:
        return self.position[id] if type(id) is str and id in self.position else find_pair(self.pair_names, id)

    def donor_of(self, pair: int, name: object) -> DraftDonor:
        """The pair's donor of that name, or its first if none is named."""
        candidates = self.donors_of[pair]
        if name is None or name == "":
            return candidates[0]
        known = {donor.id: donor for donor in reversed(candidates)}
        if (donor := Names(known, self.respelt).get(values.name(name, "donor"))) is None:
            hint = suggest(str(name), known)
            raise InputError(f"{quoted(name)} is not a donor of pair {quoted(self.pairs[pair].id)}. {hint}")
        return donor

    def add_arc(
        self, source: object, target: object, weight: object = 1, donor: object = None, failure: object = None
    ) -> None:
        self.give(giver := self.donor_of(self.find(source), donor), pair := self.receiver(self.find(target)), weight)
        if failure is not None and pair not in giver.fails:
            self.add_failure(giver, pair, failure)

    def receiver(self, pair: int) -> int:
        if self.pairs[pair].altruist:
            raise InputError(f"{quoted(self.pairs[pair].id)} is an altruist and cannot receive. Remove this arc.")
        return pair

    def give(self, donor: DraftDonor, target: int, weight: object) -> None:
        exact = self.weights[str(weight)]
        known = donor.gives.setdefault(target, exact)
        if known is not exact and known != exact:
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

    def cpra_from_fractions(self) -> None:
        """Read cPRA as 0 to 1, unless a value shows that the file uses per cent."""
        if 0 < max([pair.cpra for pair in self.pairs if pair.cpra], default=0) <= 1:
            self.pairs = [replace(p, cpra=round(p.cpra * 100, 10)) if p.cpra else p for p in self.pairs]

    def build(self) -> Pool:
        self.name_donors()
        limits.require(sum([len(donor.gives) for donor in self.donors]), limits.ARCS, "arcs")
        players = self.players.names
        if players and self._unowned:
            raise InputError(f"{quoted(self._unowned[0])} has no player, though others do. Give it one.")
        absent = [self.player_key] if self.player_key and self.pairs and not players else []
        for heading in absent + [self.columns[key] for key in sorted(self.unmatched_columns)]:
            raise InputError(f"no column or property is called {quoted(heading)}. Check its name.")
        pairs = self.timeline.settled(self.pairs, self.date_order, self.reading.reasons)
        scale = 100 if self.lacks_arcs else 1
        for weight in self.weights.values():
            while scale % weight.denominator:
                scale *= 10
        donors = tuple(self._finished(draft, scale) for draft in self.donors)
        fails = [draft.fails for draft in self.donors]
        arcs = Arcs.of([draft.gives for draft in self.donors], **({"failure": fails} if any(fails) else {}))
        pool = Pool(
            tuple(pairs),
            donors,
            arcs,
            players or (SOLE_PLAYER,),
            scale,
            bool(players),
            self.timeline.calendar,
            self.players.tie_order,
        )
        require_one_owner(pool)
        self.notes.withhold(pool)
        self.note_spellings()
        return pool

    def offers(self) -> tuple[Offer, ...]:
        """Once the pool is built."""
        position, day_of = {donor: index for index, donor in enumerate(self.donors)}, self.timeline.day_of_offer
        return tuple(Offer(position[donor], pair, failed, day_of(day)) for donor, pair, failed, day in self._offers)

    def _finished(self, draft: DraftDonor, scale: int) -> Donor:
        gives = draft.gives
        if scale > 1:
            for target, weight in gives.items():
                gives[target] = weight.numerator * (scale // weight.denominator)
        if len(draft.pairs) == 1 and gives.pop(draft.pairs[0], None):
            self.note_case("arcs from a donor to her own patient are left out")
        return Donor(draft.id, tuple(draft.pairs), draft.blood, draft.age, facts=draft.health)

    def note_spellings(self) -> None:
        for message in self.players.notes():
            self.note(message)
        for _ in self.respelt:
            self.note_case("ids are matched despite their spelling")


def require_one_owner(pool: Pool) -> None:
    for donor in pool.donors:
        if len(donor.pairs) > 1 and len({pool.pairs[pair].player for pair in donor.pairs}) > 1:
            with at(f"donor {quoted(donor.id)}"):
                raise InputError("serves patients of different players. Give those patients one player.")
