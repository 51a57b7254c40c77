"""Read pool files."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kegsim.game.errors import InputError, at
from kegsim.game.market import Pool
from kegsim.game.rules import require_choice
from kegsim.scenarios.history.reasons import chosen_reasons
from kegsim.scenarios.pools.formats import format_of, tables
from kegsim.scenarios.pools.formats.builder import PoolBuilder, Reading, Source, log
from kegsim.scenarios.pools.formats.notes import Notes
from kegsim.scenarios.pools.formats.opened import Archive, Folder, NotAPool, PoolFile, unpacked_name
from kegsim.scenarios.pools.formats.tables import families
from kegsim.scenarios.pools.players import Split, assign_from_file, split_pool
from kegsim.scenarios.text import dates
from kegsim.scenarios.text.names import listed

if TYPE_CHECKING:
    from kegsim.scenarios.schema.pool_file import FileSettings

# How a side file's name ends, and how the name of its pool does.
_SIDE_FILES = {
    "_w": ("",),
    "_players": ("",),
    "_details.input": (".input",),
    ".ndds": (".input", ".ginput"),
    ".gndds": (".ginput", ".input"),
    ".dat": (".wmd",),
}


def read_pool(
    path: str | Path,
    *,
    players: Split | None = None,
    players_file: str | Path | None = None,
    player_column: str | None = None,
    arcs: str | Path | None = None,
    decimals: int | None = None,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    reasons: Mapping[str, str] | None = None,
    seed: int = 0,
) -> Pool:
    """Read a pool in any supported format, and log whatever is left unread.

    `seed` drives the split among `players`, and drawn arcs. `columns` maps keys such as `pair` to the file's headings.
    """
    source = read_with_options(
        Path(path), players, players_file, player_column, arcs, decimals, columns, date_order, reasons
    )
    if source.pool.has_dates:
        log.warning(
            "%s: its arrival and departure dates are not used here, so all pairs are matched at once. "
            "A scenario with days_per_round replays them.",
            path,
        )
    return complete(source, players, seed)


def read_with_options(
    path: Path,
    players: Split | None,
    players_file: str | Path | None = None,
    player_column: str | None = None,
    arcs: str | Path | None = None,
    decimals: int | None = None,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    reasons: Mapping[str, str] | None = None,
    quiet: bool = False,
    history: bool = False,
) -> Source:
    """Check the options of a command or of `read_pool`, and read the file."""
    if sum(option is not None for option in (players, players_file, player_column)) > 1:
        raise InputError("players are assigned in two ways. Keep one of players, players_file, player_column.")
    if date_order is not None:
        require_choice("date order", date_order, dates.ORDERS)
    if columns:
        from kegsim.scenarios.pools.formats.tables.headings import chosen_columns

        columns = chosen_columns(columns)
    side, arcs = (None if name is None else Path(name) for name in (players_file, arcs))
    reading = Reading(
        side, player_column, arcs, decimals, columns or {}, date_order, history, chosen_reasons(reasons or {})
    )
    source = _source(path, reading, path, players_file)
    return source if quiet else _logged(source)


def read_scenario_source(file: str, settings: "FileSettings", folder: Path, history: bool) -> Source:
    """The pool that a scenario in `folder` names. Notes call files as the scenario does."""
    side, arcs = (folder / name if name else None for name in (settings.players_file, settings.arcs))
    columns = {key: heading or "" for key, heading in (settings.columns or {}).items()}
    reading = Reading(
        side,
        settings.player_column,
        arcs,
        settings.decimals,
        columns,
        settings.date_order,
        history,
        settings.reasons or {},
    )
    return _logged(_source(folder / file, reading, file, settings.players_file))


def _logged(source: Source) -> Source:
    for note in source.notes:
        log.warning("%s", note)
    return source


def _source(path: Path, reading: Reading, label: object, players_label: object) -> Source:
    columns = reading.columns
    if reading.players_file:
        reading = replace(reading, columns={key: heading for key, heading in columns.items() if key != "player"})
    with at(path):
        source = _read(Folder(path.parent), path.name, reading)
    source = replace(source, notes=tuple(f"{label}: {note}" for note in source.notes))
    if reading.players_file:
        pool, notes = assign_from_file(source, reading.players_file, columns)
        source = replace(source, pool=pool, notes=(*source.notes, *(f"{players_label}: {note}" for note in notes)))
    return source


def complete(source: Source, players: Split | None, seed: int) -> Pool:
    """The pool with all its arcs, and with what the file leaves to chance drawn."""
    pool = source.pool
    if source.lacks_arcs or source.roster or source.offers:
        from kegsim.scenarios.pools.file_arcs import arcs_of

        pool = replace(pool, arcs=arcs_of(source, seed)(range(len(pool.donors)), range(len(pool.pairs))))
    return split_pool(pool, players, seed)


def _main_file(folder: Folder, name: str) -> str | None:
    """The pool that a side file belongs to."""
    name = unpacked_name(name)
    for side, mains in _SIDE_FILES.items():
        if name.lower().endswith(side) and name.lower() != side:
            return next(filter(None, (folder.find(name[: -len(side)] + ending) for ending in mains)), None)
    return None


def _read(folder: Folder, name: str, reading: Reading) -> Source:
    builder = PoolBuilder(reading)
    file = PoolFile(folder, _main_file(folder, name) or name, builder.note)
    if file.ending in (".ndds", ".gndds"):
        raise InputError("holds only altruists. Put its .input file beside it, and name that.")
    if file.archive and not file.is_workbook and not isinstance(folder, Archive):
        return _read_archive(file.archive, reading)
    reader = format_of(file) or tables
    if reading.arcs and reader.NAME != tables.NAME:
        raise InputError("has arcs of its own. Leave out --arcs, which goes with a table of pairs.")
    reader.read(file, builder)
    pool = builder.build()
    notes, columns = tuple(builder.notes.texts()), tuple(dict.fromkeys(builder.columns_read))
    return Source(
        pool,
        builder.lacks_arcs,
        notes,
        reader.NAME,
        columns,
        builder.roster,
        frozenset(builder.left_out),
        builder.offers(),
        frozenset(builder.departed_donors),
    )


def _read_archive(archive: Archive, reading: Reading) -> Source:
    """The one pool in a zip file."""
    if archive.has("content.xml") and archive.has("mimetype"):
        raise NotAPool("is an OpenDocument file. Save it as .xlsx or as CSV.")
    sources, passed_over = {}, {}
    for name in _pool_files(archive):
        try:
            with at(name):
                sources[name] = _read(archive, name, reading)
        except NotAPool as error:
            passed_over[name] = error
        if len(sources) > 1:
            raise InputError(f"holds several pools, such as {listed(sources)}. Unpack it, and name one or the folder.")
    if not sources:
        raise next(iter(passed_over.values()), NotAPool("is empty. Check that it was saved or copied whole."))
    (source,) = sources.values()
    notes = Notes()
    notes.withhold(source.pool)
    for name in passed_over:
        notes.unread("files in it", name)
    return replace(source, notes=(*source.notes, *notes.texts()))


def read_pools(paths: Iterable[Path], **options: Any) -> list[tuple[Path, Pool]]:
    """Files, and the pools in folders. A folder's other files are passed over with a note."""
    found = []
    for path in paths:
        if not os.path.isdir(path):
            found.append((path, read_pool(path, **options)))
            continue
        before = len(found)
        with at(path):
            names = _pool_files(Folder(path))
        for inside in map(path.joinpath, names):
            try:
                found.append((inside, read_pool(inside, **options)))
            except NotAPool:
                log.warning("%s: passed over, since it is in no pool format.", inside)
        if len(found) == before:
            raise InputError(f"{path}: holds no pool files. Name a pool, or the folder that holds them.")
    return found


def _pool_files(folder: Folder) -> list[str]:
    """A folder's files, without those that only go with another."""
    names = folder.names
    return [name for name in names if _main_file(folder, name) is None and families.head_of(name, names) == name]
