"""The commands about one pool, from Python. A pool is a Pool, a file's path, or a networkx graph."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, Unpack

from kegsim.game.errors import at
from kegsim.game.game import Game
from kegsim.game.market import Pool
from kegsim.game.rules import TIES, Objective, Rules, Ties, require_choice
from kegsim.scenarios.pools.matchings import matching_as_named, matching_from_ids
from kegsim.scenarios.pools.players import require_players
from kegsim.scenarios.pools.reading import read_pool, read_pools
from kegsim.simulator.analysis import questions
from kegsim.simulator.analysis.answers import Audit, Check, CooperativeView, Lottery, Match, Solution
from kegsim.simulator.analysis.verdicts import Referee

if TYPE_CHECKING:
    import networkx
    import pandas

PoolLike: TypeAlias = "Pool | str | Path | networkx.Graph[Any]"


class RuleOptions(TypedDict, total=False):
    objective: Objective
    max_cycle: int
    max_chain: int
    max_external_cycle: int | None


def _game(pool: PoolLike, rules: RuleOptions, ties: str = "pessimistic", strategic: bool = True, seed: int = 0) -> Game:
    require_choice("tie rule", ties, TIES)
    label = pool if isinstance(pool, str | Path) else "the pool"
    if isinstance(pool, str | Path):
        pool = read_pool(pool, seed=seed)
    elif not isinstance(pool, Pool):
        from kegsim.scenarios.pools.formats.graphs import from_networkx

        pool = from_networkx(pool)
    if strategic:
        with at(label):
            require_players(pool)
    return Game.in_seeded_order(pool.without_compatible_pairs(), Rules(**rules), seed)


def solve(
    pool: PoolLike,
    *,
    ties: Ties = "pessimistic",
    time_limit: float | None = None,
    worst: bool = False,
    select: str | None = None,
    listed: int | None = None,
    closest: bool = False,
    correlated: bool = False,
    patient_stable: bool = False,
    seed: int = 0,
    **rules: Unpack[RuleOptions],
) -> Solution:
    """The best equilibrium, or a proof that there is none. With `correlated`, a correlated equilibrium too.

    With `patient_stable`, only equilibria that no exchange of patients blocks count.
    """
    game = _game(pool, rules, ties, seed=seed)
    questions.require_criterion(game.pool, select)
    questions.require_pure(patient_stable, correlated)
    return questions.solve(game, ties, time_limit, worst, select, listed, closest, correlated, patient_stable)


def check(
    pool: PoolLike,
    exchanges: Sequence[Sequence[str | int]],
    *,
    donors: Sequence[Sequence[str | int | None]] | None = None,
    ties: Ties = "pessimistic",
    time_limit: float | None = None,
    prove_best: bool = False,
    rejection: bool = False,
    patient_stable: bool = False,
    seed: int = 0,
    **rules: Unpack[RuleOptions],
) -> Check:
    """Whether a matching is an equilibrium, with the deviation if it is not. With `rejection`, who rejects it.

    With `patient_stable`, which patients block it.
    """
    game = _game(pool, rules, ties, seed=seed)
    matching = matching_as_named(game, exchanges, donors)
    return questions.check(Referee(game, ties), matching, time_limit, prove_best, rejection, patient_stable)


def match(
    pool: PoolLike,
    mechanism: str,
    *,
    options: Mapping[str, Any] | None = None,
    seed: int = 0,
    **rules: Unpack[RuleOptions],
) -> Match:
    """One mechanism, with truthful provinces."""
    game, named = _game(pool, rules, strategic=False, seed=seed), questions.named_mechanism(mechanism, options, None)
    questions.require_defined(named, game.pool, game.rules)
    return questions.match(game, named, seed)


def audit(
    pool: PoolLike,
    mechanism: str,
    *,
    options: Mapping[str, Any] | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    **rules: Unpack[RuleOptions],
) -> Audit:
    """Who gains by hiding pairs or misreporting weights, by how much, and how."""
    game, named = _game(pool, rules, seed=seed), questions.named_mechanism(mechanism, options, None)
    questions.require_defined(named, game.pool, game.rules)
    return questions.audit(game, named, seed, time_limit)


def coalitions(
    pool: PoolLike, exchanges: Sequence[Sequence[str | int]], *, seed: int = 0, **rules: Unpack[RuleOptions]
) -> CooperativeView:
    """A matching against the players' Shapley values, and the coalitions that gain by leaving."""
    game = _game(pool, rules, seed=seed)
    return questions.coalitions(game, matching_from_ids(game, exchanges))


def lottery(
    pool: PoolLike,
    rule: str,
    *,
    draws: int = 0,
    samples: int = 1000,
    seed: int = 0,
    time_limit: float | None = None,
    **rules: Unpack[RuleOptions],
) -> Lottery:
    """Each patient's chance under the `uniform` or the `leximin` lottery over optima, with seeded draws."""
    from kegsim.simulator.analysis.lottery import lottery_over_optima

    return lottery_over_optima(_game(pool, rules, strategic=False, seed=seed), rule, draws, samples, time_limit)


def census(
    *pools: PoolLike,
    objective: Objective = "count",
    ties: Ties = "pessimistic",
    samples: int | None = 1000,
    k: int = 1000,
    seed: int = 0,
    time_limit: float | None = None,
) -> "pandas.DataFrame":
    """The paper's table, a row for each pool. A path may be a folder; `samples=None` examines all."""
    import pandas

    from kegsim.simulator.analysis.census import census_row, require_census

    rows = []
    for number, given in enumerate(pools, 1):
        named = read_pools([Path(given)], seed=seed) if isinstance(given, str | Path) else [(Path(str(number)), given)]
        for path, pool in named:
            with at(path):
                game = _game(pool, {"objective": objective}, ties, seed=seed)
                require_census(game.pool, game.rules)
                row = census_row(game, ties, time_limit, samples, k, seed)
            rows.append({"pool": path.name} | {n: float(v) if isinstance(v, Fraction) else v for n, v in row.items()})
    return pandas.DataFrame(rows)
