"""The rows of the paper's tables."""

from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import Any

from kegsim.game import budget, limits, progress, streams
from kegsim.game.counting.maximum import MaximumMatchings
from kegsim.game.counting.ranking import heaviest_matchings
from kegsim.game.errors import InputError
from kegsim.game.exchanges import EXTERNAL, Matching, owned, transplants
from kegsim.game.game import Game
from kegsim.game.market import Pool
from kegsim.game.rules import Rules, Ties
from kegsim.simulator.analysis.verdicts import Referee


def require_census(pool: Pool, rules: Rules) -> None:
    reason = "a census counts and ranks the matchings of a graph, so it is not defined"
    if not rules.two_way:
        raise InputError(f"{reason} for longer cycles or chains. Use --max-cycle 2 --max-chain 0, or solve.")
    if any(len(donor.pairs) > 1 for donor in pool.donors):
        raise InputError(f"{reason} where a donor serves several patients. Use solve.")


class _Extremes:
    """The range of gains and of external transplants over the equilibria met."""

    def __init__(self, game: Game) -> None:
        self.game = game
        self.gains: dict[int, set[int]] = {player: set() for player in game.players if game.pairs_of[player]}
        self.external: set[int] = set()

    def add(self, equilibrium: Matching) -> None:
        self.external.add(transplants(owned(equilibrium, EXTERNAL)))
        for player, seen in self.gains.items():
            seen.add(self.game.utility[player].total(equilibrium) - self.game.alone_value(player))

    def fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for name, pick in (("largest_gain", max), ("smallest_gain", min)):
            gain = pick((gain for seen in self.gains.values() for gain in seen), default=None)
            fields |= self.game.figures(name, gain)
            fields[f"{name}_players"] = [self.game.pool.players[p] for p, seen in self.gains.items() if gain in seen]
        return fields | {
            "most_external": max(self.external, default=None),
            "fewest_external": min(self.external, default=None),
        }


def count_census(referee: Referee, samples: int | None, seed: int, seconds: float | None) -> dict[str, Any]:
    """`samples` of None examines every maximum matching. Counting and examining each get `seconds`."""
    game = referee.game
    progress.say(f"the maximum matchings of {len(game.cycles)} exchanges are being counted")
    with budget.limited(seconds=seconds):
        maximum = MaximumMatchings(game.cycles, streams.stream(seed, "census"))
    if samples is None:
        if not maximum.exact:
            raise InputError("its maximum matchings cannot all be listed within the budget. Use --samples.")
        limits.require(maximum.count, limits.EXAMINED, "maximum matchings to examine", "Use --samples.")
    matchings: Iterable[Matching] = maximum.every() if samples is None else maximum.sample(samples)
    extremes = _Extremes(game)

    @lru_cache(maxsize=10_000)
    def is_equilibrium(matching: Matching) -> bool:
        # The external part of a maximum matching is always optimal, but may break the lexicographic rule.
        found = referee.is_stable(matching) and (len(referee.agent) == 1 or referee.as_outcome(matching) == matching)
        if found:
            extremes.add(matching)
        return found

    examined = equilibria = 0
    with suppress(budget.OutOfBudget), budget.limited(seconds=seconds):
        for matching in matchings:
            budget.spend(0)
            equilibria += is_equilibrium(matching)
            examined += 1
            progress.say(f"{equilibria} of the {examined} maximum matchings examined are equilibria")
    return {
        "edges": len(game.cycles),
        "max_exchanges": maximum.size,
        "max_matchings": maximum.count,
        "counting": "exact" if maximum.exact else "estimate",
        "max_matchings_low": maximum.interval[0],
        "max_matchings_high": maximum.interval[1],
        "sampling": "all" if samples is None else "uniform" if maximum.exact else "near-uniform",
        "examined": examined,
        "equilibria": equilibria,
        "share": Fraction(equilibria, examined) if examined else None,
        **extremes.fields(),
        "complete": examined == (maximum.count if samples is None else samples),
    }


def weight_census(referee: Referee, k: int, seconds: float | None) -> dict[str, Any]:
    game = referee.game
    extremes = _Extremes(game)
    welfares: list[int] = []
    passing: dict[str, list[int]] = {"stable": [], "equilibrium": []}
    complete = False
    progress.say(f"the {k} heaviest matchings of {len(game.cycles)} exchanges are being ranked")
    with suppress(budget.OutOfBudget), budget.limited(seconds=seconds):
        for matching in heaviest_matchings(game, k):
            budget.spend(0)
            welfare = game.welfare.total(matching)
            if referee.is_stable(matching):
                if referee.as_outcome(matching) == matching:
                    extremes.add(matching)
                    passing["equilibrium"].append(welfare)
                passing["stable"].append(welfare)
            welfares.append(welfare)
            progress.say(f"{len(passing['equilibrium'])} of the {len(welfares)} matchings examined are equilibria")
        complete = True
    fields: dict[str, Any] = {
        "edges": len(game.cycles),
        **game.figures("optimum", game.optimum),
        "examined": len(welfares),
        "stable": len(passing["stable"]),
        "equilibria": len(passing["equilibrium"]),
    }
    for kind, prefix in (("stable", "stable_"), ("equilibrium", "")):
        best = max(passing[kind], default=None)
        fields |= game.figures(f"best_{kind}", best)
        fields[f"{prefix}epsilon"] = None if best is None else game.share_of_optimum(best)
        # Matchings of equal welfare share a rank.
        fields[f"{prefix}rank"] = None if best is None else welfares.index(best) + 1
    return fields | extremes.fields() | {"complete": complete}


def census_row(game: Game, ties: Ties, seconds: float | None, samples: int | None, k: int, seed: int) -> dict[str, Any]:
    if game.rules.objective == "count":
        return count_census(Referee(game, ties), samples, seed, seconds)
    return weight_census(Referee(game, ties), k, seconds)
