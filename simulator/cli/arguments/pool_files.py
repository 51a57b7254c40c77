"""The flags for reading and writing pool files."""

import argparse
from pathlib import Path

from kegsim.game.errors import quoted
from kegsim.simulator.cli.arguments.kinds import AddCommand, add_force, number_in, one_of, split


def _column(text: str) -> tuple[str, str]:
    key, sign, heading = text.partition("=")
    if not sign:
        raise argparse.ArgumentTypeError(
            f"{quoted(text)} has no =. Write a key and a heading, as in pair='Case number'"
        )
    return key.strip(), heading


def _reason(text: str) -> tuple[str, str]:
    reason, sign, meaning = text.rpartition("=")
    if not sign:
        raise argparse.ArgumentTypeError(f"{quoted(text)} has no =. Write a reason and its meaning, as in R2=death")
    return reason.strip(), meaning


def add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the pool")
    players = group.add_mutually_exclusive_group()
    players.add_argument("--players", type=split, metavar="SPLIT", help="a seeded split: 3, or North=60,South=40")
    players.add_argument("--players-file", type=Path, metavar="FILE", help="a table with columns pair and player")
    players.add_argument("--player-column", metavar="NAME", help="the column or property that names players")
    group.add_argument("--arcs", type=Path, metavar="FILE", help="the table of arcs for a table of pairs")
    group.add_argument(
        "--column",
        type=_column,
        action="append",
        default=[],
        dest="columns",
        metavar="KEY=HEADING",
        help="the heading of the column that holds KEY, as in pair='Case number'; may be repeated",
    )
    group.add_argument(
        "--reason",
        type=_reason,
        action="append",
        default=[],
        dest="reasons",
        metavar="WORDS=MEANING",
        help="whether a reason for removal means transplant, death or other; may be repeated",
    )
    group.add_argument("--date-order", **one_of("dmy", "mdy", "ymd"), help="how to read dates such as 01/02/2024")
    group.add_argument("--decimals", **number_in(int, 0, 30), help="round weights to this many decimals")
    group.add_argument("--seed", type=int, default=0, metavar="N", help="fixes splits, ties and samples (0)")


def add_writing(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", "-o", type=Path, metavar="FILE", help="the file to write")
    parser.add_argument("--to", **one_of("json", "csv", "graphml", "kep_solver"), help="by default, as its ending says")
    add_force(parser)


def add_commands(command: AddCommand) -> None:
    generate = command("generate", "pool_files", "write a generated pool; JSON on stdout by default")
    generate.add_argument(
        "generator", nargs="?", default="canada", **one_of("canada", "canada_registry", "uk", "saidman", "random")
    )
    generate.add_argument("--pairs", metavar="N", help="(100)")
    generate.add_argument("--altruists", metavar="N", help="(0)")
    generate.add_argument("--year", help="canada: 2009 to 2013 (2013)")
    generate.add_argument("--probability", metavar="P", help="random: the chance of each edge (0.1)")
    generate.add_argument("--players", type=split, metavar="SPLIT", help="15, or North=60,South=40")
    generate.add_argument("--seed", type=int, default=0, metavar="N")
    add_writing(generate)

    convert = command("convert", "pool_files", "change a pool's format")
    convert.add_argument("pool", type=Path, metavar="POOL")
    convert.add_argument(
        "target", nargs="?", type=Path, metavar="OUT", help="the file to write; JSON on stdout by default"
    )
    add_writing(convert)
    add_reading(convert)

    inspect = command("inspect", "pool_files", "show what is understood of a pool file")
    inspect.add_argument("pool", type=Path, metavar="POOL")
    inspect.add_argument("--json", action="store_true", help="print one line of JSON")
    add_reading(inspect)
