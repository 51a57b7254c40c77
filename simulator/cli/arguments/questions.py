"""The flags of the questions about one pool."""

import argparse
from pathlib import Path

from kegsim.game import limits
from kegsim.game.rules import OBJECTIVES, TIES
from kegsim.simulator.cli.arguments.kinds import AddCommand, add_force, number_in, one_of
from kegsim.simulator.cli.arguments.pool_files import add_reading


def _question(parser: argparse.ArgumentParser, many: bool = True, ties: str | None = "pessimistic") -> None:
    _about_pools(parser, many)
    parser.add_argument("--ties", default=ties, **one_of(*TIES), help="the agent's tie rule (pessimistic)")


def _about_pools(parser: argparse.ArgumentParser, many: bool = True) -> None:
    parser.add_argument("pools", nargs="+" if many else 1, type=Path, metavar="POOL", help="a pool file or folder")
    parser.add_argument("--objective", default="count", **one_of(*OBJECTIVES))
    parser.add_argument("--max-cycle", type=int, default=2, metavar="N", help="pairs in the longest cycle (2)")
    parser.add_argument("--max-chain", type=int, default=0, metavar="N", help="patients in the longest chain (0)")
    parser.add_argument("--max-external-cycle", type=int, metavar="N", help="the longest cycle across players")
    parser.add_argument("--time-limit", **number_in(float, 0), help="for each answer")
    parser.add_argument("--workers", **number_in(int, 1, 1024), help="processes for several pools (all cores)")
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")
    add_reading(parser)


def _about_mechanism(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    _question(parser, ties=None)
    parser.add_argument("--mechanism", required=not default, default=default, metavar="NAME", help="or module:Class")
    parser.add_argument("--option", action="append", default=[], metavar="KEY=VALUE", help="one of its options")


def _drawing(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--draw", type=Path, metavar="FILE", help="draw the answer as .svg, .png or .pdf")
    add_force(parser)


def add_commands(command: AddCommand) -> None:
    _question(solve := command("solve", "pools", "the best equilibrium, or a proof that there is none"))
    solve.add_argument("--worst", action="store_true", help="the worst equilibrium, and the price of anarchy")
    solve.add_argument("--select", **one_of("fairest", "sensitised", "fewest_external"), help="choose among the best")
    solve.add_argument("--list", nargs="?", const=100, **number_in(int, 1), help="list up to N of the best (100)")
    solve.add_argument("--closest", action="store_true", help="if there is none, the outcome nearest to one")
    solve.add_argument("--correlated", action="store_true", help="also a lottery that no player would disobey")
    solve.add_argument("--patient-stable", action="store_true", help="only equilibria that no patients would leave")
    _drawing(solve)
    _question(check := command("check", "pools", "is this matching an equilibrium?"), many=False)
    check.add_argument("--matching", required=True, type=Path, metavar="FILE", help="a JSON list of exchanges a line")
    check.add_argument("--prove-best", action="store_true", help="go on until the deviation is proved first and best")
    check.add_argument("--rejection", action="store_true", help="also say who would reject it as a proposal, and how")
    check.add_argument("--patient-stable", action="store_true", help="also name the patients who would leave it")
    _drawing(check)
    _about_mechanism(command("match", "pools", "one mechanism, with truthful provinces"))
    _question(census := command("census", "pools", "the paper's table: how many matchings are equilibria"))
    examined = census.add_mutually_exclusive_group()
    examined.add_argument(
        "--samples", default=1000, **number_in(int, 0, 10**8), help="count: matchings to sample (1000)"
    )
    examined.add_argument("--all", action="store_true", help="count: examine every maximum matching")
    census.add_argument("--k", default=1000, **number_in(int, 1, 10**6), help="weight: the heaviest to examine (1000)")
    census.add_argument("--csv", "--out", dest="csv", type=Path, metavar="FILE", help="also write the table as CSV")
    add_force(census)
    _about_mechanism(command("audit", "pools", "who gains by hiding pairs or misreporting weights"))
    coalitions = command("coalitions", "pools", "Shapley values, and who would do better by leaving")
    _about_mechanism(coalitions, "central")
    coalitions.add_argument("--matching", type=Path, metavar="FILE", help="judge these matchings instead")
    _about_pools(lottery := command("lottery", "pools", "each patient's chance under a lottery over the optima"))
    lottery.add_argument("--rule", required=True, **one_of("uniform", "leximin"), help="equal for optima, or fairest")
    lottery.add_argument("--draws", default=0, **number_in(int, *limits.DRAWS), help="optima to draw by the seed (0)")
    lottery.add_argument(
        "--samples", default=1000, **number_in(int, *limits.WALK_STEPS), help="steps of each walk of an estimate (1000)"
    )
    points = command("points", "points", "estimate a table for the design points from a scenario")
    points.add_argument("scenario", metavar="SCENARIO", help="a scenario with arrivals and many rounds")
    points.add_argument("--replications", **number_in(int, 1, 10**5), help="runs for each class (the scenario's)")
    points.add_argument("--json", action="store_true", help="print one JSON object")
