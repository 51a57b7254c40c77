"""Kinds of values that flags take."""

import argparse
import math
from collections.abc import Callable
from typing import Any, NoReturn

from kegsim.game.errors import InputError, quoted, suggest
from kegsim.scenarios.text.values import refuse_ambiguous_count


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}{'' if message.endswith(('.', '?')) else '.'} See '{self.prog} --help'.")


def one_of(*choices: str) -> dict[str, Any]:
    def convert(text: str) -> str:
        choice = text.strip().lower().replace("-", "_").replace("sensitized", "sensitised")
        if choice not in choices:
            raise argparse.ArgumentTypeError(f"unknown value {quoted(text)}. {suggest(text, choices)}")
        return choice

    return {"type": convert, "metavar": "{" + ",".join(choices) + "}"}


def number_in(kind: Callable[[str], float], lowest: float, highest: float = 10**9) -> dict[str, Any]:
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


def split(text: str) -> int | list[str] | dict[str, float]:
    """3, or North,South, or North=60,South=40, or 60,40."""
    parts = [part.strip() for part in text.split(",")]
    try:
        refuse_ambiguous_count(text)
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


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace the output file if it exists")


#: Adds a command, given its name, the module of cli/ that runs it, and a summary.
AddCommand = Callable[[str, str, str], Parser]
