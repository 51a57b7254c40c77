"""The market's tables: any column survives every change of a pool, and a new fact is one short file."""

import random
import runpy
import subprocess
import sys
from dataclasses import replace

import pytest
from designs import arena_for

from games import ROOT, gifts
from kegsim.game import InputError, Pair, Pool
from kegsim.game.arcs import Arcs
from kegsim.game.exchanges import Move
from kegsim.game.game import Game
from kegsim.game.market import Donor
from kegsim.game.rules import Rules
from kegsim.mechanisms import Mechanism
from kegsim.scenarios import generate, write_pool
from kegsim.scenarios.medicine.failure import Constant
from kegsim.scenarios.pools.formats.builder import Source
from kegsim.scenarios.pools.population import populate
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.simulator.model.waiting import WaitingList
from runs import tables_of

EXAMPLE = ROOT / "tests" / "cases" / "age_gap.py"


def labelled(seed, size=9, as_arrays=False):
    """A pool with spare and shared donors and long weights, in which every row of each table says whose it is."""
    rng = random.Random(seed)
    pairs = tuple(Pair(f"p{at}", altruist=at == 0, facts={"label": f"p{at}"}) for at in range(size))
    served = [(at,) for at in range(size)] + [tuple(sorted(rng.sample(range(1, size), count))) for count in (1, 2, 2)]
    donors = tuple(Donor(f"d{at}", own, facts={"label": f"d{at}"}) for at, own in enumerate(served))
    weights = [
        {to: rng.choice([1, 2**63 + 1, 10**25]) for to in rng.sample(range(1, size), 3) if to not in own}
        for own in served
    ]
    labels = [{to: f"d{donor} p{to}" for to in own} for donor, own in enumerate(weights)]
    arcs = Arcs.of(weights, label=labels)
    return Pool(pairs, donors, Arcs.joined(arcs) if as_arrays else arcs)


def by_name(pool):
    """Each arc's weight by its label, after checking that the labels are still those of its people."""
    ends = zip(pool.column("donor.label"), pool.column("patient.label"), strict=True)
    assert list(pool.column("label")) == [f"{donor} {patient}" for donor, patient in ends]
    found = {f"{d.id} {pool.pairs[to].id}": weight for d, gives in gifts(pool) for to, weight in gives.items()}
    assert list(found.items()) == list(zip(pool.column("label"), pool.column("weight").tolist(), strict=True))
    links = list(zip(pool.arcs.listed("donor"), pool.arcs.listed("patient"), strict=True))
    assert [pool.row(*link) for link in links] == list(range(len(links)))
    return found


@pytest.mark.parametrize("as_arrays", [False, True])
def test_a_subset_has_exactly_the_arcs_among_its_people_with_every_column(as_arrays):
    for seed in range(60):
        pool, rng = labelled(seed, as_arrays=as_arrays), random.Random(seed)
        pairs = rng.sample(range(9), rng.randint(0, 9))
        donors = rng.sample(serving := pool.serving(pairs), max(len(serving) - 1, 0))
        failed = [(rng.randrange(12), rng.randrange(9)) for _ in range(seed % 2 * 20)]
        part = pool.subset(pairs, donors, without=failed)
        allowed = {f"d{donor} p{pair}" for donor in donors for pair in pairs if (donor, pair) not in failed}
        assert by_name(part) == {label: weight for label, weight in by_name(pool).items() if label in allowed}
        assert part.pairs == tuple(pool.pairs[pair] for pair in pairs)
        for old, donor in zip(donors, part.donors, strict=True):
            assert {pairs[pair] for pair in donor.pairs} == set(pool.donors[old].pairs) & set(pairs)
        assert by_name(Game.in_seeded_order(pool, Rules(), seed).pool) == by_name(pool)


def test_columns_survive_the_rounds_of_a_waiting_list():
    pool = labelled(3, size=33)
    settings = {"arrivals": {"per_round": 5}, "rounds": 5, "bridge_donors": True, "max_chain": 2}
    scenario = Scenario(pool={"file": "unread.json", "pairs": 12}, mechanisms=["central"], **settings)
    waiting = WaitingList(populate(scenario, Source(pool, False, (), "kegsim", ()), 1), scenario, 1, Constant())
    failed, bridged = set(), False
    for _ in range(scenario.rounds):
        now = waiting.open_round()
        possible = {f"{donor.id} {pair.id}" for donor in now.donors for pair in now.pairs if not pair.altruist}
        assert by_name(now) == {label: w for label, w in by_name(pool).items() if label in possible - failed} != {}
        assert all(pair.facts["label"] == pair.id for pair in now.pairs)
        bridged |= any(pair.altruist and pair.id != "p0" for pair in now.pairs)
        game = Game(now, Rules(max_chain=2))
        failed.add(now.column("label")[0])
        waiting.close_round(game.best(game.welfare), [(now.arcs["donor"][0].item(), now.arcs["patient"][0].item())])
    assert bridged


def test_a_fact_in_one_short_file_is_a_score_and_a_measure(monkeypatch):
    assert len(EXAMPLE.read_text().splitlines()) < 40
    monkeypatch.chdir(EXAMPLE.parent)
    pool = {"generator": "uk", "pairs": 70, "altruists": 2, "players": 2}
    scenario = {"pool": pool, "max_cycle": 3, "max_chain": 2, "rounds": 3, "arrivals": {"per_round": 30}}
    scenario["failures"] = {"probability": 0}
    close, plain = (
        tables_of(scenario | {"mechanisms": [design], "measures": ["age_gap:AgeGap"]})["rounds"]
        for design in ("age_gap:CloseInAge", "central")
    )
    assert close.transplants[0] == plain.transplants[0]
    assert close.age_gap[0] < plain.age_gap[0]
    assert all(close.age_gap > 0)


def test_a_column_scores_and_measures_as_its_transplants_do_one_by_one():
    age_gap = runpy.run_path(str(EXAMPLE))["age_gap"]

    class Both(Mechanism):
        def select(self, report):
            singly = report.score_transplants(lambda t: abs(t.donor.age - t.patient.age))
            chosen = report.best(report.welfare, -report.score_column(age_gap))
            assert singly.total(chosen) == singly.total(report.best(report.welfare, -singly))
            assert singly.total(chosen) == pool.column(age_gap, chosen).sum()
            return chosen

    for seed in range(4):
        pool = generate("uk", pairs=80, altruists=2, players=2, seed=seed)
        assert arena_for(Game(pool, Rules(max_cycle=3, max_chain=2)), Both()).outcome((Move(hidden=0b1011), Move()))


def test_a_design_works_out_a_fact_only_for_what_was_revealed():
    seen = []

    def distance(pool):
        seen.append({(pair.id, pair.departure) for pair in pool.pairs})
        return abs(pool.column("giver.player") - pool.column("patient.player"))

    class Near(Mechanism):
        def select(self, report):
            return report.best(report.welfare, -report.score_column(distance))

    pool = generate(pairs=12, players=2)
    game = Game(replace(pool, pairs=tuple(replace(pair, departure=9) for pair in pool.pairs)), Rules())
    arena_for(game, Near()).outcome((Move(hidden=game.pairs_of[0]), Move()))
    assert seen == [{(pair.id, None) for pair in game.pool.pairs if pair.player == 1}]


def test_a_fact_is_worked_out_once_and_cannot_be_changed():
    pool, calls = labelled(0), []

    def ones(pool):
        calls.append(pool)
        return [1] * len(pool.arcs)

    assert pool.column(ones).sum() == pool.column(ones).size == len(pool.arcs)
    assert len(calls) == 1
    with pytest.raises(ValueError, match="read-only"):
        pool.column("weight")[0] = 0
    stored = replace(pool, arcs=pool.arcs.with_columns(one=pool.column(ones)))
    assert set(stored.subset(range(6)).column("one")) == {1}


@pytest.mark.parametrize(
    ("fact", "message"),
    [("donor.aeg", "Did you mean 'donor.age'"), ("km", "no column 'km'"), (lambda pool: [1], "a value for each arc")],
)
def test_a_column_that_cannot_be_had_is_refused(fact, message):
    with pytest.raises(InputError, match=message):
        labelled(0).column(fact)


def test_a_small_command_starts_without_numpy(tmp_path):
    (path,) = write_pool(generate(pairs=30, players=3), tmp_path / "pool.json")
    script = f"import sys, kegsim.simulator as k; k.solve({str(path)!r}); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
