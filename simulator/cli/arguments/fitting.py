"""The flags of fit."""

from pathlib import Path

from kegsim.game import limits
from kegsim.simulator.cli.arguments.kinds import AddCommand, number_in
from kegsim.simulator.cli.arguments.pool_files import add_reading


def add_commands(command: AddCommand) -> None:
    fit = command("fit", "fitting", "estimate a registry's rates, and write a scenario for its next years")
    fit.add_argument("registry", type=Path, metavar="REGISTRY")
    fit.add_argument("--out", "-o", type=Path, metavar="SCENARIO", help="the scenario to write; it must be a new file")
    fit.add_argument("--json", action="store_true", help="print one line of JSON")
    fit.add_argument("--as-of", metavar="DATE", help="the date of extraction; the file's last by default")
    fit.add_argument("--since", metavar="DATE", help="use only the time after this date")
    fit.add_argument("--years", type=float, default=5, metavar="N", help="how far the scenario looks ahead (5)")
    fit.add_argument("--replications", default=20, **number_in(int, 1, limits.RUNS), help="of the scenario (20)")
    rules = fit.add_argument_group("the programme's rules")
    rules.add_argument("--days-per-round", type=float, metavar="DAYS", help="between match runs (a quarter)")
    rules.add_argument("--max-cycle", **number_in(int, 2, limits.CYCLE_LENGTH), help="pairs in the longest cycle (3)")
    rules.add_argument("--max-chain", **number_in(int, 0, limits.CHAIN_LENGTH), help="transplants in a chain (2)")
    check = fit.add_argument_group("checking the fit")
    check.add_argument("--check", type=Path, metavar="PAGE", help="write an HTML page that tests it on the later years")
    check.add_argument("--check-from", metavar="DATE", help="where those start; the last third, at most three years")
    check.add_argument("--mechanism", default="central", metavar="NAME", help="the design in use then (central)")
    add_reading(fit)
