"""The command that estimates a table of points."""

from argparse import Namespace
from dataclasses import asdict

from kegsim.simulator.cli import text
from kegsim.simulator.study.marginal_products import estimate_points
from kegsim.simulator.study.workers import all_cores


def points(arguments: Namespace) -> None:
    arguments.accepted()
    table = estimate_points(arguments.scenario, arguments.replications, workers=all_cores())
    if arguments.json:
        print(text.as_json({kind: asdict(row) for kind, row in table.items()}))
        return
    headings = ["class", "arrivals a run", "chance matched", "marginal product", "points", "95% margin"]
    rows = [[kind, *(None if v is None else f"{v:.2f}" for v in asdict(row).values())] for kind, row in table.items()]
    known = ", ".join(f"{kind}: {row.points:.2f}" for kind, row in table.items() if row.points is not None)
    print(f"{text.table([headings, *rows])}\n\nFor a scenario's mechanisms:\n- {{name: points, table: {{{known}}}}}")
