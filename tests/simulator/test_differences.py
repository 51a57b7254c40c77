"""The rate of false claims, on invented runs whose true differences are known."""

import math
import random
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path
from statistics import fmean
from types import SimpleNamespace

import pytest

from kegsim.scenarios.schema.loading import load_scenario
from kegsim.simulator.report.answers import answer
from kegsim.simulator.report.sections import certainty, provinces
from kegsim.simulator.study.differences import Differences, more_replications
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.running import replicate
from kegsim.simulator.study.statistics import Interval, Spread, least_jump
from kegsim.simulator.study.store import Store
from kegsim.simulator.study.summary import summary_rows
from kegsim.simulator.study.totals import Arm

ROUND = {"round": 1, "optimum": 1, "dynamics": "converged", "equilibrium": "yes", "waiting": 0}
ROUND |= {"selected": 0, "selected_if_truthful": 0}
PLAYER = {"round": 1, "utility": 0, "alone": 0, "member": "yes", "regret": None, "departed": 0}


class InMemory(Store):
    def write_manifest(self):
        pass


@cache
def planned(designs, replications, most=None, points=1, comparisons=None):
    # Each design has a budget of its own, so that their runs differ.
    scenario = {
        "pool": {"generator": "random", "pairs": 2},
        "mechanisms": [{"name": "central", "label": f"d{n}", "budgets.solver": n + 1} for n in range(designs)],
        "replications": replications,
        "precision": most and {"max_replications": most},
        "sweep": {"seed": list(range(points))} if points > 1 else {},
        "comparisons": comparisons,
        "baseline": "d0" if comparisons == "baseline" else None,
    }
    return Plan(*load_scenario(scenario))


def study(draw, *shape, **options):
    """`draw` gives each province's transplants, from the numbers of a design and a replication."""
    plan = planned(*shape, **options)

    def evaluate(settings, replications):
        for replication, setting in product(replications, settings):
            counts = draw(setting.run.key[1], replication)
            players = [
                PLAYER | {"player": f"P{n}", "transplants": count, "pairs": 999} for n, count in enumerate(counts)
            ]
            rows = {"rounds": [ROUND | {"transplants": sum(counts)}], "players": players, "groups": []}
            yield setting.name, replication, rows

    return Differences(
        replicate(plan, InMemory(Path(), plan.manifest), SimpleNamespace(evaluate=evaluate, failures=[]))
    )


def noisy(rng, lead=0, players=1, spread=6):
    """The first design leads by `lead`. All share each replication's luck, as designs share its patients."""
    luck = cache(lambda replication: rng.gauss(240, 20))
    return lambda design, replication: [
        round(luck(replication) + rng.gauss(lead * (design == 0), spread)) for _ in range(players)
    ]


def claims(differences):
    return any(difference.verdict in ("more", "fewer") for difference in differences.asked())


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
    headlines = [answer(study(noisy(rng, lead=20), 5, 16)).headline for _ in range(40)]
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
    more = more_replications(few.asked(), 0.9)
    assert f"About {more} more replications would decide it nine times in ten" in certainty.sentence(few)
    assert study(lambda *_: [240], 2, 3 + more).asked()[0].verdict == "equivalent"


def test_designs_at_the_edge_of_the_tolerance_are_seldom_called_equivalent():
    rng = random.Random(5)
    verdicts = [study(noisy(rng, lead=2.5, spread=2), 2, 20).asked()[0].verdict for _ in range(200)]
    assert verdicts.count("equivalent") <= 10


def test_precision_keeps_the_error_rate_and_stops_when_it_has_decided():
    rng = random.Random(6)
    equal = [study(noisy(rng, spread=12), 2, 5, most=60) for _ in range(200)]
    assert sum(map(claims, equal)) <= 10
    assert {found.store.replications for found in equal if not claims(found)} == {60}
    for lead, verdict in ((4, "more"), (0, "equivalent")):
        found = study(noisy(rng, lead, spread=3), 2, 5, most=400)
        assert found.asked()[0].verdict == verdict
        assert 5 < found.store.replications < 400


def with_means(rng, means, spread=4):
    luck = cache(lambda replication: rng.gauss(0, 20))
    return lambda design, replication: [round(luck(replication) + rng.gauss(means[design], spread))]


@pytest.mark.parametrize(("comparisons", "pairs"), [("all", 15), ("best", 5), ("baseline", 5), (None, 5)])
def test_only_the_comparisons_asked_for_share_the_error_rate(comparisons, pairs):
    found = study(with_means(random.Random(10), [300, *[240] * 5]), 6, 10, comparisons=comparisons)
    assert [difference.error_rate for difference in found.asked()] == [0.05 / pairs] * pairs
    assert found.get(Arm(0, 1), Arm(0, 2)).error_rate == 0.05 / 15
    assert sum(row["measure"] == "transplants" and not row["player"] for row in found.rows()) == 30


@pytest.mark.parametrize("comparisons", ["all", "best", "baseline"])
def test_stopping_designs_keeps_the_intervals_true_and_the_tables_in_step(comparisons):
    rng, means, missed = random.Random(11), [240, 240, 237, 228, 150], 0
    for _ in range(40):
        found = study(with_means(rng, means), 5, 5, most=40, comparisons=comparisons)
        summary = {row["mechanism"]: row for row in summary_rows(found.totals)}
        assert summary["d4"]["replications"] < summary["d0"]["replications"] == 40
        assert found.store.planned == found.totals.finished == sum(row["replications"] for row in summary.values())
        assert summary["d4"]["rank"] == 5
        rows = [row for row in found.rows() if row["measure"] == "transplants"]
        for row in rows:
            gap = summary[row["mechanism"]]["transplants"] - summary[row["versus"]]["transplants"]
            assert row["low"] <= row["difference"] == pytest.approx(gap, abs=1e-5)
        truths = (means[int(row["mechanism"][1])] - means[int(row["versus"][1])] for row in rows)
        missed += any(not row["low"] <= truth <= row["high"] for row, truth in zip(rows, truths, strict=True))
    assert missed <= 2
    assert f"d4 after {summary['d4']['replications']}" in certainty.sentence(found)


def test_an_interval_that_touches_zero_claims_nothing():
    found = [
        Interval(*shape).verdict(1)
        for shape in ((2, (0, 4)), (2, (0.1, 4)), (-2, (-4, -0.1)), (0.2, (-0.3, 0.7)), (9, None))
    ]
    assert found == ["unclear", "more", "fewer", "equivalent", "unclear"]


#: Each has the mean 0, on the scale of differences between totals near 240.
LOPSIDED = {
    "exponential": lambda rng: 10 * (rng.expovariate(1) - 1),
    "gamma": lambda rng: 20 * (rng.gammavariate(0.3, 1) - 0.3),
    "lognormal": lambda rng: 10 * (rng.lognormvariate(0, 1) - math.exp(0.5)),
    "wild lognormal": lambda rng: -5 * (rng.lognormvariate(0, 1.5) - math.exp(1.125)),
    "pareto": lambda rng: 20 * (rng.paretovariate(2.5) - 2.5 / 1.5),
    "student 3": lambda rng: 10 * rng.gauss() / math.sqrt(rng.gammavariate(1.5, 2) / 3),
    "a jump in 10": lambda rng: 20 * ((rng.random() < 0.1) - 0.1),
    "a jump in 20": lambda rng: 20 * ((rng.random() < 0.05) - 0.05),
    "a jump in noise": lambda rng: -30 * ((rng.random() < 0.1) - 0.1) + rng.gauss(0, 3),
}
COUNTS = (5, 10, 20, 30, 50, 100)


def spreads(draw, count, studies):
    rng = random.Random(count)
    return [Spread.of([draw(rng) for _ in range(count)], least_jump(240, 3)) for _ in range(studies)]


@pytest.mark.parametrize("shape", LOPSIDED)
def test_lopsided_differences_of_nothing_are_seldom_claimed(shape):
    rates = [fmean(abs(s.interval().sign) for s in spreads(LOPSIDED[shape], count, 400)) for count in COUNTS]
    assert fmean(rates) <= 0.04
    assert max(rates) <= (0.08 if shape == "wild lognormal" else 0.05)


@pytest.mark.parametrize(("count", "most"), [(5, 1.35), (10, 1.25), (30, 1.1), (100, 1.03)])
def test_ordinary_intervals_pay_little_for_that(count, most):
    found = spreads(lambda rng: rng.gauss(10, 10), count, 300)
    ours, plain = ([s.interval().ends for s in side] for side in (found, map(Spread.symmetric, found)))
    assert sum(high - low for low, high in ours) < most * sum(high - low for low, high in plain)


def small_provinces(rng, kept, sizes=(0.1, 0.3, 1, 2, 4, 8, 20)):
    """The second design keeps this share of the first one's transplants. Also gives the true differences."""

    @cache
    def first(replication):
        return [sum(rng.random() < size / 60 for _ in range(60)) for size in sizes]

    def draw(design, replication):
        return [sum(rng.random() < kept**design for _ in range(count)) for count in first(replication)]

    return draw, {f"P{number}": size * (1 - kept) for number, size in enumerate(sizes)}


@pytest.mark.parametrize("kept", [0, 0.5])
@pytest.mark.parametrize("replications", [2, 5, 20])
def test_no_province_loses_more_than_it_may_have_and_the_intervals_still_cover(kept, replications):
    rng, missed, studies = random.Random(8), 0, 100
    for _ in range(studies):
        draw, truth = small_provinces(rng, kept)
        differences = study(draw, 2, replications)
        found = differences.of_provinces()
        missed += any(not d.interval.ends[0] <= truth[d.player] <= d.interval.ends[1] for d in found)
        for gain in found:
            had = differences.totals.interval(gain.arm, ("transplants", gain.player))
            assert gain.reversed().interval.ends[0] >= -had.high
            assert had.ends[0] >= 0
    assert missed <= 0.05 * studies


@pytest.mark.parametrize("lead", [0, 2, 5])
def test_the_replications_said_to_be_needed_are_enough(lead):
    rng, enough = random.Random(9), []
    for _ in range(30):
        samples = [[rng.gauss(mean, 5) for _ in range(6)] for mean in (lead, 0, lead)]
        (first,) = study(noisy(rng), 2, 6).asked()
        asked = [replace(first, spread=Spread.of(values, 7), tolerance=2.4, error_rate=0.05 / 3) for values in samples]
        more = more_replications(asked, 0.9)
        for values, mean in zip(samples, (lead, 0, lead), strict=True):
            values += [rng.gauss(mean, 5) for _ in range(more)]
        enough.append(all(Spread.of(values, 7).interval(0.05 / 3).verdict(2.4) != "unclear" for values in samples))
    assert fmean(enough) >= 0.85
