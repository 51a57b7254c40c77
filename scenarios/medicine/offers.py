"""The transplants that a programme offers under its policies, of all that are possible."""

from kegsim.game.market import Pool
from kegsim.scenarios.medicine import abo
from kegsim.scenarios.medicine.compatible_pairs import only_better_kidneys
from kegsim.scenarios.medicine.shipping import within_reach
from kegsim.scenarios.schema.scenario import Scenario


def offered(pool: Pool, scenario: Scenario) -> Pool:
    """Only arcs go, so every design has the same people at the same positions."""
    if scenario.abo_incompatible.share or (scenario.pool.file and abo.across_groups(pool).any()):
        pool = abo.ranked(pool, scenario.abo_incompatible.allow)
    return within_reach(only_better_kidneys(pool, scenario.compatible_pairs.min_gain), scenario.shipping)
