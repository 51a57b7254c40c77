"""The best reply of a player with few internal exchanges, by trying her strategies."""

from kegsim.game.exchanges import Exchange, Matching, Step, Stop, assemble, joined, used
from kegsim.game.replies.search import Choice, Search


def strategies(choice: Choice, most: int) -> list[Matching] | None:
    """All her internal matchings, or None if there are more than `most`."""
    exchanges = [piece for piece in choice.internal if isinstance(piece, Exchange)]
    arriving: dict[Stop | None, list[tuple[Step, ...]]] = {None: [()]}
    for step in choice.internal:
        if isinstance(step, Step):
            chains = [(*start, step) for start in arriving.get(step.before, ()) if not used(start) & step.mask]
            arriving.setdefault(step.after, []).extend(chains)
            exchanges += [assemble(chain)[0] for chain in chains]
        if len(exchanges) > most:
            return None
    found: list[tuple[int, Matching]] = [(0, ())]
    for exchange in exchanges:
        found += [(mask | exchange.mask, (*chosen, exchange)) for mask, chosen in found if not mask & exchange.mask]
        if len(found) > most:
            return None
    return [joined(chosen) for _, chosen in found]


def reply_by_listing(choice: Choice, search: Search, listed: list[Matching]) -> None:
    """An answer of the agent stays optimal while she commits more pairs that it does not use."""
    answers: list[tuple[int, int, int]] = []
    for strategy in sorted(listed, key=lambda strategy: used(strategy).bit_count()):
        if search.settled:
            return
        mask, at_home = used(strategy), choice.utility.total(strategy)
        abroad = next((got for before, needed, got in answers if not before & ~mask and not needed & mask), None)
        if abroad is None:
            if at_home + choice.most_abroad(mask) <= search.target:
                continue
            answer = choice.answer(mask)
            answers.append((mask, used(answer), abroad := choice.utility.total(answer)))
        search.offer(strategy, at_home + abroad)
    search.cap(search.target)
