"""Read and write pool files."""

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kegsim.game.errors import InputError, at
from kegsim.game.pool import Pool
from kegsim.game.rules import require_choice
from kegsim.scenarios.pools.formats import arc_lists, glasgow, glasgow_xml, native, sheets, tables
from kegsim.scenarios.pools.formats.builder import NotAPool, PoolBuilder, Source, fields_of, log
from kegsim.scenarios.pools.players import Split, assign_from_file, split_pool
from kegsim.scenarios.text import documents, files

if TYPE_CHECKING:
    from kegsim.scenarios.schema.pool_file import FileSettings

TARGETS = ("json", "csv", "graphml", "kep_solver")
_YAML_POOL = re.compile(r"""^ *["']?(donors|data|arcs)["']? *:""", re.MULTILINE | re.IGNORECASE)
_SIDE_FILE = re.compile(r"(.+?)(_w|_players|\.ndds|\.dat)", re.IGNORECASE)


def read_pool(
    path: str | Path,
    *,
    players: Split | None = None,
    players_file: str | Path | None = None,
    player_column: str | None = None,
    arcs: str | Path | None = None,
    decimals: int | None = None,
    seed: int = 0,
) -> Pool:
    """Read a pool in any supported format. `seed` drives the split among `players`, and drawn arcs."""
    if sum(option is not None for option in (players, players_file, player_column)) > 1:
        raise InputError("players are assigned in two ways. Keep one of players, players_file, player_column.")
    return complete(read_source(Path(path), players_file, player_column, arcs, decimals), players, seed)


def read_source(
    path: Path,
    players_file: str | Path | None,
    player_column: str | None,
    arcs: str | Path | None,
    decimals: int | None,
    label: str | None = None,
) -> Source:
    builder = PoolBuilder(label or str(path), player_column, decimals)
    with at(path):
        lacks_arcs = _read(path, None if arcs is None else Path(arcs), builder)
        pool = builder.build()
    if lacks_arcs:
        builder.note("has no table of arcs, so they are drawn from blood groups, cPRA and the seed.")
    pool = assign_from_file(pool, Path(players_file)) if players_file else pool
    return Source(pool, lacks_arcs, tuple(builder.notes))


def read_scenario_source(file: str, settings: "FileSettings", folder: Path) -> Source:
    """The pool that a scenario in `folder` names. Notes call the file as the scenario does."""
    players_file, arcs = (folder / name if name else None for name in (settings.players_file, settings.arcs))
    return read_source(folder / file, players_file, settings.player_column, arcs, settings.decimals, file)


def complete(source: Source, players: Split | None, seed: int) -> Pool:
    """Draw what the file leaves to chance."""
    pool = source.pool
    if source.lacks_arcs:
        from kegsim.scenarios.pools.generators.draws import Crossmatch

        gifts = Crossmatch(seed)(pool.pairs, pool.donors)
        donors = tuple(replace(donor, gives=gives) for donor, gives in zip(pool.donors, gifts, strict=True))
        pool = replace(pool, donors=donors, scale=100)
    return pool if players is None else split_pool(pool, players, seed)


def _main_file(path: Path) -> Path | None:
    """The pool that a side file belongs to."""
    side = _SIDE_FILE.fullmatch(path.name)
    if side is None:
        return None
    ending = {".ndds": ".input", ".dat": ".wmd"}.get(side[2].lower(), "")
    return main if os.path.isfile(main := path.with_name(side[1] + ending)) else None


def _read(path: Path, arcs: Path | None, builder: PoolBuilder) -> bool:
    path = _main_file(path) or path
    if path.suffix.lower() == ".ndds":
        raise InputError("holds only altruists. Put its .input file beside it, and name that.")
    data = files.read_bytes(path)
    if data.startswith(sheets.WORKBOOK):
        return tables.read(sheets.workbook_sheets(data), path, arcs, builder)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise NotAPool("is an old or password-protected Excel file. Save it as a plain .xlsx or as CSV.")
    text = files.decode(data, path)
    start = text[:4096].lstrip()[:1]
    if not text or text.isspace():
        raise NotAPool("is empty. Check that it was saved or copied whole.")
    if start == "{" or (path.suffix.lower() == ".json" and start in "/`"):
        _read_document(documents.parse_json(text), builder)
    elif start == "<":
        root = documents.parse_xml(text)
        if root.tag.lower().endswith("graphml"):
            from kegsim.scenarios.pools.formats import graphs

            graphs.read_graphml(text, root, builder)
        else:
            glasgow.read(glasgow_xml.as_json(root), builder)
    elif arc_lists.COUNTS.match(text):
        arc_lists.read_counted(text, path, builder)
    elif arc_lists.PREFLIB.match(text):
        arc_lists.read_preflib(text, path, builder)
    elif path.suffix.lower() not in (".csv", ".tsv") and _YAML_POOL.search(text):
        _read_document(documents.parse_yaml(text), builder)
    else:
        return tables.read(sheets.text_sheets(text), path, arcs, builder)
    if arcs:
        raise InputError("has arcs of its own. Leave out --arcs, which goes with a table of pairs.")
    return False


def _read_document(parsed: Any, builder: PoolBuilder) -> None:
    document = fields_of(parsed, "the file")
    if str(document.get("format")).strip().lower() == native.FORMAT:
        native.read(document, builder)
    elif "data" in document or "donors" in document:
        glasgow.read(document, builder)
    else:
        raise NotAPool(
            f"is not a pool: it has no key 'data' or 'donors', and no \"format\": \"{native.FORMAT}\". "
            "See docs/formats.md."
        )


def read_pools(paths: Iterable[Path], **options: Any) -> list[tuple[Path, Pool]]:
    """Files, and the pools in folders. A folder's other files are passed over with a note."""
    found = []
    for path in paths:
        if not os.path.isdir(path):
            found.append((path, read_pool(path, **options)))
            continue
        before = len(found)
        for inside in _pool_files(path):
            try:
                found.append((inside, read_pool(inside, **options)))
            except NotAPool:
                log.warning("%s: passed over, since it is in no pool format.", inside)
        if len(found) == before:
            raise InputError(f"{path}: holds no pool files. Name a pool, or the folder that holds them.")
    return found


def _pool_files(folder: Path) -> list[Path]:
    """A folder's files in natural order, without those that only go with another."""
    with at(folder):
        try:
            found = [path for path in folder.iterdir() if path.is_file() and not path.name.startswith(".")]
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror}). Check the path.") from None
    sides = {tables.arcs_beside(path) for path in found if path.suffix.lower() in (".csv", ".tsv")}
    found = [path for path in found if path not in sides and _main_file(path) is None]
    return sorted(found, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(12), path.name))


def write_pool(pool: Pool, path: str | Path, to: str | None = None, *, force: bool = False) -> list[Path]:
    """Write a pool as `to`, or as the name's ending suggests, and log what that format cannot hold."""
    path = Path(path)
    if not path.name:
        raise InputError(f"{path}: is a folder. Name a file in it.")
    to = to or path.suffix.lower().removeprefix(".")
    if to not in TARGETS:
        with at(f"{path}: name the format with --to"):
            require_choice("format", to, TARGETS)
    if to == "csv":
        stem = re.sub("pairs$", "arcs", path.stem) if path.stem.endswith("pairs") else f"{path.stem}_arcs"
        texts = dict(zip((path, path.with_stem(stem)), tables.dumps(pool), strict=True))
    elif to == "graphml":
        from kegsim.scenarios.pools.formats import graphs

        texts = {path: graphs.dumps(pool)}
    else:
        texts = {path: native.dumps(pool) if to == "json" else glasgow.dumps(pool)}
    if not force:
        files.refuse_existing(*texts)
    for target, text in reversed(texts.items()):
        files.write_text(target, text)
    for loss in _losses(pool, to):
        log.warning("%s: %s", path, loss)
    return list(texts)


def _losses(pool: Pool, to: str) -> list[str]:
    losses = []
    if to in ("csv", "kep_solver") and pool.named_players:
        appearing = list(dict.fromkeys(pair.player for pair in pool.pairs))
        if len(appearing) < len(pool.players):
            losses.append("this format cannot hold players who have no pairs; they are left out.")
        if len(appearing) > 1 and (to == "kep_solver" or appearing != sorted(appearing)):
            losses.append("this format cannot hold the order of the players, which breaks lexicographic ties.")
    if to in ("graphml", "kep_solver") and any(w >= 10**15 for d in pool.donors for w in d.gives.values()):
        losses.append("this format cannot hold weights of more than 15 digits; they are rounded.")
    if to == "kep_solver":
        if pool.named_players:
            losses.append("kep_solver has no players. They are kept as a property, which it ignores.")
        if any(len(donor.pairs) > 1 for donor in pool.donors):
            losses.append("a donor serves several patients. The file says so, but kep_solver refuses that.")
        if any(
            pool.pairs[donor.pairs[0]].altruist and donor.id != pool.pairs[donor.pairs[0]].id for donor in pool.donors
        ):
            losses.append("this format knows an altruist only by the donor's id.")
    return losses
