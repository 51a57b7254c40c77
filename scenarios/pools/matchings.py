"""Matchings as users give them: lists of pair ids."""

from collections.abc import Iterable
from contextlib import suppress
from copy import deepcopy
from itertools import pairwise
from pathlib import Path
from typing import Any

from kegsim.game.errors import InputError, at, quoted, suggest
from kegsim.game.exchanges import EXTERNAL, Arc, Exchange, Matching, joined
from kegsim.game.game import Game
from kegsim.game.packing.packing import pack
from kegsim.game.scores import Score
from kegsim.scenarios.pools.formats.builder import find_pair
from kegsim.scenarios.text.documents import parse_json
from kegsim.scenarios.text.files import read_text

_EXAMPLE = 'Write a list of exchanges, such as [["1", "6"], ["2", "9"]].'


class NamedExchanges(list[list[str]]):
    """Exchanges as lists of pair ids, which remember who gives for each pair."""

    def __init__(self, exchanges: Iterable[list[str]] = (), donors: Any = None) -> None:
        super().__init__(exchanges)
        self.donors = donors
        self._as_made = deepcopy(list(self))

    def known_donors(self) -> Any:
        """None once the exchanges have been edited."""
        return self.donors if self == self._as_made else None


def read_matchings(path: Path) -> list[tuple[str, Any]]:
    """Each line's exchanges, with their place. A line printed by `solve --json` or `match --json` will do."""
    with at(path):
        text = read_text(path)
        lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
        if not lines:
            raise InputError(f"is empty. {_EXAMPLE}")
        documents = None
        with suppress(InputError):
            documents = [(lines[0][0], parse_json(text))]
        documents = documents or [(number, parse_json(line, number)) for number, line in lines]
    return [(f"{path}: line {n}", _exchanges_of(document)) for n, document in documents]


def _exchanges_of(document: Any) -> Any:
    if not isinstance(document, dict):
        return document
    exchanges = document.get("exchanges")
    return NamedExchanges(exchanges, document.get("donors")) if isinstance(exchanges, list) else exchanges


def matching_from_ids(game: Game, exchanges: Any, donors: Any = None) -> Matching:
    return with_usual_donors(game, matching_as_named(game, exchanges, donors))


def with_usual_donors(game: Game, matching: Matching) -> Matching:
    """A spare donor who is just as good to her province makes the same move as the one whom the solvers use."""

    def usual(arc: Arc) -> Arc:
        return next((own for own in game.network.arcs(arc.source, arc.target) if _alike(game, own, arc)), arc)

    return joined(game.network.exchange(tuple(map(usual, exchange.arcs))) for exchange in matching)


def matching_as_named(game: Game, exchanges: Any, donors: Any = None) -> Matching:
    """Where `donors` does not say who gives, the heaviest choice is taken, with the fewest shared donors."""
    if donors is None and isinstance(exchanges, NamedExchanges):
        donors = exchanges.known_donors()
    if not isinstance(exchanges, list | tuple | set) or not all(isinstance(e, list | tuple) for e in exchanges):
        raise InputError(f"this is not a matching. {_EXAMPLE}")
    seen: set[int] = set()
    paths = []
    for ids in exchanges:
        paths.append([find_pair(game.pool.position, id) for id in ids])
        for pair in paths[-1]:
            if pair in seen:
                raise InputError(f"pair {quoted(game.pool.pairs[pair].id)} is used twice. Keep it in one exchange.")
            seen.add(pair)
    if donors is not None and not (
        isinstance(donors, list | tuple)
        and len(donors) == len(paths)
        and all(isinstance(own, list | tuple) and len(own) == len(p) for own, p in zip(donors, paths, strict=True))
    ):
        raise InputError("donors does not have the shape of exchanges. Name a donor for each pair, or remove it.")
    ways = []
    for path, named in zip(paths, donors or [None] * len(paths), strict=True):
        with at(f"exchange {quoted(' '.join(game.pool.pairs[pair].id for pair in path))}"):
            options = _ways(game, path)
            ways.append(
                options if named is None else [_given_by(game, options[0], dict(zip(path, named, strict=True)))]
            )
    if not game.network.shared_bit:
        return joined(*ways)
    scores = [Score(per_exchange=(1, 1)), Score(per_weight=[1] * len(game.owner)), -game.covering(~game.everyone)]
    matching = pack([way for options in ways for way in options], [*scores, game.priority]) or ()
    if len(matching) < len(ways):
        raise InputError("a donor who serves several patients would give twice. Remove one of those exchanges.")
    return matching


def _given_by(game: Game, exchange: Exchange, named: dict[int, Any]) -> Exchange:
    pool, arcs = game.pool, []
    for source, target, *_ in exchange.arcs:
        suitable = {pool.donors[d].id: d for d in pool.donors_of[source] if target in pool.gives(d)}
        if (name := str(named[source])) not in suitable:
            raise InputError(
                f"{quoted(name)} is not a donor of {quoted(pool.pairs[source].id)} who can give to "
                f"{quoted(pool.pairs[target].id)}. {suggest(name, suitable)}"
            )
        arcs.append(Arc(source, target, pool.gives(suitable[name])[target], suitable[name]))
    if len({arc.donor for arc in arcs}) < len(arcs):
        raise InputError("needs one donor to give twice. Name another.")
    return game.network.exchange(tuple(arcs))


def _alike(game: Game, one: Arc, other: Arc) -> bool:
    shared = game.network.shared_bit
    equal = one.weight == other.weight or game.rules.objective == "count"
    return equal and shared.get(one.donor) == shared.get(other.donor)


def _ways(game: Game, path: list[int]) -> list[Exchange]:
    """The exchange through these pairs, for each choice of donors."""
    rules, pairs = game.rules, game.pool.pairs
    if len(path) < 2:
        raise InputError("needs at least two pairs. Remove it.")
    if pairs[path[0]].altruist:
        if len(path) - 1 > rules.max_chain:
            raise InputError(f"is a chain, and max_chain is {rules.max_chain}. Pass --max-chain {len(path) - 1}.")
    else:
        if len(path) > rules.max_cycle:
            raise InputError(f"is longer than max_cycle, {rules.max_cycle}. Pass --max-cycle {len(path)}.")
        lowest = path.index(min(path))
        path = path[lowest:] + path[: lowest + 1]
    for source, target in pairwise(path):
        if target not in game.network.successors[source]:
            raise InputError(
                f"{quoted(pairs[source].id)} cannot give to {quoted(pairs[target].id)}. "
                "List its pairs in the direction of donation, an altruist first."
            )
    ways = game.network.along(path)
    if not ways:
        raise InputError("needs one donor to give twice. Remove it.")
    if not ways[0].is_chain and ways[0].owner == EXTERNAL and len(ways[0].arcs) > rules.external_cycle:
        raise InputError(f"crosses players, and max_external_cycle is {rules.external_cycle}. Raise it.")
    return ways
