"""The commands that read and write pool files."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from kegsim.game.errors import InputError
from kegsim.game.pool import Pool
from kegsim.scenarios.pools.formats import native
from kegsim.scenarios.pools.reading import read_pool, write_pool


def reading_options(arguments: Namespace) -> dict[str, Any]:
    names = ("players", "players_file", "player_column", "arcs", "decimals", "seed")
    return {name: getattr(arguments, name) for name in names}


def write_out(arguments: Namespace, pool: Pool, path: Path | None) -> None:
    if path is not None:
        written = write_pool(pool, path, arguments.to, force=arguments.force)
        sizes = f"{pool.patients} pairs, {pool.altruists} altruists"
        print(f"Wrote {' and '.join(map(str, written))}: {sizes}.", file=sys.stderr)
    elif arguments.to in (None, "json"):
        sys.stdout.write(native.dumps(pool))
    else:
        raise InputError(f"--to {arguments.to} needs a file to write. Name one with --out.")


def convert(arguments: Namespace) -> None:
    write_out(arguments, read_pool(arguments.pool, **reading_options(arguments)), arguments.target or arguments.out)
