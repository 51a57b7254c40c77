"""`kegsim explain` tells what the traced tables hold."""

import re

import pytest

from games import ROOT
from kegsim.simulator import run_scenario
from terminal import kegsim, refusal

SCENARIO = {
    "seed": 1,
    "pool": {"generator": "random", "pairs": 16, "probability": 0.2, "players": ["East", "West"]},
    "mechanisms": ["alone", {"name": "central", "label": "One pool"}],
    "failures": {"probability": 0.2},
    "arrivals": {"per_round": 8},
    "rounds": 2,
    "replications": 3,
    "trace": True,
    "sweep": {"behaviour": ["truthful", "best_response", "internal_first", "alone"]},
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return run_scenario(SCENARIO, tmp_path_factory.mktemp("traced"))


def told(folder, *flags):
    code, out, err = kegsim("explain", folder, *flags)
    assert code == 0, err
    return [" ".join(paragraph.split()) for paragraph in out.split("\n\n")]


def test_it_tells_each_gift_each_withheld_pair_and_each_gain(study):
    tables, gains = (study.players, study.transplants, study.withheld), set()
    for (behaviour, replication, round), _ in tables[0].groupby(["behaviour", "replication", "round"]):
        flags = ("--round", round, "--replication", replication, "--point", f"behaviour={behaviour}")
        paragraphs = told(study.folder, *flags, "--mechanism", "one pool")
        run = f"mechanism == 'One pool' and behaviour == '{behaviour}' and replication == {replication}"
        players, transplants, withheld = (table.query(f"{run} and round == {round}") for table in tables)
        gifts = re.findall(r"Donor (\S+) \(\w+\) (gave|was to give) to the patient of pair (\S+)", " ".join(paragraphs))
        verbs = transplants.carried_out.map({"yes": "gave", "no": "was to give"})
        assert gifts == list(zip(transplants.donor, verbs, transplants.patient, strict=True))
        for row in players.itertuples():
            (words,) = (paragraph for paragraph in paragraphs if paragraph.startswith(f"{row.player} had"))
            if row.member == "yes":
                named = re.search(r"withheld \d+ pairs? \((.*?)\)", words)
                ids = re.split(", | and ", named[1]) if named else []
                assert ids == list(withheld.pair[withheld.player == row.player])
            said = re.search(r"so it (gained|lost) (\d+)", words)
            gain = int(said[2]) * (1 if said[1] == "gained" else -1) if said else 0
            assert gain == row.utility_selected - row.utility_if_truthful
            gains.add(gain)
    assert min(gains) < 0 < max(gains)


def test_what_is_committed_at_home_is_not_called_withheld(tmp_path):
    behaviours = {"East": "truthful", "West": "hold_easy", "North": "alone"}
    pool = {"generator": "saidman", "pairs": 60, "players": list(behaviours)}
    keys = {"pool": pool, "mechanisms": ["decentralized"], "behaviour": behaviours, "players_are": "countries"}
    study = run_scenario(keys | {"seed": 1, "trace": True, "replications": 1}, tmp_path)
    paragraphs, said = told(study.folder, "--round", 1), {}
    for player in behaviours:
        (words,) = (paragraph for paragraph in paragraphs if paragraph.startswith(f"{player} had"))
        found = re.findall(r"It (committed|withheld) \d+ pairs? \((.*?)\)", words)
        said[player] = {verb: set(re.split(", | and ", ids)) for verb, ids in found}
    kept, selected = study.withheld.groupby("player").pair.agg(set), set(study.transplants.patient)
    assert said == {
        "East": {"committed": kept["East"]},
        "West": {"committed": kept["West"] & selected, "withheld": kept["West"] - selected},
        "North": {},
    }
    assert "province" not in " ".join(paragraphs)


def test_it_says_which_run_it_chose(study):
    _, out, err = kegsim("explain", study.folder, "--round", 2)
    assert out.startswith("Round 2 of 2 under One pool, replication 1, with behaviour = best_response")
    assert "--mechanism" in err
    assert "--point" in err


@pytest.mark.parametrize(
    ("flags", "cure"),
    [
        ("", "--round"),
        ("--round 3", "from 1 to 2"),
        ("--round 1 --replication 4", "from 1 to 3"),
        ("--round 1 --mechanism one_pol", "'One pool'"),
        ("--round 1 --point rounds=2", "behaviour"),
        ("--round 1 --point behaviour=truthfull", "'truthful'"),
    ],
)
def test_a_run_that_is_not_there_is_refused(study, flags, cure):
    assert cure in refusal("explain", study.folder, *flags.split())


def test_a_folder_without_a_trace_is_refused():
    assert "trace: true" in refusal("explain", ROOT / "tests/stored/v1/study", "--round", 1)


def test_an_unknown_round_comes_with_its_bound(tmp_path):
    pool, budgets = {"generator": "saidman", "pairs": 60, "players": 2}, {"search": 1e-9, "exhaustive_pairs": 0}
    scenario = {"pool": pool, "mechanisms": ["central"], "max_cycle": 3, "trace": True, "budgets": budgets}
    results = run_scenario(scenario | {"behaviour": "truthful", "seed": 1}, tmp_path / "study")
    (row,) = results.rounds.itertuples()
    assert (row.equilibrium, row.gain_bound > 0) == ("unknown", True)
    assert f"none could have gained more than {row.gain_bound} transplant" in told(results.folder, "--round", 1)[1]
    summary = " ".join(kegsim("report", results.folder)[1].split())
    assert f"gain, in transplants, averages {row.gain_bound:.1f} under Central matching" in summary
