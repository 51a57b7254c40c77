"""Tables of arcs, whose rows may name pairs, or donors and patients."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache, partial
from typing import Generic, TypeVar

from kegsim.game.errors import InputError, at, quoted
from kegsim.scenarios.pools.formats.builder import DraftDonor, PoolBuilder, unknown_name
from kegsim.scenarios.pools.formats.tables.sheets import Sheet
from kegsim.scenarios.pools.formats.tables.table import Table, shape
from kegsim.scenarios.text import values
from kegsim.scenarios.text.names import Names, listed

Found = TypeVar("Found")
#: Stands for a patient who is not in the pool.
LEFT_OUT = -1
_POSITIVE = re.compile(r"(weak(ly)?|strong(ly)?)? ?(pos(iti(ve|f|v|vo))?\.?|\++(ve)?|p)|incompatible|fail(ed)?")
_NEGATIVE = re.compile(r"n[eé]g(ati(ve|f|v|vo))?\.?|[-−–](ve)?|compatible|pass(ed)?")
_BY_CELL = re.compile(r"([tb]( ?cell)? ?([-+]|pos(itive)?|neg(ative)?)[ ,;/]*){1,2}")
_NAMED_FOR_EXCLUSIONS = re.compile(
    r"(?<![a-z])(incompatib[a-z]+|(not|non).?compatible|positives?|pos.?(xm|cross)[a-z]*|exclu(ded|sions?)|forbidden"
    r"|unacceptables?|declined|refused|rejected|failed|blocked|barred|avoids?|ruled.?out|do.?not)(?![a-z])(?!.?pairs)"
)
_NAMED_FOR_GIFTS = re.compile(r"(?<![a-z])(arcs?|edges?|(?<!cross.)match|compatib)")
_UNTESTED = re.compile(r"pending|not ?(done|tested)|untested|n[dt]|n\.d\.|tbd")


class Lookup(dict[str, Found], Generic[Found]):
    """What each spelling in a column stands for, worked out once."""

    def __init__(self, find: Callable[[str], Found]) -> None:
        self.find = find

    def __missing__(self, cell: str) -> Found:
        found = self[cell] = self.find(cell)
        return found


class Directory:
    """Who is meant by each name that an arc may use. With `implied`, the arcs alone say which pairs there are."""

    def __init__(self, builder: PoolBuilder, implied: bool) -> None:
        self.builder, self.implied = builder, implied
        self.pairs: dict[str, int] = {}
        self.patients: dict[str, int] = {}
        self.donors: dict[str, DraftDonor] = {}
        self.donor_of_pair: dict[str, DraftDonor] = {}
        self.barred: set[tuple[DraftDonor, int]] = set()
        #: Stands for any donor who takes no part.
        self.nobody = DraftDonor("", None, None, [LEFT_OUT], {})

    def leave_out(self, key: str, id: str) -> None:
        """Arcs may still name someone who takes no part."""
        if key == "donor_id":
            self.donors[id] = self.nobody
        else:
            self.builder.left_out.add(id)
            (self.pairs if key == "pair" else self.patients)[id] = LEFT_OUT
            if key == "pair":
                self.donor_of_pair[id] = self.nobody

    def pair(self, id: str, altruist: bool = False) -> int:
        """An implied pair, added when it is first named."""
        if (known := self.builder.pair_names.get(id := values.name(id, "pair id"))) is None:
            known = self.pairs[id] = self.builder.add_pair(id, altruist=altruist)
            self.donor_of_pair[id] = self.builder.add_donor(known)
        return known

    def add_implied(self, givers: Collection[str], receivers: Collection[str], sheet: Sheet) -> None:
        """The pairs of a matrix. A row with no column of its own is an altruist."""
        columns = Names(dict.fromkeys(receivers))
        if not any(map(columns.spelling, givers)):
            raise unpaired(sheet, givers, receivers)
        for id in filter(None, givers):
            if self.builder.pairs[self.pair(id, altruist=columns.spelling(id) is None)].altruist:
                self.builder.note_case("rows with no column of their own are read as altruists")
        for id in receivers:
            self.pair(id)

    def _lookup(self, what: str, kinds: list[Mapping[str, Found]], names: Callable[[], Iterable[str]]) -> Lookup[Found]:
        """Where kinds of ids overlap, as donor 3 and pair 3, a column holds the kind that fits most of its names."""
        known: dict[str, Found] = {}
        if any(known.setdefault(name, found) != found for kind in kinds for name, found in kind.items()):
            used = set(names())
            known = dict(max(kinds, key=lambda kind: len(used & kind.keys())))
        spellings = Names(known, self.builder.respelt)

        def find(cell: str) -> Found:
            if (found := spellings.get(name := values.name(cell, f"{what} id"))) is None:
                raise unknown_name(what, name, known)
            return found

        return Lookup(find)

    def givers(self, by_donor: bool, names: Callable[[], Iterable[str]]) -> Lookup[DraftDonor]:
        donors_of = self.builder.donors_of
        of_patient = {
            name: self.nobody if pair == LEFT_OUT else donors_of[pair][0] for name, pair in self.patients.items()
        }
        kinds: list[Mapping[str, DraftDonor]] = [self.donor_of_pair, of_patient]
        kinds.insert(0 if by_donor else 1, self.donors)
        return self._lookup("donor" if by_donor else "pair", kinds, names)

    def receivers(self, by_patient: bool, names: Callable[[], Iterable[str]]) -> Lookup[int]:
        if by_patient and self.patients:
            return self._lookup("patient", [self.patients, self.pairs], names)
        return self._lookup("pair", [self.pairs, self.patients], names)

    def named_donor(self, usual: DraftDonor, name: str) -> DraftDonor:
        """The donor of that name, of a pair whose first donor is `usual`."""
        if self.implied:
            return self.builder.add_donor(usual.pairs[0], name)
        if usual is self.nobody:
            return usual
        labelled = self.donors.get(f"{self.builder.pairs[usual.pairs[0]].id}-{name}")
        if labelled or self.donors.get(name) is self.nobody:
            return labelled or self.nobody
        pair = next((p for p in usual.pairs if any(d.id == name for d in self.builder.donors_of[p])), usual.pairs[0])
        return self.builder.donor_of(pair, name)

    def are_patients(self, names: list[str]) -> bool:
        return all(name in self.patients and name not in self.donors for name in names)

    def are_donors(self, names: list[str]) -> bool:
        return all(name in self.donors and name not in self.patients for name in names)

    def give(self, donor: DraftDonor, receiver: int, weight: str) -> None:
        if receiver != LEFT_OUT and donor is not self.nobody:
            self.builder.give(donor, self.builder.receiver(receiver), weight)

    def drop_barred(self) -> None:
        """A positive crossmatch rules an arc out, whatever other rows say."""
        for donor, receiver in self.barred:
            donor.gives.pop(receiver, None)
        if self.barred:
            self.builder.note(
                f"{len(self.barred)} row(s) with a positive crossmatch, or marked incompatible, are no arcs."
            )


def unpaired(sheet: Sheet, givers: Iterable[str], receivers: Iterable[str]) -> InputError:
    return InputError(
        sheet.about(f"names donors ({listed(givers, 2)}) and patients ({listed(receivers, 2)}), ")
        + "but nothing says who is paired with whom. Add a table of pairs with the columns donor_id and patient_id."
    )


def crossmatch_is_positive(cell: str, heading: str) -> bool | None:
    """None if it was not tested. Yes and no mean something only under a heading such as 'crossmatch positive'."""
    text = cell.lower()
    stated = re.findall("positive|negative", heading.lower())
    if len(stated) == 1 and values.is_flag(text):
        return values.flag(text, heading) == (stated == ["positive"]) if text or stated == ["positive"] else None
    if _BY_CELL.fullmatch(text):
        return "+" in text or "pos" in text
    if _POSITIVE.fullmatch(text) or _NEGATIVE.fullmatch(text):
        return bool(_POSITIVE.fullmatch(text))
    if values.missing(text) or _UNTESTED.fullmatch(text):
        return None
    raise InputError(f"the crossmatch {quoted(cell)} could mean a reaction or none. Write positive or negative.")


def _bars(table: Table, index: int, cell: str) -> bool:
    """Whether a cell under 'crossmatch' or 'compatible' rules its arc out."""
    heading, cell = table.headings[index], table.checked(cell, index)
    if index in table.columns.get("crossmatch", ()):
        if (positive := crossmatch_is_positive(cell, heading)) is None:
            table.builder.note(table.sheet.about(f"rows with no result under {quoted(heading)} rule nothing out."))
        return bool(positive)
    if cell.lower() in ("compatible", "incompatible"):
        return cell.lower() == "incompatible"
    return values.flag(cell, quoted(heading)) == values.word(heading).removeprefix("is").startswith("incompatible")


def is_named_for_exclusions(name: str) -> bool:
    return bool(_NAMED_FOR_EXCLUSIONS.search(name.lower()))


def only_rules_out(table: Table, beside_hla: bool) -> bool:
    """Whether a table takes arcs away and gives none. Beside HLA, a laboratory's results cover only what it tested."""
    tests = [index for key in ("crossmatch", "compatible") for index in table.columns.get(key, ())]
    if not tests and is_named_for_exclusions(table.sheet.name):
        return True
    if beside_hla and not table.has("weight", "compatible") and not _NAMED_FOR_GIFTS.search(table.sheet.name.lower()):
        if not tests:
            raise InputError(
                table.sheet.about("could list who can give or who cannot, since the roster has HLA. ")
                + "Call it 'Arcs' or 'Positive crossmatches', or add a column 'crossmatch'."
            )
        return True
    with at(table.sheet.label or table.sheet.name):
        return bool(tests and table.sample) and all(
            any(_bars(table, i, cells[i]) for i in tests) for _, cells in table.rows()
        )


def require_compatibilities(sheet: Sheet) -> None:
    """Refuse arcs from a sheet or file whose name says that it lists those who cannot give."""
    if is_named_for_exclusions(sheet.name):
        raise InputError(
            sheet.about(f"its name, {quoted(sheet.name)}, says that it lists who cannot give, ")
            + "but its entries would be read as arcs. List them with a column 'crossmatch' that says positive, "
            "or rename it if they are compatible."
        )


def add_arcs(table: Table, directory: Directory, rules_out: bool = False) -> None:
    builder = table.builder
    builder.weights.decimal_mark = table.decimal_mark
    source, target = table.take("from", "donor_id"), table.take("to", "patient_id")
    assert source is not None
    assert target is not None
    donor = table.take("donor_id") if table.has("from") else None
    weight, failure = table.take("weight"), table.take("failure")
    # Gephi says of each edge whether it is directed.
    direction = table.take("type") if {*map(str.lower, table.sampled("type"))} & {"directed", "undirected"} else None
    tests = [(i, cache(partial(_bars, table, i))) for key in ("crossmatch", "compatible") for i in table.take_all(key)]
    if not (tests or rules_out):
        require_compatibilities(table.sheet)

    def column(index: int) -> Iterable[str]:
        return (cells[index] for _, cells in table.rows())

    if directory.implied:
        _add_named_pairs(table, source, target, directory)
    givers = directory.givers(not table.has("from"), partial(column, source))
    receivers = directory.receivers(not table.has("to"), partial(column, target))
    giver_of = Lookup(lambda cell: givers[table.checked(cell, source)])
    receiver_of = Lookup(lambda cell: receivers[table.checked(cell, target)])
    weights = Lookup(lambda cell: builder.weights[table.checked(cell, weight or 0)])
    no_patients = {LEFT_OUT, *(index for index, pair in enumerate(builder.pairs) if pair.altruist)}
    marked = {*table.sheet.hidden, *table.sheet.struck}
    for number, cells in table.rows():
        try:
            barred = any([bars(cells[index]) for index, bars in tests]) if tests else rules_out  # noqa: C419
            if number in marked and (mark := table.mark(number, hidden_counts=barred)):
                builder.note_case(f"rows that are {mark} take no part", table.sheet.place(number))
                continue
            giver, receiver = giver_of[cells[source]], receiver_of[cells[target]]
            if donor is not None and cells[donor]:
                giver = directory.named_donor(giver, table.checked(cells[donor], donor))
            if barred and giver is not directory.nobody:
                by_pair = donor is None and table.has("from") and cells[source] in directory.pairs
                directory.barred.update(
                    (d, receiver) for d in (builder.donors_of[giver.pairs[0]] if by_pair else [giver])
                )
            if barred or rules_out or giver is directory.nobody:
                continue
            exact = 1 if weight is None else weights[cells[weight]]
            if receiver in no_patients or giver.gives.setdefault(receiver, exact) is not exact:
                directory.give(giver, receiver, "1" if weight is None else cells[weight])
            if failure is not None and receiver not in giver.fails and receiver != LEFT_OUT:
                builder.add_failure(giver, receiver, table.checked(cells[failure], failure))
            if direction is not None and cells[direction].lower() == "undirected" and giver.pairs[0] not in no_patients:
                directory.give(giver_of[cells[target]], giver.pairs[0], "1" if weight is None else cells[weight])
        except InputError as error:
            raise InputError(f"{table.sheet.place(number)}: {error}") from None
    own_pairs = rules_out and not tests and all(receiver in giver.pairs for giver, receiver in directory.barred)
    if own_pairs and directory.barred and not re.search("cross|xm|pos", table.sheet.name.lower()):
        raise InputError(
            table.sheet.about("its name says that it lists who is ruled out, but it names whole pairs. ")
            + "Hide or remove it, and give those pairs the status inactive."
        )
    if (
        weight is None
        and not rules_out
        and len(table.headings) > 2 + len(tests) + (donor is not None) + (failure is not None)
    ):
        builder.note(table.sheet.about("no column is called 'weight', so every arc weighs 1."))
    table.note_unread()


def _add_named_pairs(table: Table, source: int, target: int, directory: Directory) -> None:
    """The pairs that a table of arcs implies. Donors and patients with ids of their own imply none."""
    givers: dict[str, int] = {}
    receivers: dict[str, int] = {}
    for number, cells in table.rows():
        if cells[source] not in givers or cells[target] not in receivers:
            with at(table.sheet.place(number)):
                for seen, index in ((givers, source), (receivers, target)):
                    seen[cells[index]] = directory.pair(table.checked(cells[index], index))
    by_people = not table.has("from")
    on_both_sides = set(givers.values()) & set(receivers.values())
    if 2 * len(on_both_sides) < min(len(givers), len(receivers)):
        two_series = set(map(shape, givers)).isdisjoint(map(shape, receivers)) and "9" in shape(min(givers))
        if by_people or two_series:
            raise unpaired(table.sheet, givers, receivers)
    if by_people:
        table.builder.note("there is no table of pairs, so a donor and a patient with the same id are read as a pair.")
