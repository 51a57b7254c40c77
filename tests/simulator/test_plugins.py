"""Measures, generators and failure models of the user's own, each in one file."""

import mesa
import pandas
import pytest
import yaml

from kegsim.game import InputError
from kegsim.simulator import ExchangeModel, run_scenario

MINE = """
from kegsim.scenarios import DonorProfile, FailureModel, Generator, Profile
from kegsim.simulator import Measure, Total


class Sensitised(Measure):
    player_columns = ["sensitised"]
    totals = {"sensitised": Total("transplants to sensitised patients", more_is_better=True)}

    def __init__(self, cpra: float = 95):
        self.cpra = cpra

    def of_player(self, log, player):
        return {"sensitised": sum(transplant.patient.cpra >= self.cpra for transplant in log.served(player))}


class Clashing(Measure):
    round_columns = ["waiting"]


class Forgetful(Measure):
    round_columns = ["longest"]


class Reciprocal(Generator):
    def pair(self, rng):
        patient, donor = rng.choice(["AB", "BA"])
        return Profile([DonorProfile(donor)], patient, cpra=self.settings.options.get("cpra", 0))


class Frail(FailureModel):
    def __init__(self, age: float = 50, chance: float = 1):
        self.age, self.chance = age, chance

    def chances(self, pool):
        return self.chance * (pool.column("donor.age") >= self.age)


class Bloodless(Generator):
    def pair(self, rng):
        return Profile()
"""
SMALL = {
    "pool": {"generator": "uk", "pairs": 30},
    "mechanisms": ["alone", "central"],
    "behaviour": "truthful",
    "verdicts": False,
    "replications": 2,
}


@pytest.fixture
def written(tmp_path):
    def write(code=MINE, **keys):
        (tmp_path / "mine.py").write_text(code)
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(SMALL | keys))
        return tmp_path / "study.yaml"

    return write


def test_a_measure_gets_its_column_and_can_be_the_question(written, tmp_path):
    measures = [{"name": "mine:Sensitised", "cpra": 94.5}]
    scenario = written(measures=measures, measure="sensitised", rounds=2, failures={"probability": 0})
    study = run_scenario(scenario, tmp_path / "out")
    hard = study.groups[study.groups.group.isin(["95-96", "97-100"])].groupby("mechanism").transplanted.sum()
    assert study.players.groupby("mechanism").sensitised.sum().to_dict() == hard.to_dict()
    rows = study.differences.query("measure == 'sensitised' and mechanism == 'central'")
    assert list(rows.difference) == [(hard["central"] - hard["alone"]) / 2] != [0]
    assert "transplants to sensitised patients" in (tmp_path / "out" / "report.html").read_text()


def test_a_generator_draws_the_pairs_and_its_options_can_be_swept(written, tmp_path):
    pool = {"generator": "mine:Reciprocal", "pairs": 12}
    study = run_scenario(written(pool=pool, sweep={"pool.options.cpra": [0, 100]}), tmp_path / "out", workers=1)
    assert set(study.groups.query("by == 'blood'").group) == {"A", "B"}
    transplants = study.rounds.groupby("pool.options.cpra").transplants.sum()
    assert transplants[0] > transplants[100] == 0


def carried_out(scenario):
    model = ExchangeModel(scenario, "central")
    return [transplant.donor.age for _ in range(3) for transplant in model.play_round().transplants]


def test_a_failure_model_gives_each_arc_its_chance(written):
    easy = {"pool": {"generator": "saidman", "pairs": 40}, "rounds": 3}
    ages = carried_out(written(**easy, failures={"model": {"name": "mine:Frail", "age": 42}}))
    assert max(ages) < 42 <= max(carried_out(written(**easy)))
    by_model = carried_out(written(**easy, failures={"model": {"name": "mine:Frail", "age": 0, "chance": 0.3}}))
    assert by_model == carried_out(written(**easy, failures={"probability": 0.3}))
    with pytest.raises(InputError, match="Frail must return a number from 0 to 1 for each arc"):
        carried_out(written(**easy, failures={"model": {"name": "mine:Frail", "chance": 30}}))


def test_a_warm_up_made_with_another_failure_model_is_not_used(written):
    keys = {"pool": {"generator": "saidman", "pairs": 20}, "warm_up": 1}
    keys["failures"] = {"model": {"name": "mine:Frail", "age": 0}}
    waiting = [
        ExchangeModel(written(code, **keys)).play_round().pool.patients for code in (MINE, MINE.replace(">=", "<"))
    ]
    assert waiting[0] == 20 > waiting[1]


@pytest.mark.parametrize(
    "keys",
    [
        {"measures": ["mine:Sensitised"]},
        {"pool": {"generator": "mine:Reciprocal", "pairs": 6}},
        {"failures": {"model": "mine:Frail"}},
    ],
    ids=str,
)
def test_runs_made_with_other_code_are_not_used(written, tmp_path, keys):
    run_scenario(written(**keys), tmp_path / "out")
    with pytest.raises(InputError, match="--out"):
        run_scenario(written(MINE.replace(">=", ">").replace('"BA"', '"BB"'), **keys), tmp_path / "out")


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"measures": "mine:Clashing"}, r"line \d+: measures: Clashing: the column 'waiting' exists already"),
        ({"measures": "mine:Reciprocal"}, "is not a measure. Subclass Measure"),
        ({"failures": {"model": {"name": "mine:Frail", "ag": 1}}}, "failures.model: .* Did you mean 'age'"),
        ({"failures": {"model": "mine:Frail", "probability": 0}}, "both give the chance of failure"),
        ({"measure": "sensitised"}, "measure: unknown value 'sensitised'"),
        ({"measure": "largest_gain"}, "largest_gain needs 'audit: true'"),
        ({"pool": {"generator": "mine:Bloodless"}}, "Bloodless drew .* Return a Profile"),
        ({"pool": {"generator": "canadian"}}, "unknown generator 'canadian'. Did you mean 'canada'"),
    ],
)
def test_a_plug_in_that_cannot_work_is_refused(written, tmp_path, keys, cure):
    with pytest.raises(InputError, match=cure):
        run_scenario(written(**keys), tmp_path / "out")


def test_a_measure_that_omits_a_column_is_told_which(written):
    with pytest.raises(InputError, match=r"Forgetful must return a dictionary of its columns, \['longest'\]"):
        ExchangeModel(written(measures="mine:Forgetful")).step()


def test_batch_run_sweeps_a_scenarios_keys():
    scenario = SMALL | {"pool": {"generator": "saidman"}}
    parameters = {"scenario": [scenario], "mechanism": "central", "pool.pairs": [10, 30], "max_cycle": [2, 3]}
    rows = pandas.DataFrame(mesa.batch_run(ExchangeModel, parameters, display_progress=False))
    runs = rows.groupby(["pool.pairs", "max_cycle"])[["waiting", "total_transplants"]].first()
    assert list(runs.waiting) == [10, 10, 30, 30]
    assert runs.total_transplants[30, 3] > runs.total_transplants[30, 2]
    with pytest.raises(InputError, match="Did you mean 'max_cycle'"):
        ExchangeModel(scenario, max_cycel=3)
