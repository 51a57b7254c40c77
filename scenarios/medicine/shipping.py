"""How far a kidney travels, and where it may not: the arcs' column `kilometres`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kegsim.game.arrays import Flags, Floats, Numbers
from kegsim.game.errors import InputError, at, quoted
from kegsim.game.market import Pool
from kegsim.scenarios.schema.players import by_position, find_player
from kegsim.scenarios.schema.policies import Shipping

_EARTH_RADIUS = 6371


def _great_circles(places: Floats) -> Floats:
    latitude, longitude = np.radians(places).T
    across = np.outer(np.cos(latitude), np.cos(latitude)) * np.cos(longitude[:, None] - longitude)
    found: Floats = _EARTH_RADIUS * np.arccos((np.outer(np.sin(latitude), np.sin(latitude)) + across).clip(-1, 1))
    return found


def kilometres_between(shipping: Shipping, players: Sequence[str]) -> Numbers:
    """Whole kilometres from each player to each. A stated distance comes before that between two places."""
    with at("places"):
        places = by_position(shipping.places, players)
    table = _great_circles(np.array([places.get(player, (np.nan, np.nan)) for player in range(len(players))]))
    np.fill_diagonal(table, 0)
    stated: dict[frozenset[int], float] = {}
    with at("distances"):
        for one, others in by_position(shipping.distances, players).items():
            for other, distance in by_position(others, players).items():
                if stated.setdefault(frozenset((one, other)), distance if one != other else 0) != distance:
                    raise InputError(
                        f"{players[one]} to {players[other]} cannot be {distance:g} km. A distance is the same either "
                        "way, and 0 within a player."
                    )
                table[one, other] = table[other, one] = distance
    for one, other in np.argwhere(np.isnan(table))[:1]:
        raise InputError(f"no distance is given from {quoted(players[one])} to {quoted(players[other])}. Add it.")
    return table.round().astype(np.int64)


def _forbidden(shipping: Shipping, players: Sequence[str]) -> Flags:
    table = np.zeros((len(players), len(players)), dtype=bool)
    with at("forbidden"):
        for names in shipping.forbidden:
            one, other = (find_player(name, players) for name in names)
            if one == other:
                raise InputError(f"{quoted(players[one])} is paired with itself. Name two players.")
            table[one, other] = table[other, one] = True
    return table


def within_reach(pool: Pool, shipping: Shipping) -> Pool:
    """Without the arcs that the limits rule out, and with the others' kilometres where those are known."""
    if not (shipping.measured or shipping.forbidden):
        return pool
    route = pool.column("giver.player"), pool.column("patient.player")
    arcs, barred = pool.arcs, _forbidden(shipping, pool.players)[route]
    if shipping.measured:
        arcs = arcs.with_columns(kilometres=kilometres_between(shipping, pool.players)[route])
    if shipping.max_km is not None:
        barred |= arcs["kilometres"] > shipping.max_km
    return replace(pool, arcs=arcs.keeping(~barred))
