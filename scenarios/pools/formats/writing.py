"""Write pool files."""

import re
from pathlib import Path

from kegsim.game import limits
from kegsim.game.errors import InputError, at
from kegsim.game.market import Pool
from kegsim.game.rules import require_choice
from kegsim.scenarios.pools.formats import glasgow, graphs, health, native
from kegsim.scenarios.pools.formats.builder import log
from kegsim.scenarios.pools.formats.tables import writing as tables
from kegsim.scenarios.text import files
from kegsim.scenarios.text.names import natural

TARGETS = ("json", "csv", "graphml", "kep_solver")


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
        texts = {path: graphs.dumps(pool)}
    else:
        texts = {path: native.dumps(pool) if to == "json" else glasgow.dumps(pool)}
    if not force:
        files.refuse_existing(*texts)
    for target, text in reversed(texts.items()):
        files.write_text(target, text)
        if target.stat().st_size > limits.FILE_BYTES:
            log.warning("%s: has over %s bytes, so kegsim cannot read it back.", target, f"{limits.FILE_BYTES:,}")
    for loss in _losses(pool, to):
        log.warning("%s: %s", path, loss)
    return list(texts)


def _losses(pool: Pool, to: str) -> list[str]:
    losses = []
    if to != "json" and health.is_known(pool):
        losses.append("this format cannot hold the columns of the LKDPI. Write kegsim's JSON to keep them.")
    if to in ("csv", "kep_solver") and pool.named_players:
        appearing = list(dict.fromkeys(pair.player for pair in pool.pairs))
        if len(appearing) < len(pool.players):
            losses.append("this format cannot hold players who have no pairs; they are left out.")
        if (order := [pool.players[player] for player in pool.player_order]) != sorted(order, key=natural):
            losses.append("this format cannot hold the order of the players, which breaks lexicographic ties.")
    if to in ("graphml", "kep_solver") and max(pool.arcs.listed("weight"), default=0) >= 10**15:
        losses.append("this format cannot hold weights of more than 15 digits; they are rounded.")
    if to in ("graphml", "kep_solver") and any(pair.compatible for pair in pool.pairs):
        losses.append("this format cannot say which pairs are compatible; they are written as any other.")
    if to == "kep_solver":
        if pool.named_players:
            losses.append("kep_solver has no players. They are kept as a property, which it ignores.")
        if pool.has_dates:
            losses.append("kep_solver counts periods, so each day is one. A pair who never leaves is given 100 years.")
        if "failure" in pool.arcs.columns:
            losses.append("this format holds no chances of failure, except that a dated pool lists those that are 1.")
        if any(len(donor.pairs) > 1 for donor in pool.donors):
            losses.append("a donor serves several patients. The file says so, but kep_solver refuses that.")
        if any(
            pool.pairs[donor.pairs[0]].altruist and donor.id != pool.pairs[donor.pairs[0]].id for donor in pool.donors
        ):
            losses.append("this format knows an altruist only by the donor's id.")
    return losses
