"""Sizes past which input is refused. docs/limits.md lists them."""

from kegsim.game.errors import InputError

PAIRS = 20_000
PLAYERS = 1_000
ARCS = 5_000_000
CYCLES = 1_000_000
CHAINS = 3_000_000
PATHS = 5_000_000
CHAIN_STEPS = 1_000_000
CYCLE_LENGTH = 10
CHAIN_LENGTH = 100
COALITION_PLAYERS = 16
FILE_BYTES = 200_000_000
CELLS = 30_000_000
NESTING = 50
YAML_ALIAS_VALUES = 100_000
WEIGHT_DIGITS = 30
RUNS = 1_000_000
EXAMINED = 100_000_000
SWEEP_POINTS = 10_000
# The fewest and the most, in a lottery over optima.
DRAWS = (0, 100_000)
WALK_STEPS = (100, 1_000_000)


def require(count: int, limit: int, what: str, cure: str = "Use a smaller pool.") -> None:
    if count > limit:
        raise InputError(f"more than {limit:,} {what}, which is the limit. {cure}")
