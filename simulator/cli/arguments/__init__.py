"""The commands and their flags."""

import argparse
import os
from collections.abc import Sequence

from kegsim.game.errors import InputError, quoted, suggest
from kegsim.simulator.cli.arguments import fitting, pool_files, questions, studies
from kegsim.simulator.cli.arguments.kinds import Parser


def _commands() -> tuple[Parser, dict[str, Parser]]:
    parser = Parser(
        prog="kegsim",
        usage="kegsim SCENARIO [--out DIR] | kegsim COMMAND ...",
        description="Compare kidney exchange designs under self-interested provinces. Try: kegsim canada",
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", prog="kegsim")

    def command(name: str, module: str, summary: str) -> Parser:
        added = subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        added.set_defaults(module=module)
        return added

    for group in (studies, questions, pool_files, fitting):
        group.add_commands(command)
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
