"""Make one pool of the tables in a file and in the files that go with it."""

from kegsim.game.errors import InputError, at, quoted
from kegsim.scenarios.pools.formats.builder import DRAWN_ARCS, PoolBuilder
from kegsim.scenarios.pools.formats.opened import NotAPool, PoolFile
from kegsim.scenarios.pools.formats.tables import families, kinds
from kegsim.scenarios.pools.formats.tables.arcs import add_arcs, only_rules_out
from kegsim.scenarios.pools.formats.tables.finding import Contents
from kegsim.scenarios.pools.formats.tables.history import Events, is_of_events
from kegsim.scenarios.pools.formats.tables.people import People, has_hla, note_joined
from kegsim.scenarios.pools.formats.tables.table import Table
from kegsim.scenarios.text.names import listed


def read_tables(file: PoolFile, builder: PoolBuilder) -> None:
    contents = Contents(builder)
    if not contents.add_file(file):
        contents.require_columns()
        raise NotAPool(contents.unknown_layout())
    known_arcs = _add_companions(file, contents)
    contents.require_columns()
    events = Events(contents.tables)
    people, arcs = kinds.sort_tables(contents.tables, known_arcs, bool(contents.grids))
    if builder.reading.arcs and not people:
        raise InputError("has arcs of its own. Leave out --arcs, which goes with a table of pairs.")
    typed = has_hla(people)
    bars = [table for table in arcs if people and only_rules_out(table, typed and not builder.reading.arcs)]
    arcs = [table for table in arcs if table not in bars]
    has_arcs = bool(arcs or contents.grids)
    joined = People(people, builder, has_arcs)
    for table in (*bars, *arcs):
        add_arcs(table, joined.directory, rules_out=table in bars)
    for add_grid in contents.grids:
        add_grid(joined.directory)
    note_joined(arcs, builder)
    events.read(joined.directory)
    if not has_arcs and not typed:
        _require_medical_data(builder)
        builder.lacks_arcs = True
        builder.note(f"has no table of arcs, so {DRAWN_ARCS} from blood groups, cPRA and the seed.")
    builder.roster = joined.roster()
    joined.directory.drop_barred()


def _add_companions(file: PoolFile, contents: Contents) -> list[Table]:
    """Add the files that hold what `file` lacks. Returns the tables that were given as arcs."""
    builder, reading = contents.builder, contents.builder.reading
    family, others = families.relatives(file.stored_name, file.folder.names)
    own_role = next(role for role, name in family.items() if name == file.stored_name)
    unread = {role: name for role, name in family.items() if role != own_role}
    named_for_arcs = own_role in families.ARCS and not file.is_workbook
    known_arcs = list(contents.tables) if named_for_arcs else []
    people, has_arcs = kinds.first_look([table for table in contents.tables if not is_of_events(table)])
    has_arcs = has_arcs or bool(contents.grids) or (named_for_arcs and not people)

    def add(companion: PoolFile, required: str) -> list[Table]:
        before = len(contents.tables)
        contents.first_headings = []
        with at(companion.stored_name):
            companion.text  # noqa: B018 (a fault in the text is named with its file)
        if not contents.add_file(companion, companion.stored_name):
            if not required:
                builder.leave_unread("files beside it", companion.stored_name)
                return []
            raise InputError(
                f"{companion.stored_name}: has no row of headings with {required}; its first row is "
                f"{listed(contents.first_headings)}. Rename them, or say which is which with --column KEY=HEADING."
            )
        return contents.tables[before:]

    def beside(role: str, required: str) -> list[Table]:
        with at(name := unread.pop(role)):
            companion = file.companion(name)
        if role not in ("pairs", "arcs", ""):
            builder.note_case("these files beside it are read with it", name)
        return add(companion, required)

    arcs_wanted = "columns 'from' and 'to'"
    if reading.arcs:
        with at(reading.arcs.name):
            given = PoolFile.at(reading.arcs, builder.note, companion=True)
        if file.is_workbook:
            _leave_own_arcs(contents)
        known_arcs = add(given, arcs_wanted)
    elif not has_arcs and (role := next((role for role in families.ARCS if role in unread), None)):
        known_arcs = beside(role, arcs_wanted if role == "arcs" else "")
    # A table of pairs and one of arcs are a whole pool, as are a workbook's own sheets.
    whole = (file.is_workbook and people) or ("arcs" in family and not {"pairs", ""}.isdisjoint(family))
    if not people and (role := next((role for role in ("pairs", "") if role in unread), None)) is not None:
        beside(role, "a column 'pair'")
    for role in families.PEOPLE[2:] if not whole else ():
        if role in unread and (role not in ("roster", "nodes") or not people):
            beside(role, "")
    for role in families.DETAILS:
        if role in unread and (role == "positives" or not (has_arcs or known_arcs)):
            beside(role, "")
    for role in families.EVENTS:
        if role in unread:
            beside(role, "")
    used = {path.name for path in (reading.arcs, reading.players_file) if path}
    for name in (*unread.values(), *others):
        if name not in used:
            builder.leave_unread("files beside it", name)
    return known_arcs


def _leave_own_arcs(contents: Contents) -> None:
    """--arcs replaces the arcs that a workbook holds."""
    own = [table for table in contents.tables if not is_of_events(table) and kinds.first_look([table])[1]]
    if own or contents.grids:
        contents.builder.note("its own arcs are not read, since another file is given for them.")
    contents.tables = [table for table in contents.tables if table not in own]
    contents.grids = []


def _require_medical_data(builder: PoolBuilder) -> None:
    for pair, donors in zip(builder.pairs, builder.donors_of, strict=True):
        lacking = (
            []
            if pair.altruist
            else [key for key, value in (("patient_blood", pair.blood), ("cpra", pair.cpra)) if value is None]
        )
        lacking += ["donor_blood"] * (not all(donor.blood for donor in donors))
        if lacking:
            unread = f" {' '.join(note for note in builder.notes.texts() if 'not read' in note)}".rstrip()
            raise InputError(
                f"there is no table of arcs, and pair {quoted(pair.id)} lacks {' and '.join(lacking)}, without which "
                "they cannot be drawn. Name the table with --arcs, fill that in, or say which heading holds it with "
                f"--column {lacking[0]}=HEADING.{unread and ' Note the' + unread}"
            )
