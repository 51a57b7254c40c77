"""Long weights, zero weights, shared donors and games with no equilibrium, against brute force."""

import json

import numpy as np
import pytest

from edges import DonorBrute, edge_document, pairs_only, pool_from, shuffled
from kegsim.game import InputError
from kegsim.scenarios import generate, write_pool
from kegsim.simulator import ExchangeModel, audit, check, coalitions, match, solve
from terminal import answers

TIES = ("pessimistic", "optimistic", "lexicographic")
MAIN_DESIGNS = ("alone", "central", "central_ir", "decentralized", "lexicographic")


def rules_of(seed):
    return [{}, {"max_cycle": 3}, {"max_chain": 2}, {}][seed // 3 % 4]


def games(folder, seeds, objective, **kind):
    for seed in seeds:
        rules = {"objective": objective, **rules_of(seed)}
        document = edge_document(seed, chains="max_chain" in rules, **kind)
        yield seed, document, pool_from(document, folder), rules, TIES[seed % 3]


@pytest.mark.parametrize(
    ("objective", "weights", "shared", "count"),
    [
        ("weight", "ten digits", False, 240),
        ("weight", "zero", False, 60),
        ("weight", "small", True, 90),
        ("count", "small", True, 90),
    ],
)
def test_solve_lists_exactly_the_best_equilibria(tmp_path, objective, weights, shared, count):
    for seed, document, pool, rules, ties in games(tmp_path, range(count), objective, weights=weights, shared=shared):
        brute = DonorBrute(document, **rules)
        equilibria = brute.equilibria(ties)
        best = max((brute.utility(None, matching) for matching in equilibria), default=None)
        solution = solve(pool, ties=ties, listed=1000, **rules)
        assert (solution.status, solution.welfare) == ("optimal" if equilibria else "none", best), seed
        if equilibria:
            assert len(solution.equilibria) == len(
                {pairs_only(m) for m in equilibria if brute.utility(None, m) == best}
            ), seed
            again = check(pool, solution.exchanges, ties=ties, **rules)
            assert (again.equilibrium, again.utilities) == (True, solution.utilities), seed


def test_games_without_an_equilibrium_are_proved_so(tmp_path):
    without = 0
    for seed in range(700):
        document = edge_document(seed, "ten digits", size=(7, 9))
        if not DonorBrute(document, "weight").equilibria("lexicographic"):
            without += 1
            assert solve(pool_from(document, tmp_path), objective="weight", ties="lexicographic").status == "none", seed
    assert without >= 2


def test_weights_as_a_program_prints_them_get_a_right_answer_or_a_request_to_round(tmp_path):
    answered = 0
    for seed, document, pool, rules, ties in games(tmp_path, range(36), "weight", weights="as printed", shared=True):
        brute, central = DonorBrute(document, **rules), match(pool, "central", **rules)
        equilibria = brute.equilibria(ties)
        assert sum(coalitions(pool, central.exchanges, **rules).shapley.values()) == central.welfare
        assert all(brute.utility(None, matching) <= central.welfare for matching in equilibria)
        assert min(audit(pool, "central_ir", **rules).gains.values()) >= 0
        agreed = match(pool, "lexicographic", **rules)
        stable = [pairs_only(matching) for matching in brute.equilibria("lexicographic")]
        if check(pool, agreed.exchanges, ties="lexicographic", **rules).equilibrium:
            answered += 1
            arcs = {link for ids in agreed.exchanges for link in zip(ids, ids[1:] + ids[:1], strict=True)}
            assert {link for link in arcs if link[1] != "p0" or "max_chain" not in rules} in stable, seed
        try:
            found = solve(pool, ties=ties, **rules).welfare
        except InputError as error:
            found = "round" if "--decimals" in str(error) else error
        assert found in ("round", max((brute.utility(None, matching) for matching in equilibria), default=None)), seed
    assert answered > 10


def test_check_confirms_what_solve_prints(tmp_path):
    for seed, _, _, _, ties in games(tmp_path, range(0, 120, 12), "weight", shared=True):
        flags = (tmp_path / "pool.json", "--objective", "weight", "--ties", ties)
        (solved,) = answers("solve", *flags)
        (tmp_path / "solved.json").write_text(json.dumps(solved))
        (checked,) = answers("check", *flags, "--matching", tmp_path / "solved.json")
        assert (checked["equilibrium"], checked["utilities"], checked["donors"]) == (
            True,
            solved["utilities"],
            solved["donors"],
        ), seed


def served(answer):
    return {id for ids in answer.exchanges for id in ids}


@pytest.mark.parametrize("objective", ["count", "weight"])
def test_the_order_of_pairs_and_arcs_changes_nothing(tmp_path, objective):
    for seed, document, pool, rules, ties in games(
        tmp_path, range(24), objective, weights="zero", shared=True, size=(9, 14)
    ):
        other = pool_from(shuffled(document, seed), tmp_path)
        for design in MAIN_DESIGNS:
            one, two = (match(each, design, seed=seed, **rules) for each in (pool, other))
            assert (served(one), one.utilities) == (served(two), two.utilities), (seed, design)
        verdicts = [check(each, one.exchanges, ties=ties, **rules) for each in (pool, other)]
        assert (verdicts[0].equilibrium, verdicts[0].reason) == (verdicts[1].equilibrium, verdicts[1].reason), seed


def test_a_seed_in_python_breaks_ties_as_the_flag_does(tmp_path):
    (path,) = write_pool(generate("saidman", pairs=24, players=2, seed=3), tmp_path / "pool.json")
    found = set()
    for seed in range(4):
        best = solve(path, seed=seed)
        assert best.exchanges == answers("solve", path, "--seed", seed)[0]["exchanges"]
        assert check(path, best.exchanges, seed=seed).equilibrium
        assert coalitions(path, best.exchanges, seed=seed).shapley == coalitions(path, best.exchanges).shapley
        found.add(str(best.exchanges))
    assert len(found) > 1


def test_a_numpy_generator_seeds_the_model():
    def first_round(rng):
        model = ExchangeModel({"pool": {"generator": "uk", "pairs": 20}, "mechanisms": ["alone"]}, rng=rng)
        model.step()
        return model.datacollector.get_agent_vars_dataframe().to_csv()

    assert first_round(np.random.default_rng(1)) == first_round(np.random.default_rng(1))
    assert first_round(np.random.default_rng(1)) != first_round(np.random.SeedSequence(2))
    assert first_round(np.int64(5)) == first_round(5)
