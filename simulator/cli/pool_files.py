"""The commands that generate, convert and inspect pool files."""

import json
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from kegsim.game.errors import InputError, at
from kegsim.game.market import Pool
from kegsim.scenarios.pools.formats.builder import Source
from kegsim.scenarios.pools.reading import complete, read_with_options


def reading_options(arguments: Namespace) -> dict[str, Any]:
    names = ("players", "players_file", "player_column", "arcs", "decimals", "date_order", "seed")
    columns = dict(arguments.columns)
    if len(columns) < len(arguments.columns):
        raise InputError("--column is given twice for one key. Keep one.")
    return {name: getattr(arguments, name) for name in names} | {"columns": columns, "reasons": dict(arguments.reasons)}


def _read(arguments: Namespace, quiet: bool = False) -> Source:
    options = reading_options(arguments)
    del options["seed"]
    return read_with_options(arguments.pool, quiet=quiet, history=True, **options)


def _write_out(arguments: Namespace, pool: Pool, path: Path | None) -> None:
    from kegsim.scenarios.pools.formats import native
    from kegsim.scenarios.pools.formats.writing import write_pool

    if path is not None:
        written = write_pool(pool, path, arguments.to, force=arguments.force)
        sizes = f"{pool.patients} pairs, {pool.altruists} altruists"
        print(f"Wrote {' and '.join(map(str, written))}: {sizes}.", file=sys.stderr)
    elif arguments.to in (None, "json"):
        sys.stdout.write(native.dumps(pool))
    else:
        raise InputError(f"--to {arguments.to} needs a file to write. Name one with --out.")


def generate(arguments: Namespace) -> None:
    from kegsim.scenarios.pools.population import generate as draw

    settings = {name: getattr(arguments, name) for name in ("pairs", "altruists", "year", "probability", "players")}
    with at("generate"):
        pool = draw(arguments.generator, seed=arguments.seed, **settings)
    _write_out(arguments, pool, arguments.out)


def convert(arguments: Namespace) -> None:
    pool = complete(_read(arguments), arguments.players, arguments.seed)
    _write_out(arguments, pool, arguments.target or arguments.out)


def inspect(arguments: Namespace) -> None:
    from kegsim.simulator.cli import inspection

    summary = {
        "pool": arguments.pool.name,
        **inspection.summarise(_read(arguments, quiet=True), arguments.players, arguments.seed),
    }
    print(json.dumps(summary) if arguments.json else inspection.describe(summary))
