"""Good strategies found quickly, for pools where the exact search is slow. Each is valued exactly."""

from collections import Counter
from collections.abc import Callable

from kegsim.game import streams
from kegsim.game.exchanges import Matching, joined, usable, used
from kegsim.game.masks import members
from kegsim.game.packing.packing import pack
from kegsim.game.replies.search import Choice, Search
from kegsim.game.scores import Score


def reply_by_guessing(choice: Choice, search: Search, tries: int, foresee: Callable[[Matching], Matching]) -> None:
    """Keep at home the pairs that the agent has tended to pass over, and offer those that it takes.

    `foresee` gives the agent's answer to a strategy, or something like it.
    """
    rng = streams.stream("guesses", choice.player)
    hers = members(used(choice.internal))
    offered: Counter[int] = Counter()
    received: Counter[int] = Counter()
    strategy: Matching = ()
    for _ in range(tries):
        answer = foresee(strategy)
        topped_up = joined(strategy, pack(usable(choice.internal, used(strategy + answer)), [choice.utility]))
        if choice.utility.total(topped_up + answer) > search.target:
            search.offer(topped_up, choice.worth(topped_up))
        if search.settled:
            return
        offered.update(pair for pair in hers if not used(strategy) >> pair & 1)
        for exchange in answer:
            received.update({arc.target: choice.game.arc_worth(arc) for arc in exchange.arcs})
        # What she forgoes by keeping a pair, in hundredths, shaken so that guesses differ.
        forgone = [0] * len(choice.game.owner)
        for pair in hers:
            if pair < len(forgone):
                forgone[pair] = received[pair] * rng.randint(40, 120) // offered[pair] + rng.randrange(10)
        strategy = pack(choice.internal, [_net(choice.utility, Score.of_pairs(forgone))])


def _net(utility: Score, forgone: Score) -> Score:
    return Score(lambda piece: 100 * utility[piece] - forgone[piece], tie_break=True)
