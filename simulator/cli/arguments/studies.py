"""The flags of the commands about scenarios and their results."""

from pathlib import Path

from kegsim.simulator.cli.arguments.kinds import AddCommand, add_force, number_in

_EXPORTS = {
    "xlsx": "a workbook of the answer and all the tables",
    "latex": "each of the report's tables as LaTeX",
    "pdf": "each figure as PDF",
    "png": "each figure as PNG, with its title",
}


def add_commands(command: AddCommand) -> None:
    run = command("run", "studies", "run or resume a scenario; the word 'run' may be left out")
    run.add_argument("scenario", metavar="SCENARIO", help="a YAML file, or a shipped scenario's name")
    run.add_argument("--out", "-o", type=Path, metavar="DIR", help="the folder for results (results/NAME)")
    where = run.add_mutually_exclusive_group()
    where.add_argument("--workers", **number_in(int, 1, 1024), help="processes (all cores)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    report = command("report", "studies", "rebuild a folder's tables and report, and export them to DIR/exports")
    report.add_argument("folder", type=Path, metavar="DIR")
    for kind, what in _EXPORTS.items():
        report.add_argument(f"--{kind}", dest="formats", action="append_const", const=kind, help=f"export {what}")
    report.add_argument("--force", action="store_true", help="replace an export even if it has been edited")
    explain = command("explain", "explaining", "tell one round of one run in words; needs 'trace: true'")
    explain.add_argument("folder", type=Path, metavar="DIR")
    explain.add_argument("--round", required=True, **number_in(int, 1), help="counted from the end of the warm-up")
    explain.add_argument("--mechanism", "-m", metavar="LABEL", help="the design (the first that is not alone)")
    explain.add_argument("--replication", default=1, **number_in(int, 1), help="the replication (1)")
    explain.add_argument(
        "--point", action="append", default=[], metavar="KEY=VALUE", help="a swept key's value; may be repeated"
    )
    validate = command("validate", "studies", "check a scenario, count its runs and estimate their time")
    validate.add_argument("scenario", metavar="SCENARIO")
    validate.add_argument("--no-estimate", action="store_true", help="skip the few seconds of trial rounds")
    init = command("init", "studies", "write a commented scenario")
    init.add_argument("file", nargs="?", type=Path, default=Path("scenario.yaml"), metavar="FILE")
    add_force(init)
    command("schema", "studies", "print the JSON Schema of scenarios")
    command("scenarios", "studies", "list the shipped scenarios")
    command("mechanisms", "studies", "list mechanisms with their traits and options").add_argument(
        "--json", action="store_true"
    )
    view = command("view", "viewing", "open the interactive page, on this machine only")
    view.add_argument("scenario", nargs="?", default="canada", metavar="SCENARIO")
    view.add_argument("--port", default=8765, **number_in(int, 1, 65535))
    view.add_argument("--no-browser", action="store_true", help="only print the address")
