"""A report answers what its study asked, from the figures in its tables."""

import re
from itertools import permutations

import pytest

from kegsim.game.errors import InputError
from kegsim.simulator import run_scenario
from kegsim.simulator.report import charts

BASE = {
    "pool": {"generator": "random", "pairs": 16, "probability": 0.2, "players": ["NA", "None"]},
    "mechanisms": ["alone", "central"],
    "behaviour": "truthful",
    "verdicts": False,
    "replications": 12,
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(charts, "svg", lambda figure: "<svg/>")
    return lambda **keys: run_scenario(BASE | keys, tmp_path / "out")


def page(study):
    return (study.folder / "report.html").read_text()


def headline(study):
    return re.search(r'class="headline">(.*?)</p>', page(study))[1]


def test_differences_has_every_ordered_pair_and_agrees_with_the_rounds(run):
    labels = ["alone", "central", "null"]
    study = run(mechanisms=["alone", "central", {"name": "central", "label": "null"}], rounds=2)
    found = study.differences
    assert list(found) == ["measure", "player", "mechanism", "versus", "difference", "low", "high", "verdict"]
    for player, rows in (("", study.rounds), ("NA", study.players.query("player == 'NA'"))):
        means = rows.groupby("mechanism").transplants.sum() / 12
        ours = found[(found.measure == "transplants") & (found.player == player)].set_index(["mechanism", "versus"])
        assert ours.difference.to_dict() == pytest.approx(
            {(one, other): means[one] - means[other] for one, other in permutations(labels, 2)}, abs=1e-6
        )
    assert (found.low < found.high).all()
    assert ((found.verdict == "more") == (found.low > 0)).all()
    assert ((found.verdict == "fewer") == (found.high < 0)).all()
    gain = study.summary.set_index("mechanism").transplants.pipe(lambda mean: mean.central / mean.alone - 1)
    assert headline(study).startswith(f"Cooperating gives {gain:.0%} more transplants than going alone; these")
    assert "not checked" in page(study)
    assert "The cost of strategy" not in page(study)


def test_the_opening_says_when_compatibilities_were_drawn(run, tmp_path):
    rows = [f"P{at},{'XY'[at % 2]},{'AB'[at % 2]},{'BA'[at % 2]},30" for at in range(6)]
    (tmp_path / "roster.csv").write_text("\n".join(["pair,player,patient_blood,donor_blood,cpra", *rows]))
    study = run(pool={"file": str(tmp_path / "roster.csv")})
    assert "roster.csv, whose compatibilities were drawn at random: 2 provinces" in page(study)


def test_a_named_measure_and_baseline_lead(run):
    found = headline(run(measure="waiting", baseline="central", rounds=3))
    assert re.fullmatch(r"Going alone gives \d+% more rounds on the waiting list than Central matching\.", found)


def test_a_swept_key_is_answered_with_the_change_in_the_gain(run):
    study = run(sweep={"pool.pairs": [2, 16]}, replications=20)
    assert "from 2 to 16, the gain in transplants over going alone grows" in headline(study)
    gains = study.summary.query("mechanism == 'central'").gain_over_alone
    row = study.sweep_differences.query("measure == 'gain_over_baseline'").iloc[0]
    assert (row.difference, row.versus) == (pytest.approx(gains.iloc[1] - gains.iloc[0]), "pool.pairs = 2")


def test_a_swept_behaviour_is_answered_with_its_cost(run):
    study = run(mechanisms=["central"], sweep={"behaviour.NA": ["truthful", "alone"]}, replications=20)
    truthful, apart = study.summary.transplants
    assert f"transplants fall by {1 - apart / truthful:.0%} under Central matching" in headline(study)
    assert re.match(
        r"When NA&#39;s behaviour is Staying out, NA&#39;s own transplants change by -.*so it loses", headline(study)
    )


def test_an_audit_is_answered_with_who_is_tempted(run):
    study = run(mechanisms=["central_ir", "lexicographic"], audit=True, verdicts=True)
    tempted = (study.rounds.equilibrium == "no").sum()
    assert f"(hiding) pairs in {tempted} of 12 rounds under Central with a guarantee; none could" in headline(study)


def test_leaving_is_answered_with_who_left(run):
    study = run(leave_after=1, rounds=3, arrivals={"per_round": 8})
    last = study.players.query("round == 3 and member == 'no'")
    assert f"left in {last.replication.nunique()} of 12 replications under Central matching" in headline(study)
    assert all(f"{player} left in {count}" in page(study) for player, count in last.player.value_counts().items())


def test_a_round_with_nothing_to_match_proves_nothing(run):
    study = run(pool={"generator": "random", "pairs": 4, "probability": 0}, verdicts=True, replications=3)
    row = study.summary.iloc[1]
    assert (row.equilibrium_yes, row.equilibrium_proved, row.nothing_to_match) == (1, 0, 1)
    assert row.gain_over_alone_low < row.gain_over_alone_high
    assert re.search(r'"proved stable"><span>0%', page(study))


def test_days_traces_and_notes_reach_the_tables_and_the_page(run):
    pool = {"generator": "canada_registry", "pairs": 30, "players": 2}
    study = run(pool=pool, rounds=2, days_per_round=365.25, trace=True, replications=2, max_cycle=2, max_chain=1)
    summary, waited = study.summary, study.players.groupby("mechanism")[["days_waited", "transplants"]].sum()
    assert list(summary.transplants_per_year) == pytest.approx(list(summary.transplants / 2))
    assert list(summary.mean_wait_days) == pytest.approx(list(waited.days_waited / waited.transplants))
    assert (study.transplants.carried_out == "yes").sum() == study.rounds.transplants.sum()
    assert list(study.withheld) == ["mechanism", "replication", "round", "player", "pair"]
    assert all(
        words in page(study) for words in ("in 2 years", "synthetic", "supplies the number of arrivals", "wait in days")
    )
    with pytest.raises(InputError, match="sweeps nothing"):
        _ = study.sweep_differences


def test_every_design_has_its_sentence(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(
        "from kegsim.mechanisms.central import Central\n"
        'class Mine(Central):\n    """Does <b>well</b>,\n    mostly. Then more."""\n'
    )
    assert "<dd>Does &lt;b&gt;well&lt;/b&gt;, mostly.</dd>" in page(run(mechanisms=["mine:Mine"], replications=1))
