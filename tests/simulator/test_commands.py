import json
from fractions import Fraction

import pandas
import pytest

from games import SHARED, example, expected_rows, from_ids, needs_public_data, pool_of, random_game
from kegsim.game.rules import TIES
from kegsim.scenarios import generate, to_networkx, write_pool
from kegsim.simulator import audit, census, check, coalitions, match, solve
from terminal import answers, kegsim, refusal

PATH = example({"P1": (1, 4, 5, 6), "P2": (2, 3, 7)}, "1-2 2-3 3-4 4-5 5-6 6-7")


@pytest.fixture
def pool(tmp_path):
    return write_pool(PATH, tmp_path / "path.json")[0]


def test_check_answers_each_line(pool, tmp_path):
    (solved,) = answers("solve", pool)
    lines = [json.dumps(solved), "", '[["2", "3"], [7, 6]]', "[]"]
    (tmp_path / "m.jsonl").write_text("\n".join(lines))
    verified, deviating, no_outcome = answers("check", pool, "--matching", tmp_path / "m.jsonl")
    assert (solved["status"], solved["welfare"], solved["bound"], verified["equilibrium"]) == (
        "optimal",
        6,
        6,
        True,
    )
    assert (
        deviating["equilibrium"],
        deviating["deviation"]["player"],
        deviating["deviation"]["utility"],
    ) == (False, "P1", 3)
    assert (no_outcome["equilibrium"], no_outcome["deviation"]) == (False, None)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("[[1, 2], [2, 3]]", "pair '2' is used twice"),
        ("[[1, 9]]", "not among the pairs"),
        ("[[1, 3]]", "cannot give"),
        ("[[1, 2, 3]]", "--max-cycle 3"),
        ("[1, 2]", "not a matching"),
        ("[[1, 2]", "not valid JSON"),
    ],
)
def test_a_bad_matching_is_refused_before_any_answer(pool, tmp_path, line, message):
    (tmp_path / "m.jsonl").write_text(f"[]\n{line}\n")
    said = refusal("check", pool, "--matching", tmp_path / "m.jsonl")
    assert "m.jsonl: line 2" in said
    assert message in said


def test_bad_commands_and_flags(pool):
    assert "Did you mean 'solve'?" in refusal("slove", pool)
    assert "Did you mean '--objective'?" in refusal("solve", pool, "--objectiv", "count")
    assert "Did you mean 'central_ir'?" in refusal("match", pool, "--mechanism", "centralir")
    assert "pairs" in refusal("generate", "--pairs", "-3")
    assert "not defined for longer cycles" in refusal("census", pool, "--max-cycle", 3)
    assert "needs everyone's cPRA" in refusal("solve", pool, "--select", "sensitised")
    assert "Did you mean 'path.json'?" in refusal("solve", pool, pool.with_name("pth.json"))


@pytest.mark.parametrize(
    ("words", "text"),
    [
        (["solve", "--list", "--select", "fairest"], "social welfare equilibrium"),
        (["solve", "--worst"], "price of anarchy"),
        (["match", "--mechanism", "fair_share", "--option", "target=benefit"], "6 transplants"),
        (["audit", "--mechanism", "central_ir"], "hides"),
        (["coalitions"], "no coalition"),
        (["census", "--all"], "maximum matchings"),
        (["census", "--objective", "count_then_weight"], "best equilibrium"),
    ],
)
def test_readable_tables(pool, words, text):
    code, out, _ = kegsim(words[0], pool, *words[1:])
    assert code == 0
    assert text in out


def test_mechanisms_lists_traits_and_options():
    listed = {entry["name"]: entry for entry in answers("mechanisms")}
    assert listed["fair_share"]["options"]["target"]["choices"] == ["shapley", "nucleolus", "benefit"]
    assert "needs blood groups" in kegsim("mechanisms")[1]


def test_drawing(pool, tmp_path):
    (tmp_path / "m.json").write_text("[[2, 3], [6, 7]]")
    assert kegsim("check", pool, "--matching", tmp_path / "m.json", "--draw", tmp_path / "check.svg")[0] == 0
    assert "deviation: match at home" in (tmp_path / "check.svg").read_text()
    assert kegsim("solve", pool, "--draw", tmp_path / "solve.png")[0] == 0
    assert (tmp_path / "solve.png").read_bytes().startswith(b"\x89PNG")
    assert "already exists" in refusal("solve", pool, "--draw", tmp_path / "solve.png")


def test_python_takes_and_gives_graphs_and_frames():
    solution = solve(to_networkx(PATH))
    assert solution.to_frame().utilities.sum() == solution.to_networkx().number_of_edges() == 6
    assert check(PATH, solution.exchanges).equilibrium is True
    view = coalitions(PATH, [[1, 2], [3, 4]])
    assert (view.shapley, view.blocking_coalition, view.blocking_gain) == (
        {"P1": 3, "P2": 3},
        ["P1", "P2"],
        2,
    )


@pytest.mark.parametrize("ties", TIES)
def test_censuses_equal_brute_force(ties):
    for seed in range(60):
        game, brute = random_game(seed, largest=11)
        optimum = brute.optimum()
        best = [m for m in brute.equilibria(ties) if brute.welfare(m) == optimum]
        gains = [got - brute.optimum(player) for m in best for player, got in enumerate(brute.utilities(m))]
        row = census(game.pool, samples=None, ties=ties).iloc[0]
        assert (row.equilibria, row.largest_gain, row.smallest_gain) == (
            len(best),
            max(gains, default=None),
            min(gains, default=None),
        )
        assert row.most_external == max((2 * len(brute.part(m, None)) for m in best), default=None)

        game, brute = random_game(seed, "weight", largest=10)
        row = census(game.pool, objective="weight", ties=ties).iloc[0]
        equilibria = [brute.welfare(m) for m in brute.equilibria(ties) if m]
        assert row.stable == sum(not brute.largest_gain(m, ties) for m in brute.matchings() if m)
        assert (row.equilibria, row.best_equilibrium) == (len(equilibria), max(equilibria, default=None))


def test_census_of_a_folder_on_two_workers_writes_csv(pool, tmp_path):
    write_pool(example({"A": (1,), "B": (2,)}, "1-2"), tmp_path / "a.csv")
    (tmp_path / "README.md").write_text("Two pools.")
    rows = answers("census", tmp_path, "--workers", 2, "--csv", tmp_path / "out" / "census.csv")
    assert [(row["pool"], row["max_matchings"], row["examined"]) for row in rows] == [
        ("a.csv", 1, 1000),
        ("path.json", 4, 1000),
    ]
    assert list(pandas.read_csv(tmp_path / "out" / "census.csv").equilibria) == [row["equilibria"] for row in rows]


@pytest.mark.parametrize("mechanism", ["central", "central_ir", "decentralized", "lexicographic"])
def test_a_reported_lie_gains_what_the_audit_says(mechanism):
    lies = 0
    for seed in range(60):
        game, brute = random_game(seed, "weight", heaviest=9)
        found = audit(game.pool, mechanism, objective="weight")
        honest = match(game.pool, mechanism, objective="weight").utilities
        assert found.exact
        assert found.manipulable == any(found.gains.values())
        if mechanism == "central":
            most = [max(brute.utilities(m)[player] for m in brute.matchings()) for player in brute.players]
            assert [honest[name] + gain for name, gain in found.gains.items()] == most
        for name, lie in found.lies.items():
            if lie["report"] and mechanism.startswith("central"):
                told = {(int(arc["from"]), int(arc["to"])): int(arc["weight"]) for arc in lie["report"]}
                selected = match(pool_of(brute.owners, brute.arcs | told), mechanism, objective="weight")
                assert brute.utilities(from_ids(selected.exchanges))[int(name[1:])] == honest[name] + found.gains[name]
            lies += 1
    assert lies > 5


def test_a_bounded_audit_says_so():
    found = audit(generate("saidman", pairs=80, players=2), "central_ir", time_limit=0)
    assert (found.manipulable, found.exact) == (None, False)


@needs_public_data
@pytest.mark.parametrize("quarter", [1, *(pytest.param(n, marks=pytest.mark.slow) for n in (0, 2, 3))])
def test_the_papers_instances_give_the_expected_values(quarter):
    for row in expected_rows("paper")[quarter::4]:
        path = SHARED / "paper" / "instances" / row["instance"]
        counted = census(path, samples=None if row["swe"] else 0).iloc[0]
        weighed = census(path, objective="weight").iloc[0]
        best = solve(path, objective="weight")
        found = {
            **{key: counted[key] for key in ("edges", "max_exchanges", "max_matchings")},
            "swe": counted.equilibria,
            "optimum": best.optimum,
            "top_stable": weighed.stable,
            "top_equilibria": weighed.equilibria,
            "best_equilibrium": best.welfare if best.status == "optimal" else best.status,
        }
        expected = {key: row[key] if row[key] == "none" else Fraction(row[key]) for key in found if row[key]}
        assert {key: found[key] for key in expected} == expected, row["instance"]
        assert solve(path).epsilon == 1
