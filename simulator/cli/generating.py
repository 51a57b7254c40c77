"""The command that writes a generated pool."""

from argparse import Namespace

from kegsim.game.errors import at
from kegsim.simulator.cli.pool_files import write_out


def generate(arguments: Namespace) -> None:
    from kegsim.scenarios.pools.population import generate as draw

    settings = {name: getattr(arguments, name) for name in ("pairs", "altruists", "year", "probability", "players")}
    with at("generate"):
        pool = draw(arguments.generator, seed=arguments.seed, **settings)
    write_out(arguments, pool, arguments.out)
