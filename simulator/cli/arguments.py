"""The commands and their flags."""

import argparse
import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from kegsim.game.errors import InputError, quoted, suggest
from kegsim.game.rules import OBJECTIVES, TIES


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}{'' if message.endswith(('.', '?')) else '.'} See '{self.prog} --help'.")


def _one_of(*choices: str) -> dict[str, Any]:
    def convert(text: str) -> str:
        choice = text.strip().lower().replace("-", "_").replace("sensitized", "sensitised")
        if choice not in choices:
            raise argparse.ArgumentTypeError(f"unknown value {quoted(text)}. {suggest(text, choices)}")
        return choice

    return {"type": convert, "metavar": "{" + ",".join(choices) + "}"}


def _number(kind: Callable[[str], float], lowest: float, highest: float = 10**9) -> dict[str, Any]:
    def convert(text: str) -> float:
        try:
            value = kind(text)
        except ValueError:
            value = math.nan
        if not lowest <= value <= highest:
            what = "a whole number" if kind is int else "a number"
            raise argparse.ArgumentTypeError(f"{quoted(text)} is not {what} from {lowest} to {highest:,}")
        return value

    return {"type": convert, "metavar": "N" if kind is int else "SECONDS"}


def _players(text: str) -> int | list[str] | dict[str, float]:
    """3, or North,South, or North=60,South=40, or 60,40."""
    parts = [part.strip() for part in text.split(",")]
    try:
        if len(parts) == 1 and "=" not in text:
            return int(text)
        if all(part.replace(".", "").isdigit() for part in parts):
            parts = [f"P{number}={part}" for number, part in enumerate(parts, 1)]
        if not any("=" in part for part in parts):
            return parts
        shares = {name.strip(): float(share) for name, _, share in (part.rpartition("=") for part in parts)}
        if len(shares) == len(parts) and all(map(math.isfinite, shares.values())):
            return shares
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{quoted(text)} is not a split. Write 3, North,South or North=60,South=40.")


def _reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the pool")
    players = group.add_mutually_exclusive_group()
    players.add_argument("--players", type=_players, metavar="SPLIT", help="a seeded split: 3, or North=60,South=40")
    players.add_argument("--players-file", type=Path, metavar="FILE", help="a table with columns pair and player")
    players.add_argument("--player-column", metavar="NAME", help="the column or property that names players")
    group.add_argument("--arcs", type=Path, metavar="FILE", help="the table of arcs for a table of pairs")
    group.add_argument("--decimals", **_number(int, 0, 30), help="round weights to this many decimals")
    group.add_argument("--seed", type=int, default=0, metavar="N", help="fixes splits, ties and samples (0)")


def _question(parser: argparse.ArgumentParser, many: bool = True) -> None:
    parser.add_argument("pools", nargs="+" if many else 1, type=Path, metavar="POOL", help="a pool file or folder")
    parser.add_argument("--objective", default="count", **_one_of(*OBJECTIVES))
    parser.add_argument("--ties", **_one_of(*TIES), help="the agent's tie rule (pessimistic)")
    parser.add_argument("--max-cycle", type=int, default=2, metavar="N", help="pairs in the longest cycle (2)")
    parser.add_argument("--max-chain", type=int, default=0, metavar="N", help="patients in the longest chain (0)")
    parser.add_argument("--max-external-cycle", type=int, metavar="N", help="the longest cycle across players")
    parser.add_argument("--time-limit", **_number(float, 0), help="for each answer")
    parser.add_argument("--workers", **_number(int, 1, 1024), help="processes for several pools (all cores)")
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")
    _reading(parser)


def _mechanism(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    parser.add_argument("--mechanism", required=not default, default=default, metavar="NAME", help="or module:Class")
    parser.add_argument("--option", action="append", default=[], metavar="KEY=VALUE", help="one of its options")


def _force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace the output file if it exists")


def _drawing(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--draw", type=Path, metavar="FILE", help="draw the answer as .svg, .png or .pdf")
    _force(parser)


def _writing(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", "-o", type=Path, metavar="FILE", help="the file to write")
    parser.add_argument(
        "--to", **_one_of("json", "csv", "graphml", "kep_solver"), help="by default, as its ending says"
    )
    _force(parser)


def _commands() -> tuple[_Parser, dict[str, _Parser]]:
    parser = _Parser(
        prog="kegsim",
        usage="kegsim SCENARIO [--out DIR] | kegsim COMMAND ...",
        description="Compare kidney exchange designs under self-interested provinces. Try: kegsim canada",
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", prog="kegsim")

    def command(name: str, module: str, summary: str) -> _Parser:
        added = subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        added.set_defaults(module=module)
        return added

    run = command("run", "studies", "run or resume a scenario; the word 'run' may be left out")
    run.add_argument("scenario", metavar="SCENARIO", help="a YAML file, or a shipped scenario's name")
    run.add_argument("--out", "-o", type=Path, metavar="DIR", help="the folder for results (results/NAME)")
    where = run.add_mutually_exclusive_group()
    where.add_argument("--workers", **_number(int, 1, 1024), help="processes (all cores)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    command("report", "studies", "rebuild a folder's tables and report").add_argument(
        "folder", type=Path, metavar="DIR"
    )
    command("validate", "studies", "check a scenario and count its runs").add_argument("scenario", metavar="SCENARIO")
    init = command("init", "studies", "write a commented scenario")
    init.add_argument("file", nargs="?", type=Path, default=Path("scenario.yaml"), metavar="FILE")
    _force(init)
    command("schema", "studies", "print the JSON Schema of scenarios")
    command("scenarios", "studies", "list the shipped scenarios")
    command("mechanisms", "studies", "list mechanisms with their traits and options").add_argument(
        "--json", action="store_true"
    )
    view = command("view", "studies", "open the interactive page, on this machine only")
    view.add_argument("scenario", nargs="?", default="hiding", metavar="SCENARIO")
    view.add_argument("--port", default=8765, **_number(int, 1, 65535))
    view.add_argument("--no-browser", action="store_true", help="only print the address")

    _question(solve := command("solve", "pools", "the best equilibrium, or a proof that there is none"))
    solve.add_argument("--worst", action="store_true", help="the worst equilibrium, and the price of anarchy")
    solve.add_argument("--select", **_one_of("fairest", "sensitised", "fewest_external"), help="choose among the best")
    solve.add_argument("--list", nargs="?", const=100, **_number(int, 1), help="list up to N of the best (100)")
    solve.add_argument("--closest", action="store_true", help="if there is none, the outcome nearest to one")
    _drawing(solve)
    _question(check := command("check", "pools", "is this matching an equilibrium?"), many=False)
    check.add_argument("--matching", required=True, type=Path, metavar="FILE", help="a JSON list of exchanges a line")
    check.add_argument("--prove-best", action="store_true", help="go on until the deviation is proved first and best")
    _drawing(check)
    _question(match := command("match", "pools", "one mechanism, with truthful provinces"))
    _mechanism(match)
    _question(census := command("census", "pools", "the paper's table: how many matchings are equilibria"))
    examined = census.add_mutually_exclusive_group()
    examined.add_argument("--samples", default=1000, **_number(int, 0, 10**8), help="count: matchings to sample (1000)")
    examined.add_argument("--all", action="store_true", help="count: examine every maximum matching")
    census.add_argument("--k", default=1000, **_number(int, 1, 10**6), help="weight: the heaviest to examine (1000)")
    census.add_argument("--csv", "--out", dest="csv", type=Path, metavar="FILE", help="also write the table as CSV")
    _force(census)
    _question(audit := command("audit", "pools", "who gains by hiding pairs or misreporting weights"))
    _mechanism(audit)
    _question(coalitions := command("coalitions", "pools", "Shapley values, and who would do better by leaving"))
    _mechanism(coalitions, "central")
    coalitions.add_argument("--matching", type=Path, metavar="FILE", help="judge these matchings instead")

    generate = command("generate", "pools", "write a generated pool; JSON on stdout by default")
    generate.add_argument("generator", nargs="?", default="canada", **_one_of("canada", "saidman", "random"))
    generate.add_argument("--pairs", metavar="N", help="(100)")
    generate.add_argument("--altruists", metavar="N", help="(0)")
    generate.add_argument("--year", help="canada: 2009 to 2013 (2013)")
    generate.add_argument("--probability", metavar="P", help="random: the chance of each edge (0.1)")
    generate.add_argument("--players", type=_players, metavar="SPLIT", help="15, or North=60,South=40")
    generate.add_argument("--seed", type=int, default=0, metavar="N")
    _writing(generate)
    convert = command("convert", "pools", "change a pool's format")
    convert.add_argument("pool", type=Path, metavar="POOL")
    convert.add_argument(
        "target", nargs="?", type=Path, metavar="OUT", help="the file to write; JSON on stdout by default"
    )
    _writing(convert)
    _reading(convert)
    return parser, dict(subparsers.choices)


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser, commands = _commands()
    words = list(argv) or ["--help"]
    if words[0] == "--version":
        return argparse.Namespace(module="studies", command="version")
    if words[0] not in (*commands, "-h", "--help"):
        from kegsim.scenarios.schema.shipped import shipped_scenarios

        plain = words[0].replace("_", "").isalpha() and not os.path.exists(words[0])
        if plain and words[0] not in shipped_scenarios():
            hint = suggest(words[0], [*commands, *shipped_scenarios()])
            raise InputError(f"{quoted(words[0])} is no command, file or shipped scenario. {hint}")
        words.insert(0, "run")
    arguments, unknown = parser.parse_known_args(words)
    if unknown:
        flags = commands[arguments.command]._option_string_actions
        hint = f" {suggest(unknown[0].partition('=')[0], flags)}" if unknown[0].startswith("-") else ""
        commands[arguments.command].error(f"unknown argument {quoted(unknown[0])}.{hint}")
    return arguments
