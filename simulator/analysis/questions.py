"""The questions about one pool, asked of a game. The command line and the Python API share them."""

import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import partial
from operator import sub
from typing import TYPE_CHECKING, Any, Literal

from kegsim.agents.stage_game import Effort, StageGame
from kegsim.game import budget, progress
from kegsim.game.blocking import NO_RANKINGS, blocking_exchanges, ranks_all_alike
from kegsim.game.errors import InputError, at
from kegsim.game.exchanges import Matching, Move, transplants
from kegsim.game.game import Game
from kegsim.game.market import Pool
from kegsim.game.masks import mask_of, members
from kegsim.game.plugins import options_of
from kegsim.game.rules import Rules, Ties, require_choice
from kegsim.game.scores import Score
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios.pools.matchings import NamedExchanges, with_usual_donors
from kegsim.simulator.analysis import news
from kegsim.simulator.analysis.answers import Audit, Check, CooperativeView, Match, Solution
from kegsim.simulator.analysis.auditing import Lie, best_lie
from kegsim.simulator.analysis.fairness import cooperative_view, core_view, rejection_view
from kegsim.simulator.analysis.plugins import Named, checked
from kegsim.simulator.analysis.proposal import most_internal_optimum, propose, repaired
from kegsim.simulator.analysis.verdicts import Referee, Verdict

if TYPE_CHECKING:
    from kegsim.simulator.analysis.equilibria import EquilibriumSearch, Found

CRITERIA = ("fairest", "sensitised", "fewest_external")
HIGHLY_SENSITISED = 94.5
# An audit of a small pool should be exact, and one of a large pool should end.
_SMALL_POOL = 40
_THOROUGH = Effort(solver=30)
_BOUNDED = Effort(solver=3, exact_lottery=64)


def _named(game: Game, matching: Matching) -> dict[str, Any]:
    exchanges = NamedExchanges(game.ids(matching), game.donor_ids(matching))
    return {"exchanges": exchanges, "donors": exchanges.donors}


def _outcome(game: Game, matching: Matching | None) -> dict[str, Any]:
    return {
        **game.figures("welfare", None if matching is None else game.welfare.total(matching)),
        **({"exchanges": None, "donors": None} if matching is None else _named(game, matching)),
        **game.figures("utilities", None if matching is None else dict(enumerate(game.utilities(matching)))),
    }


def _common(game: Game, matching: Matching | None) -> dict[str, Any]:
    alone = game.figures("alone", {player: game.alone_value(player) for player in game.players})
    return {"pool": game.given, "objective": game.rules.objective, **_outcome(game, matching), **alone}


def require_criterion(pool: Pool, select: str | None) -> None:
    if select is not None:
        require_choice("criterion", select, CRITERIA)
    if select == "sensitised" and any(pair.cpra is None and not pair.altruist for pair in pool.pairs):
        raise InputError("choosing by sensitised patients needs everyone's cPRA. Use a pool that has it.")


def require_pure(patient_stable: bool, correlated: bool) -> None:
    if patient_stable and correlated:
        raise InputError(
            "a correlated equilibrium is a lottery, which is not tested for patient stability. Ask for one of the two."
        )


def note_equal_weights(pool: Pool) -> None:
    if ranks_all_alike(pool.arcs):
        logging.getLogger("kegsim").warning("%s Give the arcs weights that rank the donors.", NO_RANKINGS)


def solve(
    game: Game,
    ties: Ties,
    seconds: float | None,
    worst: bool = False,
    select: str | None = None,
    listed: int | None = None,
    closest: bool = False,
    correlated: bool = False,
    patient_stable: bool = False,
) -> Solution:
    if patient_stable:
        note_equal_weights(game.pool)
    with progress.following(game.welfare, partial(news.of_matching, game)):
        referee, optimum = Referee(game, ties), game.optimum
    tell = partial(news.of_equilibrium, game, worst=worst, patient_stable=patient_stable)
    tell(None, 0 if worst else optimum)
    extra: dict[str, Any] = {}
    matching, finished, bound = None, False, sum(map(game.alone_value, game.players)) if worst else optimum
    started = time.monotonic()
    # Half of the time is kept for the lottery, which matters most where the search for a pure equilibrium is slow.
    with suppress(budget.OutOfBudget), budget.limited(seconds=seconds / 2 if correlated and seconds else seconds):
        if game.counts_swaps and not (worst or select or listed or patient_stable):
            # The paper's construction applies.
            matching = repaired(referee, most_internal_optimum(game))
            finished = matching is not None
        if not finished:
            search = _search(referee, patient_stable)
            search.watch = tell
            found = search.worst() if worst else search.best()
            search.watch = lambda *_: None
            bound = abs(found.bound)
            if found.finished and found.matching is not None:
                if listed or select:
                    news.of_choice(game, found.matching)
                if listed:
                    equilibria, extra["listed_all"] = search.listing(listed)
                    named = sorted((_named(game, each) for each in equilibria), key=lambda each: each["exchanges"])
                    extra["equilibria"] = [each["exchanges"] for each in named]
                    extra["equilibria_donors"] = [each["donors"] for each in named]
                found = _selected(search, select) if select else found
            matching, finished = found.matching, found.finished
            if patient_stable and finished and matching is None:
                progress.say("no equilibrium is patient-stable, and the one that is least blocked is being sought")
                extra["least_blocked"] = _least_blocked(referee)
            if closest and matching is None:
                progress.say("no equilibrium has been found, and the closest outcome is being sought")
                extra["closest"] = _closest(_search(referee, patient_stable, tolerate_gains=True))
    if correlated:
        extra |= _correlated(referee, matching, seconds and seconds - (time.monotonic() - started))
    share = None if matching is None else game.share_of_optimum(game.welfare.total(matching))
    return Solution(
        status=_status(matching, finished),
        **_common(game, matching),
        **game.figures("bound", None if finished and matching is None else bound),
        **game.figures("optimum", optimum),
        epsilon=None if worst else share,
        price_of_anarchy=1 / share if worst and share else None,
        only_patient_stable=patient_stable,
        **extra,
    )


def _search(referee: Referee, patient_stable: bool = False, tolerate_gains: bool = False) -> "EquilibriumSearch":
    from kegsim.simulator.analysis.equilibria import EquilibriumSearch

    search = EquilibriumSearch(referee, tolerate_gains)
    if patient_stable:
        search.require_patient_stable()
    return search


def _blocking(game: Game, matching: Matching) -> list[dict[str, Any]]:
    """Each blocking exchange, and for each of its patients the weight that she gets and the one that it offers."""
    pool, found = game.pool, []
    gets = {arc.target: Fraction(arc.weight, pool.scale) for exchange in matching for arc in exchange.arcs}
    for exchange in blocking_exchanges(game.network, matching):
        (ids,), (donors,) = game.ids([exchange]), game.donor_ids([exchange])
        offers = {pool.pairs[arc.target].id: Fraction(arc.weight, pool.scale) for arc in exchange.arcs}
        patients = [
            {"id": id, "gets": gets.get(pool.position[id]), "offered": offers[id]} for id in ids if id in offers
        ]
        found.append({"exchange": ids, "donors": donors, "patients": patients})
    return sorted(found, key=lambda each: [game.given.position[id] for id in each["exchange"]])


def _least_blocked(referee: Referee) -> dict[str, Any]:
    """The best of the equilibria with the fewest blocking exchanges, once it is proved that each has some."""
    from kegsim.simulator.analysis.equilibria import Found

    found = fewest = Found(None, finished=False, bound=-1)
    with suppress(budget.OutOfBudget):
        search = _search(referee)
        fewest = search.least_blocked(at_least=1)
        found = search.best() if fewest.finished and fewest.matching is not None else fewest
    return {
        "status": _status(found.matching, found.finished),
        **_outcome(referee.game, found.matching),
        "blocking": None if found.matching is None else _blocking(referee.game, found.matching),
        "blocking_bound": None if found.finished and found.matching is None else -fewest.bound,
    }


def _status(matching: Matching | None, finished: bool) -> Literal["optimal", "none", "time_limit"]:
    return "time_limit" if not finished else "none" if matching is None else "optimal"


def _selected(search: "EquilibriumSearch", criterion: str) -> "Found":
    game = search.game
    if criterion == "fairest":
        return search.fairest()
    if criterion == "sensitised":
        sensitised = mask_of(i for i, pair in enumerate(game.pool.pairs) if (pair.cpra or 0) >= HIGHLY_SENSITISED)
        return search.by_score(game.favouring(sensitised))
    return search.by_score(Score(per_exchange=(0, -1)), 0)


def _correlated(referee: Referee, pure: Matching | None, seconds: float | None) -> dict[str, Any]:
    from kegsim.simulator.analysis.correlated import correlated_equilibrium, transplant_weight

    try:
        with budget.limited(seconds=seconds):
            lottery = correlated_equilibrium(referee.responder, pure)
    except budget.OutOfBudget:
        return {"correlated_status": "time_limit"}
    weight = transplant_weight(referee.game) if referee.game.rules.objective == "count_then_weight" else None
    return {"correlated": lottery, "correlated_status": "verified", "transplant_weight": weight}


def _closest(search: "EquilibriumSearch") -> dict[str, Any] | None:
    found = search.steadiest()
    if found.matching is None and not found.finished:
        return None
    gain = search.game.figures("largest_gain", None if found.matching is None else search.gains[found.matching])
    return {**_outcome(search.game, found.matching), **gain, "proved": found.finished}


def check(
    referee: Referee,
    as_named: Matching,
    seconds: float | None,
    prove_best: bool = False,
    rejection: bool = False,
    patient_stable: bool = False,
) -> Check:
    """Patients may tell apart donors who are all the same to their provinces."""
    game, matching = referee.game, with_usual_donors(referee.game, as_named)
    blocking = None
    if patient_stable:
        note_equal_weights(game.pool)
        blocking = _blocking(game, as_named)
    referee.watch = news.Gains(game, list(map(sub, game.utility_cap, game.utilities(matching)))).note
    rejecting: dict[str, Any] = {"rejections": []} if rejection else {}
    with budget.limited(seconds=seconds):
        with suppress(budget.OutOfBudget):
            rejecting = rejection_view(game, matching) if rejection else {}
        verdict = referee.check(matching, prove_best)
        timed_out = budget.spent()
    deviation = None
    if verdict.player is not None and verdict.reply is not None and verdict.reply.move is not None:
        deviation = {
            "player": game.pool.players[verdict.player],
            **_named(game, verdict.reply.move.committed),
            **game.figures("utility", verdict.reply.utility),
            **game.figures("bound", verdict.reply.bound),
            "proved_first_and_best": verdict.first and verdict.reply.proved,
        }
    equilibrium = {"yes": True, "no": False, "unknown": None}[verdict.status]
    reason = _reason(referee, verdict, timed_out)
    return Check(
        equilibrium=equilibrium,
        reason=reason,
        deviation=deviation,
        patient_stable=None if blocking is None else not blocking,
        blocking=blocking,
        **rejecting,
        **_common(game, as_named),
    )


def _reason(referee: Referee, verdict: Verdict, timed_out: bool) -> str:
    if verdict.status == "yes":
        return "no player gains by another internal matching"
    if verdict.status == "unknown" and timed_out:
        return "no deviation was found within the time limit, and none was ruled out"
    if verdict.status == "unknown":
        return "no deviation was found, and there are too many exchanges to rule one out"
    if verdict.player is not None:
        return f"{referee.game.pool.players[verdict.player]} gains by another internal matching"
    rule = " under the lexicographic rule" if referee.responder.ties == "lexicographic" else ""
    return f"not an outcome: the independent agent would pick other external exchanges{rule}"


def named_mechanism(name: str, options: Mapping[str, Any] | None, ties: str | None) -> Named:
    """`ties` is an option of the mechanisms that have it."""
    if ties is not None and "ties" in options_of(MECHANISMS.find(name)):
        options = {**(options or {}), "ties": ties}
    elif ties is not None:
        logging.getLogger("kegsim").warning("%s has its own way with ties, so --ties is not used.", name)
    return checked(MECHANISMS, name, options or {})


def require_defined(mechanism: Named, pool: Pool, rules: Rules) -> None:
    with at(mechanism.name):
        notes = (built := mechanism.build(MECHANISMS)).review(pool, rules)
    if built.ranks_by_weight:
        note_equal_weights(pool)
    for note in notes:
        logging.getLogger("kegsim").warning("%s: %s", mechanism.name, note)


def _arena(game: Game, mechanism: Named, seed: int, effort: Effort) -> tuple[StageGame, tuple[Move, ...]]:
    """One match run, with the truthful moves. The centre expects as many pairs as there are."""
    sizes = [Fraction((pairs & ~game.altruists).bit_count()) for pairs in game.pairs_of]
    built = mechanism.build(MECHANISMS)
    if built.ties == "seeded" and "ties" not in mechanism.options:
        # Questions about one pool keep the paper's check.
        built.ties = "pessimistic"
    arena = StageGame(game, built, seed, effort, propose, sizes)
    return arena, tuple(map(arena.truthful, game.players))


def truthful_outcome(game: Game, mechanism: Named, seed: int) -> Matching:
    with progress.following(game.welfare, partial(news.of_matching, game)):
        arena, moves = _arena(game, mechanism, seed, Effort())
        return arena.carry_out(moves)


def match(game: Game, mechanism: Named, seed: int, seconds: float | None = None) -> Match:
    with _within(seconds):
        outcome = truthful_outcome(game, mechanism, seed)
    sizes: dict[str, Any] = {"pairs": game.pool.patients, "altruists": game.pool.altruists}
    return Match(mechanism=mechanism.name, transplants=transplants(outcome), **sizes, **_common(game, outcome))


@contextmanager
def _within(seconds: float | None) -> Iterator[None]:
    """For answers that have no partial form."""
    try:
        with budget.limited(seconds=seconds):
            yield
    except budget.OutOfBudget:
        raise InputError("the time limit passed before there was an answer. Raise --time-limit.") from None


def coalitions(game: Game, outcome: Matching, seconds: float | None = None) -> CooperativeView:
    """If time runs out after the totals are known, the cores are left unknown."""
    with _within(seconds):
        fields = cooperative_view(game, outcome)
        progress.say("every coalition has been valued, and the cores are being tested")
        with suppress(budget.OutOfBudget):
            fields |= core_view(game, outcome)
    return CooperativeView(pool=game.given, objective=game.rules.objective, **fields)


def audit(game: Game, mechanism: Named, seed: int, seconds: float | None) -> Audit:
    small = game.matchable().bit_count() <= _SMALL_POOL
    arena, moves = _arena(game, mechanism, seed, _THOROUGH if small else _BOUNDED)
    lies = {player: Lie(bound=game.utility_cap[player]) for player in game.players}
    gains = news.Gains(game, game.utility_cap)
    with budget.limited(seconds=seconds):
        for player in game.players:
            with suppress(budget.OutOfBudget):
                lies[player] = best_lie(arena, player, moves)
                gains.note(player, lies[player].gain, lies[player].bound)
    exact = all(lie.gain == lie.bound and not lie.estimated for lie in lies.values())
    proved_gain = any(lie.gain > 0 and not lie.estimated for lie in lies.values())
    ids = [pair.id for pair in game.pool.pairs]
    return Audit(
        pool=game.given,
        objective=game.rules.objective,
        mechanism=mechanism.name,
        manipulable=proved_gain or (False if exact else None),
        exact=exact,
        estimated=any(lie.estimated for lie in lies.values()),
        **game.figures("gains", {player: lie.gain for player, lie in lies.items()}),
        **game.figures("gain_bounds", {player: lie.bound for player, lie in lies.items()}),
        lies={
            game.pool.players[player]: {
                "hide": sorted((ids[pair] for pair in members(lie.hidden)), key=game.given.position.__getitem__),
                "commit": game.ids(lie.committed),
                "report": [
                    {"from": ids[arc.source], "to": ids[arc.target], "weight": game.headline(arc.weight)}
                    for arc in lie.reported
                ],
            }
            for player, lie in lies.items()
            if lie.gain > 0
        },
    )
