"""The rate of false claims, on invented runs whose true differences are known."""

import random
from functools import cache
from pathlib import Path

import pytest
from tqdm import tqdm

from kegsim.scenarios.schema.loading import load_scenario
from kegsim.simulator.report.answers import answer
from kegsim.simulator.report.sections import certainty, provinces
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.running import Runner, replicate
from kegsim.simulator.study.statistics import Interval
from kegsim.simulator.study.store import Store
from kegsim.simulator.study.totals import Arm, Totals

ROUND = {"round": 1, "optimum": 1, "dynamics": "converged", "equilibrium": "yes", "waiting": 0}
ROUND |= {"selected": 0, "selected_if_truthful": 0}
PLAYER = {"round": 1, "utility": 0, "alone": 0, "member": "yes", "regret": None}


class InMemory(Store):
    def __init__(self, manifest):
        super().__init__(Path(), manifest)
        self.totals = Totals(self)
        self.save = self.totals.add

    def load(self, key):
        return None

    def write_manifest(self):
        pass


@cache
def planned(designs, replications, most=None, points=1):
    scenario = {
        "pool": {"generator": "random", "pairs": 2},
        "mechanisms": [{"name": "central", "label": f"d{number}"} for number in range(designs)],
        "replications": replications,
        "precision": most and {"max_replications": most},
        "sweep": {"seed": list(range(points))} if points > 1 else {},
    }
    plan = Plan(*load_scenario(scenario))
    return plan, plan.manifest()


def study(draw, *shape, **options):
    """`draw` gives each province's transplants, from the numbers of a design and a replication."""
    plan, manifest = planned(*shape, **options)

    def simulate(run):
        counts = draw(*run.key[1:])
        players = [PLAYER | {"player": f"P{number}", "transplants": count} for number, count in enumerate(counts)]
        return run, {"rounds": [ROUND | {"transplants": sum(counts)}], "players": players, "groups": []}

    store = InMemory(manifest)
    replicate(plan, store, Runner(lambda runs: map(simulate, runs), tqdm(disable=True)))
    return Differences(store.totals)


def noisy(rng, lead=0, players=1, spread=6):
    """The first design leads by `lead`. All share each replication's luck, as designs share its patients."""
    luck = cache(lambda replication: rng.gauss(240, 20))
    return lambda design, replication: [
        round(luck(replication) + rng.gauss(lead * (design == 0), spread)) for _ in range(players)
    ]


def claims(differences):
    return any(difference.verdict in ("more", "fewer") for difference in differences.of_main_measure())


@pytest.mark.parametrize(
    ("designs", "replications", "points", "studies"),
    [(2, 5, 1, 600), (2, 30, 1, 300), (4, 5, 1, 400), (12, 10, 1, 100), (2, 5, 6, 200)],
)
def test_equal_designs_seldom_differ(designs, replications, points, studies):
    rng = random.Random(1)
    false = sum(claims(study(noisy(rng), designs, replications, points=points)) for _ in range(studies))
    assert false <= 0.05 * studies


@pytest.mark.parametrize("replications", [2, 3, 5])
def test_a_few_differences_that_are_equal_by_luck_claim_nothing(replications):
    rng = random.Random(7)
    coin = [study(lambda design, _: [20 + design * rng.choice((-2, 2))], 2, replications) for _ in range(100)]
    assert sum(map(claims, coin)) <= 5


def test_a_province_seldom_loses_by_chance_and_a_real_loss_is_named():
    rng = random.Random(2)
    sentences = [provinces.sentence(study(noisy(rng, players=10), 3, 5), 0) for _ in range(200)]
    assert sum("Shown to get fewer" in sentence for sentence in sentences) <= 10
    shifted = study(lambda design, _: [round(rng.gauss(50 - 10 * design, 2)), round(rng.gauss(50, 2))], 2, 10)
    assert "Shown to get fewer transplants than under d0: P0 under d1." in provinces.sentence(shifted, 0)


def test_a_real_leader_is_found():
    rng = random.Random(3)
    headlines = [answer(study(noisy(rng, lead=20), 5, 10)).headline for _ in range(40)]
    assert headlines.count("d0 gives the most transplants.") >= 36


@pytest.mark.parametrize(("size", "chance"), [(2, 0.1), (2, 0.3), (4, 0.1)])
@pytest.mark.parametrize("replications", [5, 30])
def test_the_interval_of_a_rare_difference_covers_it(size, chance, replications):
    rng, covered = random.Random(4), 0
    for _ in range(150):
        found = study(lambda design, _: [20 + size * (design == 0 and rng.random() < chance)], 2, replications)
        low, high = found.get(Arm(0, 0), Arm(0, 1)).interval.ends
        covered += low <= size * chance <= high
    assert covered >= 0.95 * 150


def test_equal_samples_are_equivalent_only_when_there_are_enough():
    one, few, many = (study(lambda *_: [240], 2, replications) for replications in (1, 3, 30))
    assert answer(one).headline == "One replication cannot tell the designs apart."
    assert "no clear difference" in answer(few).headline
    assert "d0 and d1 are equivalent" in answer(many).headline
    needed = few.get(Arm(0, 0), Arm(0, 1)).replications_to_decide()
    assert f"About {needed - 3} more replications would decide it" in certainty.sentence(few)
    verdicts = [study(lambda *_: [240], 2, count).of_main_measure()[0].verdict for count in (needed - 1, needed)]
    assert verdicts == ["unclear", "equivalent"]


def test_designs_at_the_edge_of_the_tolerance_are_seldom_called_equivalent():
    rng = random.Random(5)
    verdicts = [study(noisy(rng, lead=2.5, spread=2), 2, 20).of_main_measure()[0].verdict for _ in range(200)]
    assert verdicts.count("equivalent") <= 10


def test_precision_keeps_the_error_rate_and_stops_when_it_has_decided():
    rng = random.Random(6)
    equal = [study(noisy(rng, spread=12), 2, 5, most=60) for _ in range(200)]
    assert sum(map(claims, equal)) <= 10
    assert {found.store.replications for found in equal if not claims(found)} == {60}
    for lead, verdict in ((4, "more"), (0, "equivalent")):
        found = study(noisy(rng, lead, spread=3), 2, 5, most=400)
        assert found.of_main_measure()[0].verdict == verdict
        assert 5 < found.store.replications < 400


def test_an_interval_that_touches_zero_claims_nothing():
    found = [Interval(*shape).verdict(1) for shape in ((2, 2), (2, 1.9), (-2, 1.9), (0.2, 0.5), (9, None))]
    assert found == ["unclear", "more", "fewer", "equivalent", "unclear"]
