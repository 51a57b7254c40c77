"""Players for pools that name none."""

import heapq
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from kegsim.game import limits, streams
from kegsim.game.errors import InputError, at, quoted
from kegsim.game.market import Pool
from kegsim.game.packing.cover import adjacency, components
from kegsim.scenarios.pools.formats.builder import PoolBuilder, Reading, Source, find_pair, require_one_owner
from kegsim.scenarios.text import values
from kegsim.scenarios.text.names import Names

Split = int | Sequence[str] | Mapping[str, float]
_IDS = ("pair", "id", "patient_id", "patient")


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


def split_pool(pool: Pool, split: Split | None, seed: int) -> Pool:
    """Deal the pairs out in a seeded order, in proportion. Patients who share a donor stay together."""
    if split is None:
        return pool
    shares = shares_of(split)
    linked = adjacency((donor.pairs[0], pair) for donor in pool.donors for pair in donor.pairs[1:])
    families = components(range(len(pool.pairs)), linked)
    families.sort(
        key=lambda f: (pool.pairs[f[0]].altruist, streams.key(seed, "players", min(pool.pairs[p].id for p in f)))
    )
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


def assign_from_file(source: Source, path: Path, columns: Mapping[str, str]) -> tuple[Pool, list[str]]:
    """The pool with the players that a table gives, and notes on that table."""
    from kegsim.scenarios.pools.formats.opened import PoolFile
    from kegsim.scenarios.pools.formats.tables.finding import Contents

    pool = source.pool
    builder = PoolBuilder(Reading(columns={key: columns[key] for key in ("pair", "player") if key in columns}))
    contents, names = Contents(builder), Names(pool.position, builder.respelt)
    owners: dict[int, int] = {}
    with at(path):
        contents.add_file(PoolFile.at(path, builder.note))
        tables = [table for table in contents.tables if table.has(*_IDS) and table.has("player")]
        if not tables:
            raise InputError("has no row of headings with the columns 'pair' and 'player'. Add one.")
        for table in tables:
            id, player = table.take(*_IDS) or 0, table.take("player") or 0
            for number, cells in table.rows():
                if cells[id] in source.left_out and cells[id] not in pool.position:
                    continue
                with at(table.sheet.place(number)):
                    pair = find_pair(names, table.checked(cells[id], id))
                    owner = builder.players.add(table.checked(cells[player], player))
                    if owners.setdefault(pair, owner) != owner:
                        raise InputError(f"pair {quoted(pool.pairs[pair].id)} has another player above. Keep one.")
        for table in contents.tables:
            table.note_unread()
        for index, waiting in enumerate(pool.pairs):
            if index not in owners:
                raise InputError(f"{quoted(waiting.id)} has no player. Add a row for it.")
        assigned = pool.owned_by(builder.players.names or pool.players, [owners[index] for index in range(len(owners))])
        require_one_owner(assigned)
    builder.note_spellings()
    builder.notes.withhold(pool)
    return replace(assigned, tie_order=builder.players.tie_order), builder.notes.texts()
