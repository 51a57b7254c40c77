"""The command that fits a scenario to a registry."""

import json
import shlex
import textwrap
from argparse import Namespace
from typing import Any

from kegsim.scenarios.history.rates import Estimate
from kegsim.simulator.cli.inspection import aligned
from kegsim.simulator.cli.pool_files import reading_options
from kegsim.simulator.fitting import api
from kegsim.simulator.fitting.scenario_file import with_interval

_OPTIONS = (
    "as_of",
    "since",
    "years",
    "replications",
    "days_per_round",
    "max_cycle",
    "max_chain",
    "check",
    "check_from",
    "mechanism",
)
_FIGURES = {
    "arrivals_per_year": "pairs arriving a year",
    "altruists_per_year": "altruists arriving a year",
    "departures_per_year": "departures for each year waited",
    "deaths_per_year": "  by death",
    "other_departures_per_year": "  for other reasons",
    "transplants_per_year": "transplants for each year waited",
    "inactive_spells_per_year": "inactive spells for each active year",
    "inactive_days": "days in a spell",
    "failure_probability": "chance that an offer fails",
}
_OUTCOMES = {"transplant": "transplanted", "death": "died", "other": "left"}


def _shown(part: dict[str, Any], name: str) -> str:
    return "not in the file" if part[name] is None else with_interval(Estimate(part[name], *part["intervals"][name]))


def _describe(summary: dict[str, Any]) -> list[str]:
    rows = [(title, _shown(summary, name)) for name, title in _FIGURES.items()]
    bands, outcomes = summary["failures_by_cpra"], summary["within_a_year"]
    rows += [(f"  from a cPRA of {low}%", _shown(bands, low)) for low in bands["intervals"] if len(bands) > 2]
    rows += [(f"share {_OUTCOMES[key]} within a year", _shown(outcomes, key)) for key in outcomes["intervals"]]
    lines = [
        "On {as_of}, {waiting} pairs wait, {inactive} of them inactive, and {altruists} altruist(s).".format(**summary),
        "",
        f"Estimates since {summary['since']}, with 95% intervals",
        *aligned(rows),
    ]
    if len(players := summary["players"]) > 1:
        arriving = [(name, *(_shown(own, key) for key in own["intervals"])) for name, own in players.items()]
        lines += ["", "Arrivals a year", *aligned([("province", "pairs", "altruists"), *arriving])]
    bullet = textwrap.TextWrapper(100, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False)
    lines += ["", "What the file could not tell"]
    lines += map(bullet.fill, summary["assumed"])
    return (
        [*lines, "", textwrap.fill(summary["check"]["verdict"], 100, break_on_hyphens=False)]
        if "check" in summary
        else lines
    )


def fit(arguments: Namespace) -> None:
    options = {name: getattr(arguments, name) for name in _OPTIONS}
    summary = api.fit(arguments.registry, arguments.out, **options, **reading_options(arguments))
    arguments.accepted()
    if arguments.json:
        print(json.dumps(summary))
        return
    print(*_describe(summary), "", sep="\n")
    print(
        f"Check: {arguments.check}" if arguments.check else "To test the fit on the later years, add --check PAGE.html."
    )
    if arguments.out:
        print(f"Wrote {arguments.out}. Run it with: kegsim {shlex.quote(str(arguments.out))}")
    else:
        print("To write a scenario, add --out SCENARIO.yaml.")
