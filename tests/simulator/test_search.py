"""A search finds what was planted, and claims only what fresh replications show."""

import pytest

from kegsim.game.errors import InputError
from kegsim.scenarios import generate, write_pool
from kegsim.scenarios.schema.loading import load_scenario
from kegsim.simulator import run_scenario
from kegsim.simulator.report.answers import answer
from kegsim.simulator.report.content import Chart
from kegsim.simulator.report.publishing import publish
from kegsim.simulator.study.best_scenario import write_best
from kegsim.simulator.study.confirmation import Confirmation
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.statistics import figure
from kegsim.simulator.study.store import Store
from kegsim.simulator.study.totals import Arm
from terminal import kegsim

DIAL = '''
import random

from kegsim.mechanisms import Mechanism


class Dial(Mechanism):
    """It drops more of the best matching the further x is from the peak, and a random part that depends on `salt`."""

    def __init__(self, x: float = 0, peak: float = 0.7, salt: int = 0, shunned: str = ""):
        self.kept, self.salt, self.shunned = 1 - abs(x - peak), salt, shunned

    def select(self, report):
        best = list(report.best(report.welfare))
        if self.salt:
            luck = random.Random(repr((self.salt, best)))
            return tuple(exchange for exchange in best if luck.random() < 0.5)
        shunned = {pair for p in range(2) if report.name(p) == self.shunned for pair in report.pairs(p)}
        ids = set(map(report.id, shunned))
        best = [exchange for exchange in best if ids.isdisjoint(report.view(exchange).ids)]
        return tuple(best if self.shunned else best[: round(self.kept * len(best))])
'''
BASE = {
    "pool": {"generator": "saidman", "pairs": 50, "players": list("ABCDEFGHIJ")},
    "mechanisms": [{"name": "dial:Dial", "label": "dial"}],
    "behaviour": "truthful",
    "verdicts": False,
    "replications": 2,
}
SEARCH = {"mechanism": "dial", "over": {"x": {"from": 0, "to": 1}}, "trials": 20, "replications": 2, "confirm": 12}
TABLE = {
    "name": "central",
    "criteria": ["transplants", {"points": [{"points": 1}, {"points": 2, "cpra": {"from": 80}}]}],
}


@pytest.fixture(autouse=True)
def beside_the_plug_in(tmp_path, monkeypatch):
    (tmp_path / "dial.py").write_text(DIAL)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Chart, "svg", lambda chart: "<svg/>")


def searched(search, out="out", workers=None, **keys):
    study = run_scenario(BASE | keys | {"search": SEARCH | search}, out, workers=workers)
    assert not study.failures
    return study


def said(study):
    return " ".join(kegsim("report", study.folder)[1].split())


def found(study):
    return Plan(*load_scenario(study.folder / "best.yaml")).designs[-1].mechanism.options


def test_it_finds_a_planted_optimum_and_reports_the_fresh_figure():
    study = searched({})
    assert found(study)["x"] == pytest.approx(0.7, abs=0.07)
    assert list(study.search.columns) == ["trial", "x", "value", "replications"]
    assert study.search.trial.tolist() == list(range(1, 21))
    confirmation = Confirmation.of(Store.open(study.folder))
    assert confirmation.totals.store.scenario["seed"] != 0
    gain = confirmation.gain(0)
    assert gain.spread.count == 12
    assert f"found better options for dial: they change transplants in 1 round by +{gain.interval.mean:.1f}" in said(
        study
    )


def test_it_claims_no_gain_among_designs_that_are_all_equal():
    designs = [{"name": "dial:Dial", "label": "dial", "salt": 1}]
    study = searched({"over": {"salt": {"from": 2, "to": 10_000}}}, mechanisms=designs)
    # The luckiest trial looks much better than the design as written.
    assert study.search.value.max() > 1.2 * study.summary.transplants.item()
    assert "The search shows no gain over dial as written" in said(study)


def test_with_cases_it_finds_the_compromise_though_the_design_is_best_in_one():
    cases = {"low": {"mechanisms.dial.peak": 0}, "high": {"mechanisms.dial.peak": 1, "pool.pairs": 70, "seed": 5}}
    study = searched({"over": {"x": [0, 0.1, 0.4, 0.9, 1]}, "trials": 5, "confirm": 25}, cases=cases)
    assert found(study)["x"] == 0.4
    assert study.search.case[[0, 4]].tolist() == ["high", "low"]
    assert "found better options for dial: they have a worst shortfall" in said(study)
    assert Confirmation.of(Store.open(study.folder)).totals.store.setting(1, "seed") != 5


def test_a_gain_in_one_case_is_told_and_a_limit_has_one_row_for_all_cases():
    cases = {"a": {"mechanisms.dial.peak": 1}, "b": {"mechanisms.dial.peak": 0}}
    limits = {"no_worse_in": ["waiting"]}
    study = searched({"over": {"x": [1]}, "trials": 1, "confirm": 10, "limits": limits}, cases=cases)
    opening = answer(publish(Store.open(study.folder)))
    assert opening.headline.endswith('the options found give more transplants in "a", but fewer transplants in "b".')
    (table,) = (block for block in opening.blocks if block.title.startswith("The limits"))
    assert (len(table.rows), table.columns) == (1, ['"a"', '"b"', "verdict"])


def test_the_warning_about_gifts_counts_those_of_the_options_found():
    keys = {"pool": {"generator": "saidman", "pairs": 8, "altruists": 2}, "max_chain": 1, "mechanisms": ["central"]}
    search = {"mechanism": "central", "over": {"max_chain": [3]}, "trials": 1, "confirm": 3}
    store = Store.open(searched(search, **keys).folder)
    gain = Confirmation.of(store).differences.get(Arm(0, 1), Arm(0, 0), "transplants_with_gifts").interval
    (warning,) = answer(publish(store)).caveats
    assert f"the options found change transplants by {figure(gain.mean, True)} (" in warning
    assert gain.span(True) in warning


@pytest.mark.parametrize("limits", [{}, {"no_worse_in": "chance player B"}])
def test_a_limit_rules_out_the_best_trial(limits):
    designs = [{"name": "dial:Dial", "label": "dial", "x": 0.3}]
    study = searched(
        {"over": {"shunned": ["B", ""]}, "trials": 2, "replications": 6, "limits": limits}, mechanisms=designs
    )
    assert study.search.value.idxmax() == 0
    assert found(study)["shunned"] == ("" if limits else "B")


def test_a_winner_that_breaks_a_limit_is_reported_so():
    keys = {"mechanisms": [{"name": "alone", "max_cycle": 3}, *BASE["mechanisms"]]}
    keys |= {"pool": BASE["pool"] | {"players": ["A", "B"]}}
    study = searched(
        {"over": {"shunned": ["B"]}, "trials": 1, "confirm": 30, "limits": {"no_worse_than_alone": True}}, **keys
    )
    assert study.search.within_limits.tolist() == ["no"]
    assert "B's transplants against going alone." in said(study).partition("They break the limit on")[2][:90]


def test_it_resumes_to_the_same_bytes_on_other_workers_and_its_scenario_runs_anywhere(tmp_path, monkeypatch):
    write_pool(generate("saidman", pairs=30, players=2), tmp_path / "pool.json")
    keys = {"pool": {"file": "pool.json", "pairs": 20}, "mechanisms": ["dial:Dial"], "baseline": "dial:Dial"}
    keys |= {"cases": {"2.0": {"pool.file": "pool.json"}}, "uncertain": {"failures.probability": [0, 0.2]}}
    search = {"mechanism": "dial:Dial", "trials": 13, "confirm": 3}
    study = searched(search, **keys)

    def files():
        return {path: path.read_bytes() for path in study.folder.rglob("*") if path.is_file()}

    whole = files()
    for path in [*sorted(study.folder.glob("runs/*"))[::2], study.folder / "search.csv", study.folder / "best.yaml"]:
        path.unlink()
    searched(search, workers=2, **keys)
    assert files() == whole
    best = study.search.value.max()
    monkeypatch.chdir(study.folder.resolve())
    assert run_scenario("best.yaml").summary.transplants.item() == best


def test_an_entry_of_a_table_of_points_is_searched_and_whole_options_stay_whole():
    over = {"criteria.points.2.points": {"from": 0, "to": 1}, "max_debt": {"from": 1, "to": 3}}
    candidates = Plan(
        *load_scenario(BASE | {"mechanisms": [TABLE], "search": {"mechanism": "central", "over": over}})
    ).candidates
    assert [list(axis.every) for axis in candidates.axes.values()] == [[], [1, 2, 3]]
    rows = candidates.entry(0, {"criteria.points.2.points": 0.5})["criteria"][1]["points"]
    assert rows == [{"points": 1}, {"points": 0.5, "cpra": {"from": 80}}]


def test_the_best_scenario_is_written_as_one_would_type_it_and_keeps_its_text(tmp_path):
    rows = [{"points": "100"}, {"points": "0.5", "same_province": "true"}, {"points": "0.10", "province": "007"}]
    keys = {"mechanisms": [{"name": "central", "criteria": [{"points": rows}]}]}
    keys |= {"pool": BASE["pool"] | {"players": ["007", "true"]}}
    option = "criteria.points.1.points"
    plan = Plan(*load_scenario(BASE | keys | {"search": {"mechanism": "central", "over": {option: [1]}}}))
    write_best(path := tmp_path / "best.yaml", plan, plan.candidates, {option: 111.0})
    assert all(f" {line}\n" in path.read_text() for line in ("points: 111", "points: 0.5", "same_province: true"))
    again = load_scenario(path)[0]
    assert again.mechanisms[0]["criteria"] == [{"points": [{"points": "111"}, *rows[1:]]}]
    assert again.pool == plan.scenario.pool


@pytest.mark.parametrize(
    ("search", "keys", "message"),
    [
        ({"mechanism": "dail"}, {}, "search.mechanism: .*not among"),
        ({"over": {"y": [1]}}, {}, "search.over.y: .*no option 'y'"),
        ({"over": {"x": {"from": 1, "to": 0}}}, {}, "nothing to try"),
        ({"over": {"x": []}}, {}, "nothing to try"),
        ({"over": {"pool.pairs": [5, 6]}}, {}, "same for every design"),
        ({"over": {"joint_run_every": {"from": 1, "to": 4}}}, {"rounds": 4}, "multiple of"),
        (
            {"mechanism": "central", "over": {"criteria.points.3.points": [1]}},
            {"mechanisms": [TABLE]},
            "no single entry",
        ),
        ({"limits": {"no_worse_than_alone": True}}, {}, "Add it to mechanisms"),
        ({"limits": {"no_worse_in": ["transplant"]}}, {}, "no_worse_in: .*transplants"),
        ({}, {"sweep": {"max_cycle": [2, 3]}}, "as cases"),
        ({}, {"cases": {"a": {"mechanisms.dial.x": 1}}}, "also set by the case"),
    ],
)
def test_a_search_that_cannot_work_is_refused_before_any_run(search, keys, message):
    with pytest.raises(InputError, match=message):
        Plan(*load_scenario(BASE | keys | {"search": SEARCH | search}))
