"""Players for pools that name none."""

import heapq
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path

from kegsim.game import limits, streams
from kegsim.game.errors import InputError, at, quoted
from kegsim.game.packing.cover import adjacency, components
from kegsim.game.pool import Pool
from kegsim.scenarios.pools.formats import sheets, tables
from kegsim.scenarios.pools.formats.builder import PoolBuilder, find_pair, first, require_one_owner
from kegsim.scenarios.text import values

Split = int | Sequence[str] | Mapping[str, float]


def require_players(pool: Pool) -> None:
    if pool.pairs and not pool.named_players:
        raise InputError(
            "names no players, and strategy needs them. Assign them with --players 3, "
            "--players North=60,South=40, --players-file FILE or --player-column NAME "
            "(in a scenario: pool.players, pool.players_file or pool.player_column)."
        )


def shares_of(split: Split) -> dict[str, float]:
    """Each player's share, from a number of equal players, their names, or names with shares."""
    count = split if isinstance(split, int) else len(split)
    if not 1 <= count <= limits.PLAYERS:
        raise InputError(f"there are {count} players. Use 1 to {limits.PLAYERS:,}.")
    if isinstance(split, int):
        return {f"P{number}": 1 for number in range(1, split + 1)}
    shares = dict(split) if isinstance(split, Mapping) else dict.fromkeys(split, 1.0)
    if len({values.name(name, "player").casefold() for name in shares}) < count:
        raise InputError("two players have the same name. Rename one.")
    if min(shares.values()) < 0 or not sum(shares.values()):
        raise InputError("the players' shares are negative or all 0. Use positive numbers.")
    return shares


def split_pool(pool: Pool, split: Split, seed: int) -> Pool:
    """Deal the pairs out in a seeded order, in proportion. Patients who share a donor stay together."""
    shares = shares_of(split)
    linked = adjacency((donor.pairs[0], pair) for donor in pool.donors for pair in donor.pairs[1:])
    families = components(range(len(pool.pairs)), linked)
    families.sort(key=lambda f: (pool.pairs[f[0]].altruist, streams.key(seed, "players", pool.pairs[f[0]].id)))
    weights = {player: Fraction(share) for player, share in enumerate(shares.values()) if share}
    turns = [(1 / weight, player) for player, weight in weights.items()]
    heapq.heapify(turns)
    owners = [0] * len(pool.pairs)
    for family in families:
        due, player = turns[0]
        heapq.heapreplace(turns, (due + 2 * len(family) / weights[player], player))
        for pair in family:
            owners[pair] = player
    return pool.owned_by(list(shares), owners)


def assign_from_file(pool: Pool, path: Path) -> Pool:
    builder = PoolBuilder()
    with at(path):
        table = sheets.find_table(
            sheets.read_sheets(path),
            lambda keys: all(keys & set(k) for k in (tables.ID, builder.player_keys)),
        )
        if table is None:
            raise InputError("has no row of headings with the columns 'pair' and 'player'. Add one.")
        owners: dict[int, int] = {}
        for place, row in table.rows:
            with at(place):
                pair = find_pair(pool.position, first(row, tables.ID))
                owner = builder.add_player(first(row, builder.player_keys))
                if owners.setdefault(pair, owner) != owner:
                    raise InputError(f"pair {quoted(pool.pairs[pair].id)} has another player above. Keep one.")
        for index, waiting in enumerate(pool.pairs):
            if index not in owners:
                raise InputError(f"{quoted(waiting.id)} has no player. Add a row for it.")
        assigned = pool.owned_by(builder.players, [owners[index] for index in range(len(pool.pairs))])
        require_one_owner(assigned)
    return assigned
