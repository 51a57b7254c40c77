"""Each patient's chance under a lottery over the optima of one pool, with seeded draws."""

from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

from kegsim.game import budget, limits, streams
from kegsim.game.errors import InputError
from kegsim.game.exchanges import Matching
from kegsim.game.game import Game
from kegsim.game.lotteries.candidates import Candidates
from kegsim.game.lotteries.leximin import Leximin
from kegsim.game.lotteries.optima import Optima
from kegsim.game.lotteries.uniform import Estimated, counted
from kegsim.game.masks import members
from kegsim.game.rules import require_choice
from kegsim.mechanisms.chance import Chance
from kegsim.simulator.analysis.answers import Lottery

RULES = ("uniform", "leximin")


@dataclass
class _Findings:
    """What is known so far of the patients who are neither in every optimum nor in none."""

    status: Literal["exact", "estimate", "time_limit"] = "time_limit"
    chances: dict[int, Fraction] = field(default_factory=dict)
    #: For the chances that are estimates.
    bounds: dict[int, tuple[Fraction, Fraction]] = field(default_factory=dict)
    #: For the chances that are missing.
    least: Fraction = Fraction(0)
    optima: int | None = None
    mix: list[tuple[Fraction, Matching]] = field(default_factory=list)
    draws: list[Matching] = field(default_factory=list)


def _leximin(optima: Optima, found: _Findings, draws: int) -> None:
    leximin = Leximin(optima)
    try:
        mix = sorted(leximin.solve(), reverse=True)
    finally:
        found.chances, found.least = leximin.chances, leximin.least
    chance, shares = Chance(streams.key(optima.game.seed, "lottery")), [share for share, _ in mix]
    found.status, found.mix, found.draws = "exact", mix, [mix[chance.pick_by(shares)][1] for _ in range(draws)]


def _uniform(optima: Optima, found: _Findings, draws: int, samples: int) -> None:
    optimum, rng = optima.classify()[0], streams.stream(optima.game.seed, "lottery")
    candidates = Candidates(optima, optimum)
    if not optima.contested and not draws:
        found.status = "exact"
    if every := counted(optima, candidates, optimum):
        found.status, found.chances, found.optima = "exact", every.chances, every.count
        found.draws = every.draws(draws, rng)
    elif optima.contested or draws:
        walks = Estimated(optima, candidates, samples, rng)
        found.chances, found.bounds, found.draws = walks.chances, walks.bounds, walks.draws(draws, rng)
        found.status = "estimate" if optima.contested else "exact"


def lottery_over_optima(game: Game, rule: str, draws: int, samples: int, seconds: float | None) -> Lottery:
    require_choice("rule", rule, RULES)
    for name, value, (least, most) in (("draws", draws, limits.DRAWS), ("samples", samples, limits.WALK_STEPS)):
        if not isinstance(value, int) or not least <= value <= most:
            raise InputError(f"{name} is {value!r}. Use a whole number from {least} to {most:,}.")
    optima, found, welfare = Optima(game, [game.welfare]), _Findings(), None
    with suppress(budget.OutOfBudget), budget.limited(seconds=seconds):
        welfare = game.welfare.total(game.any_best(game.welfare))
        if rule == "leximin":
            _leximin(optima, found, draws)
        else:
            _uniform(optima, found, draws, samples)
    chances = dict.fromkeys(members(optima.never), Fraction(0)) | dict.fromkeys(members(optima.always), Fraction(1))
    chances |= found.chances
    bounds = {pair: (chance, chance) for pair, chance in chances.items()} | found.bounds
    patients = {pair.id: game.pool.position[pair.id] for pair in game.given.pairs if not pair.altruist}

    def named(matching: Matching) -> dict[str, Any]:
        return {"exchanges": game.ids(matching), "donors": game.donor_ids(matching)}

    mix = [{"probability": str(share), **named(optimum)} for share, optimum in found.mix]
    uniform = "uniform" if found.optima else "near-uniform"
    return Lottery(
        pool=game.given,
        objective=game.rules.objective,
        rule=rule,
        status=found.status,
        exact=found.status == "exact",
        **game.figures("welfare", welfare),
        chances={id: chances.get(pair) for id, pair in patients.items()},
        bounds={id: bounds.get(pair, (found.least, Fraction(1))) for id, pair in patients.items()},
        in_every=[id for id, pair in patients.items() if optima.always >> pair & 1],
        in_none=[id for id, pair in patients.items() if optima.never >> pair & 1],
        optima=found.optima,
        lottery=mix or None,
        draws=list(map(named, found.draws)),
        sampling=uniform if rule == "uniform" and found.draws else None,
    )
