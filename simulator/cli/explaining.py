"""The command that explains one round of one run."""

import logging
import textwrap
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress

from kegsim.game.errors import InputError, at, quoted, suggest
from kegsim.scenarios.text import values
from kegsim.scenarios.text.names import printable
from kegsim.simulator.report.explanation import explanation
from kegsim.simulator.report.wording import counted
from kegsim.simulator.study.store import Store

_WIDTH = 100

_log = logging.getLogger("kegsim")


def _design(store: Store, label: str | None) -> int:
    """By default, the first design in which provinces cooperate."""
    if label is None:
        design = next((d for d, described in enumerate(store.designs) if described["name"] != "alone"), 0)
        if len(store.labels) > 1:
            _log.warning("This is %s. --mechanism chooses among: %s.", store.labels[design], ", ".join(store.labels))
        return design
    if label in store.labels:
        return store.labels.index(label)
    alike = [design for design, other in enumerate(store.labels) if values.word(other) == values.word(label)]
    if len(alike) != 1:
        raise InputError(f"has no design {quoted(label)}. {suggest(label, store.labels)}")
    return alike[0]


def _is_value(text: str, value: object) -> bool:
    if isinstance(value, int | float) and not isinstance(value, bool):
        with suppress(ValueError):
            return float(text) == value
    return "".join(text.casefold().split()) == "".join(str(value).casefold().split())


def _point(store: Store, wanted: Sequence[str]) -> int:
    """The first swept point with these values; one with strategic play, if there is a choice."""
    swept = [point["swept"] for point in store.points]
    points, keys = list(range(len(swept))), {key.casefold(): key for key in swept[0]}
    for entry in wanted:
        name, equals, text = (part.strip() for part in entry.partition("="))
        if not keys:
            raise InputError("its scenario sweeps nothing. Remove --point.")
        if not equals or name.casefold() not in keys:
            raise InputError(f"--point {quoted(entry)} is not a swept KEY=VALUE. {suggest(name, swept[0])}")
        key = keys[name.casefold()]
        choices = [str(swept[point][key]) for point in points]
        if not (points := [point for point in points if _is_value(text, swept[point][key])]):
            raise InputError(f"has no runs in which {key} is {quoted(text)}. {suggest(text, choices)}")
    point = min(points, key=lambda point: store.points[point]["truthful"])
    if len(points) > 1:
        _log.warning("This is the swept point %s. --point KEY=VALUE chooses another.", store.point_name(point))
    return point


def _wrapped(line: str) -> str:
    indent = "    " * line.startswith(" ")
    return textwrap.fill(printable(line), _WIDTH, subsequent_indent=indent, break_on_hyphens=False)


def explain(arguments: Namespace) -> None:
    store = Store.open(arguments.folder)
    with at(store.folder):
        key = (_point(store, arguments.point), _design(store, arguments.mechanism), arguments.replication)
        if not store.setting(key[0], "trace"):
            raise InputError("was made without a trace. Set 'trace: true' in the scenario, and run it again.")
        made = store.stopped.get(key[:2], store.replications)
        limits = {"round": store.setting(key[0], "rounds"), "replication": made}
        for name, most in limits.items():
            if getattr(arguments, name) > most:
                raise InputError(f"has only {counted(most, name)}. Choose a --{name} from 1 to {most}.")
        rows = store.load(key)
        if rows is None or not {"transplants", "withheld"} <= rows.keys():
            raise InputError("lacks that run, which is unfinished or damaged. Run the scenario again to make it.")
    arguments.accepted()
    paragraphs = explanation(store, key, rows, arguments.round)
    print(*("\n".join(map(_wrapped, lines)) for lines in paragraphs), sep="\n\n")
