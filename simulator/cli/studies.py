"""The commands about scenarios and their results."""

import inspect
import json
import sys
import textwrap
from argparse import Namespace
from importlib import metadata
from typing import TYPE_CHECKING, Any, get_args

from kegsim.game.errors import InputError
from kegsim.game.plugins import options_of
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios.schema.loading import load_scenario
from kegsim.scenarios.schema.scenario import json_schema
from kegsim.scenarios.schema.shipped import FOLDER, shipped_scenarios
from kegsim.scenarios.text import files
from kegsim.simulator.cli import text
from kegsim.simulator.study.folders import default_folder, locked, require_free
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.running import execute
from kegsim.simulator.study.store import Store
from kegsim.simulator.study.timing import estimate, require_few_arcs
from kegsim.simulator.study.workers import all_cores

if TYPE_CHECKING:
    from kegsim.simulator.report.exports.folder import Exports

_FAILURES_SHOWN = 20
_FURTHER_TRAITS = {"stateful": "carries state across rounds", "needs_blood_groups": "needs blood groups"}
_UNITS = (("day", 86_400), ("hour", 3600), ("minute", 60))
#: For starting the workers and drawing the report.
_OVERHEAD_SECONDS = 4


def run(arguments: Namespace) -> int:
    plan = Plan(*load_scenario(arguments.scenario))
    folder = arguments.out or default_folder(plan)
    require_free(folder, plan)
    arguments.accepted()
    with execute(plan, folder, arguments.workers or all_cores(), arguments.scheduler, True) as (store, failures):
        if failures and store.empty and all(failure.bad_input for _, failure in failures):
            raise InputError(f"{plan.origin.label}: {failures[0][0]}: {failures[0][1].reason}")
        for name, failure in failures[:_FAILURES_SHOWN]:
            print(f"failed: {name}: {failure.reason}", file=sys.stderr)
        if not store.empty:
            _summarise(store)
    if failures:
        whole = "the" if plan.policies or plan.candidates else store.planned
        print(f"{len(failures)} of {whole} runs failed. The same command tries them again.", file=sys.stderr)
    return 1 if failures else 0


def report(arguments: Namespace) -> None:
    from kegsim.simulator.report.exports.folder import Exports

    store = Store.open(arguments.folder)
    exports = Exports(store.folder, arguments.formats or (), arguments.force)
    # A study that is under way may be looked at.
    with locked(store.folder, required=False):
        _summarise(store, exports)
    for path in exports.paths:
        print(f"Exported: {path}")


def _summarise(store: Store, exports: "Exports | None" = None) -> None:
    from kegsim.simulator.report.publishing import publish
    from kegsim.simulator.report.terminal import paragraphs

    print(*paragraphs(publish(store, exports), text.table), f"Report: {store.folder / 'report.html'}", sep="\n\n")


def _duration(seconds: float) -> str:
    """To two significant figures, in a unit that suits."""
    unit, length = next(((unit, length) for unit, length in _UNITS if seconds >= 2 * length), ("second", 1))
    amount = max(int(float(f"{seconds / length:.2g}")), 1)
    return f"{amount:,} {unit}{'s' * (amount != 1)}"


def _running_time(plan: Plan) -> str:
    if (found := estimate(plan)) is None:
        return "The running time could not be estimated, since a trial run failed. Run the scenario to see why."

    seconds, complete = found

    def time_for(replications: int) -> str:
        runs = replications * plan.runs_a_replication
        return _duration(seconds * runs / min(all_cores(), runs) + _OVERHEAD_SECONDS)

    cores = f"{all_cores()} core{'s' * (all_cores() != 1)}"
    most = f", or {time_for(plan.looks[-1])} if it needs every replication" if len(plan.looks) > 1 else ""
    if plan.policies:
        a_run, looks = seconds / all_cores(), plan.policies.looks
        ends = dict.fromkeys(_duration(a_run * plan.policies.first_switches * look) for look in (looks[0], looks[-1]))
        most += f"; then {' to '.join(ends)} for each step of the long game, if its runs take as long"
    if search := plan.candidates:
        runs = len(plan.points) * (search.settings.trials * search.replications + 2 * search.confirm)
        most += f"; then {_duration(seconds * runs / all_cores())} for the search, if its runs take as long"
    return (
        f"Estimated running time on {cores}: {'about' if complete else 'at least'} {time_for(plan.looks[0])}"
        f"{most}. That is judged from the first rounds; later ones are slower if the waiting list grows."
    )


def validate(arguments: Namespace) -> None:
    plan = Plan(*load_scenario(arguments.scenario))
    require_few_arcs(plan)
    with plan.origin.at():
        running_time = None if arguments.no_estimate else _running_time(plan)
    arguments.accepted()
    cases = {"case": len(plan.scenario.cases)} if plan.scenario.cases else {}
    swept = len(plan.points) // cases.get("case", 1)
    counts = {"mechanism": len(plan.designs), **cases, "swept point": swept, "replication": plan.looks[0]}
    factors = " x ".join(f"{count} {what}{'s' * (count != 1)}" for what, count in counts.items())
    size = plan.looks[0] * plan.runs_a_replication
    print(f"{plan.origin.label} is valid. It makes {size} run{'s' * (size != 1)}: {factors}.")
    if len(plan.looks) > 1:
        print(f"To reach its precision it may go on to {plan.looks[-1]} replications.")
    if plan.policies:
        switches, looks = plan.policies.first_switches, plan.policies.looks
        each = " to ".join(map(str, sorted({looks[0], looks[-1]})))
        print(f"The long game's first step tries {switches} switch{'es' * (switches != 1)}, in {each} runs each.")
    if search := plan.candidates:
        trials = f"{search.settings.trials} trials of {search.replications} replications"
        print(f"The search then makes {trials}, and confirms the winner on {search.confirm} fresh ones.")
    if running_time:
        print(running_time)


def init(arguments: Namespace) -> None:
    if not arguments.force:
        files.refuse_existing(arguments.file)
    files.write_text(arguments.file, files.read_text(FOLDER / "template.txt"))
    print(f"Wrote {arguments.file}. Edit it, then run: kegsim {arguments.file}")


def schema(arguments: Namespace) -> None:
    print(json.dumps(json_schema(), indent=2))


def version(arguments: Namespace) -> None:
    print(f"kegsim {metadata.version('kegsim')}")


def scenarios(arguments: Namespace) -> None:
    rows = [[name, load_scenario(path)[0].description] for name, path in shipped_scenarios().items()]
    print(text.table(rows, left=2))


def _described(name: str) -> dict[str, Any]:
    mechanism = MECHANISMS.find(name)
    summary, _, source = (inspect.getdoc(mechanism) or "").partition("\n\n")
    options = {
        option: {
            "default": None if default is inspect.Parameter.empty else default,
            "choices": [choice for choice in get_args(kind) if isinstance(choice, str)],
        }
        for option, (kind, default) in options_of(mechanism).items()
    }
    about = {"name": name, "summary": summary, "source": " ".join(source.split())}
    return about | vars(mechanism.traits) | {"options": options}


def mechanisms(arguments: Namespace) -> None:
    for entry in map(_described, MECHANISMS.names()):
        if arguments.json:
            print(json.dumps(entry, default=str))
            continue
        traits = ["decentralized" if entry["decentralized"] else "centralized"]
        traits += ["randomised" if entry["randomised"] else "deterministic"]
        traits += [words for trait, words in _FURTHER_TRAITS.items() if entry[trait]]
        players = entry["players"] or (f"up to {entry['max_players']}" if entry["max_players"] else "any number of")
        lengths = "2-way exchanges" if entry["two_way_only"] else "any cycles and chains"
        share = [f"at least {entry['share_of_optimum']} of the optimum"] * bool(entry["share_of_optimum"])
        lines = {
            "traits": ", ".join(traits),
            "defined for": f"{lengths}; {players} players; {', '.join(entry['objectives'])}",
            "promises": ", ".join([*entry["promises"], *share]).replace("_", " "),
            "options": "; ".join(
                f"{key}: {' | '.join(option['choices']) or 'a value'} (default {option['default']})"
                for key, option in entry["options"].items()
            ),
            "source": entry["source"],
        }
        print(f"{entry['name']}: {entry['summary']}")
        for heading, line in lines.items():
            if line:
                print(textwrap.fill(line, 100, initial_indent=f"  {heading:<13}", subsequent_indent=" " * 15))
        print()
