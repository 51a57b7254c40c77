"""The flags of generate."""

from kegsim.simulator.cli.arguments.kinds import AddCommand, one_of, split
from kegsim.simulator.cli.arguments.pool_files import add_writing


def add_commands(command: AddCommand) -> None:
    generate = command("generate", "generating", "write a generated pool; JSON on stdout by default")
    generate.add_argument(
        "generator", nargs="?", default="canada", **one_of("canada", "canada_registry", "uk", "saidman", "random")
    )
    generate.add_argument("--pairs", metavar="N", help="(100)")
    generate.add_argument("--altruists", metavar="N", help="(0)")
    generate.add_argument("--year", help="canada: 2009 to 2013 (2013)")
    generate.add_argument("--probability", metavar="P", help="random: the chance of each edge (0.1)")
    generate.add_argument("--players", type=split, metavar="SPLIT", help="15, or North=60,South=40")
    generate.add_argument("--seed", type=int, default=0, metavar="N")
    add_writing(generate)
