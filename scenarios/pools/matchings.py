"""Matchings as users give them: lists of pair ids."""

from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

from kegsim.game.errors import InputError, at, quoted
from kegsim.game.exchanges import EXTERNAL, Exchange, Matching, joined
from kegsim.game.game import Game
from kegsim.game.packing.packing import pack
from kegsim.game.scores import Score
from kegsim.scenarios.pools.formats.builder import find_pair
from kegsim.scenarios.text.documents import parse_json
from kegsim.scenarios.text.files import read_text

_EXAMPLE = 'Write a list of exchanges, such as [["1", "6"], ["2", "9"]].'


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
    return [(f"{path}: line {n}", d.get("exchanges") if isinstance(d, dict) else d) for n, d in documents]


def matching_from_ids(game: Game, exchanges: Any) -> Matching:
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
    ways = []
    for path in paths:
        with at(f"exchange {quoted(' '.join(game.pool.pairs[pair].id for pair in path))}"):
            ways.append(_ways(game, path))
    if not game.network.shared_bit:
        return joined(*ways)
    matching = pack([way for options in ways for way in options], [Score(per_exchange=(1, 1)), game.welfare]) or ()
    if len(matching) < len(ways):
        raise InputError("a donor who serves several patients would give twice. Remove one of those exchanges.")
    return matching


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
