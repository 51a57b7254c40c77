"""Random games at the edges of what kegsim accepts, and their brute force, which tells donors apart.

It uses only files and public functions, so it can judge any release.
"""

import json
import random
from fractions import Fraction
from functools import cache

from kegsim.scenarios import read_pool

WEIGHTS = {
    "zero": lambda rng: rng.choice("0012"),
    "small": lambda rng: str(rng.randint(1, 9)),
    "ten digits": lambda rng: f"{rng.randint(1, 9999) / 10**4:.4f}{rng.choice(['000000', '000001'])}",
    "as printed": lambda rng: repr(rng.random()),
}


def edge_document(seed, weights="small", shared=False, chains=False, size=(5, 8)):
    rng = random.Random(seed)
    count, players = rng.randint(*size), ["A", "B", "C"][: rng.randint(2, 3)]
    pairs = [{"id": f"p{n}", "player": rng.choice(players), "donors": [{"id": f"d{n}"}]} for n in range(count)]
    if chains:
        pairs[0]["altruist"] = True
    patients = pairs[chains:]
    gives = {f"d{n}": {} for n in range(count)}
    for n, giver in enumerate(pairs):
        for receiver in patients:
            if receiver is not giver and rng.random() < 1.7 / count:
                gives[f"d{n}"][receiver["id"]] = WEIGHTS[weights](rng)
                if giver in patients and rng.random() < 0.6:
                    gives[receiver["donors"][0]["id"]][giver["id"]] = WEIGHTS[weights](rng)
    for number in range(2 * shared):
        player = rng.choice(patients)["player"]
        family = [pair for pair in patients if pair["player"] == player]
        family = rng.sample(family, min(2, len(family)))
        if len(family) == 2:
            # The shared donor duplicates the family's own donors, and may be the only way to give to some.
            gives[f"s{number}"] = gifts = {}
            for pair in family:
                pair["donors"].append({"id": f"s{number}"})
                own = gives[pair["donors"][0]["id"]]
                gifts |= {to: weight for to, weight in own.items() if rng.random() < 0.8}
                if rng.random() < 0.4:
                    own.clear()
    arcs = [
        {"from": pair["id"], "to": to, "weight": weight, "donor": donor["id"]}
        for pair in pairs
        for donor in pair["donors"]
        for to, weight in gives[donor["id"]].items()
        if to != pair["id"]
    ]
    return {"format": "kegsim-pool", "version": 1, "players": players, "pairs": pairs, "arcs": arcs}


def pool_from(document, folder):
    (folder / "pool.json").write_text(json.dumps(document))
    return read_pool(folder / "pool.json")


def shuffled(document, seed):
    rng = random.Random(seed)
    return document | {key: rng.sample(document[key], len(document[key])) for key in ("pairs", "arcs")}


class DonorBrute:
    """An exchange is a tuple of gifts (from, to, donor, worth), and a matching a frozenset of exchanges."""

    def __init__(self, document, objective="count", max_cycle=2, max_chain=0):
        self.players = document["players"]
        self.owner = {pair["id"]: pair["player"] for pair in document["pairs"]}
        altruists = {pair["id"] for pair in document["pairs"] if pair.get("altruist")}
        sizes = {p: sum(o == p and id not in altruists for id, o in self.owner.items()) for p in self.players}
        self.order = sorted(self.players, key=lambda player: -sizes[player])
        gifts = [
            (arc["from"], arc["to"], arc["donor"], Fraction(arc["weight"]) if objective == "weight" else 1)
            for arc in document["arcs"]
        ]
        self.exchanges, paths = [], [(gift,) for gift in gifts]
        for path in paths:
            start, end = path[0][0], path[-1][1]
            if start in altruists and len(path) <= max_chain:
                self.exchanges.append(path)
            if end == start == min(gift[0] for gift in path):
                self.exchanges.append(path)
            elif end != start and len(path) < (max_chain if start in altruists else max_cycle):
                fresh = (g for g in gifts if g[0] == end and all(g[1] != p[1] and g[2] != p[2] for p in path))
                paths += [(*path, gift) for gift in fresh]
        self.matchings, self.answers = cache(self._matchings), cache(self._answers)

    def home(self, exchange):
        owners = {self.owner[pair] for gift in exchange for pair in gift[:2]}
        return owners.pop() if len(owners) == 1 else None

    def _matchings(self, home, without=frozenset()):
        found = [frozenset()]
        for exchange in self.exchanges:
            if self.home(exchange) == home and not uses([exchange]) & without:
                found += [m | {exchange} for m in found if not uses(m) & uses([exchange])]
        return found

    def utility(self, player, matching):
        return sum(gift[3] for exchange in matching for gift in exchange if player in (None, self.owner[gift[1]]))

    def _answers(self, taken, ties):
        def rank(matching):
            return [self.utility(player, matching) for player in (None, *self.order * (ties == "lexicographic"))]

        best = max(map(rank, self.matchings(None, taken)))
        return [matching for matching in self.matchings(None, taken) if rank(matching) == best]

    def equilibria(self, ties):
        profiles = [()]
        for player in self.players:
            profiles = [(*profile, strategy) for profile in profiles for strategy in self.matchings(player)]
        pick, found = max if ties == "optimistic" else min, []
        for profile in profiles:
            at_home, best = frozenset().union(*profile), {}
            for player, current in zip(self.players, profile, strict=True):
                others = at_home - current
                best[player] = max(
                    (
                        self.utility(player, s)
                        + pick(self.utility(player, a) for a in self.answers(uses(others | s), ties))
                        for s in self.matchings(player)
                        if s != current
                    ),
                    default=0,
                )
            outcomes = (at_home | answer for answer in self.answers(uses(at_home), ties))
            found += [m for m in outcomes if all(self.utility(player, m) >= best[player] for player in self.players)]
        return found


def uses(matching):
    return frozenset(name for exchange in matching for gift in exchange for name in gift[:3])


def pairs_only(matching):
    """What the printed exchanges show: who gives to whom, by pair."""
    return frozenset(gift[:2] for exchange in matching for gift in exchange)
