"""Patient stability by exhaustive listing, straight from its definition. It shares no code with kegsim."""

import random

from edges import DonorBrute, edge_document, uses


def ranked_document(seed, shared=False, spare=False, chains=False, size=(5, 7)):
    """Weights from 0 to 3, so that they tie. A `spare` donor is a pair's second, with weights of her own."""
    document, rng = edge_document(seed, "small", shared, chains, size), random.Random(seed)
    ids = [pair["id"] for pair in document["pairs"] if not pair.get("altruist")]
    linked = {(arc["from"], arc["to"]) for arc in document["arcs"]}
    # A ring in which each prefers the next to the one before makes stability hard to come by.
    ring = rng.sample(ids, 3) if seed % 2 else []
    for pair, following in zip(ring, ring[1:] + ring[:1], strict=True):
        for ends in {(pair, following), (following, pair)} - linked:
            document["arcs"].append({"from": ends[0], "to": ends[1], "donor": f"d{ends[0][1:]}"})
    document["arcs"].sort(key=lambda arc: (arc["donor"], arc["to"]))
    for pair in rng.sample(document["pairs"][chains:], 2 * spare):
        pair["donors"].append({"id": (donor := f"spare of {pair['id']}")})
        receivers = [to for to in ids if to != pair["id"] and rng.random() < 0.4]
        document["arcs"] += [{"from": pair["id"], "to": to, "donor": donor} for to in receivers]
    for arc in document["arcs"]:
        weight = random.Random(f"{seed} {arc['donor']} {arc['to']}").randint(0, 2)
        if arc["from"] in ring and arc["to"] in ring and arc["donor"].startswith("d"):
            weight = 2 + (ring.index(arc["from"]) == (ring.index(arc["to"]) + 1) % 3)
        arc["weight"] = str(weight)
    return document


class BlockBrute(DonorBrute):
    """`permitted` takes an exchange's pairs and whether it is a chain. Only patients not `compatible` count."""

    def __init__(self, document, objective, max_cycle, max_chain, permitted=lambda *_: True, compatible=()):
        super().__init__(document, "weight" if objective == "weight" else "count", max_cycle, max_chain)
        self.weight = {(arc["donor"], arc["to"]): int(arc["weight"]) for arc in document["arcs"]}
        self.compatible = set(compatible)

        def worth(gift):
            weight = self.weight[gift[2], gift[1]]
            counted = {"count": 1, "weight": weight, "count_then_weight": 1000 + weight}[objective]
            return counted * (gift[1] not in compatible)

        def helps(exchange):
            return any(gift[1] not in compatible for gift in (exchange[-1:] if is_chain(exchange) else exchange))

        self.exchanges = [
            tuple((*gift[:3], worth(gift)) for gift in exchange)
            for exchange in self.exchanges
            if permitted({pair for gift in exchange for pair in gift[:2]}, is_chain(exchange)) and helps(exchange)
        ]

    def every_matching(self):
        found = [(frozenset(), frozenset())]
        for exchange in self.exchanges:
            needs = uses([exchange])
            found += [(matching | {exchange}, taken | needs) for matching, taken in found if not taken & needs]
        return [matching for matching, _ in found]

    def blocks(self, matching):
        """Every blocking exchange of any length, as its links. A chain is then cut at its first patient in need."""
        gets = {gift[1]: self.weight[gift[2], gift[1]] for exchange in matching for gift in exchange}
        busy, found = {exchange[0][0] for exchange in matching if is_chain(exchange)}, set()
        for exchange in self.exchanges:
            if all(to not in gets or self.weight[donor, to] > gets[to] for _, to, donor, _ in exchange):
                if not is_chain(exchange):
                    found.add(frozenset(gift[:2] for gift in exchange))
                elif exchange[0][0] not in busy:
                    end = next(at for at, gift in enumerate(exchange) if gift[1] not in self.compatible)
                    found.add(frozenset(gift[:2] for gift in exchange[: end + 1]))
        return found

    def rank(self, matching):
        return -len(self.blocks(matching)), self.utility(None, matching)

    def read(self, exchanges, donors):
        """The matching that kegsim printed. Each exchange must be permitted."""
        known = {frozenset(gift[:3] for gift in exchange): exchange for exchange in self.exchanges}
        return frozenset(known[gifts_of(*printed)] for printed in zip(exchanges, donors, strict=True))


def is_chain(exchange):
    return exchange[0][0] != exchange[-1][1]


def gifts_of(ids, donors):
    return frozenset(gift for gift in zip(ids, ids[1:] + ids[:1], donors, strict=True) if gift[2] is not None)


def links_of(blocking):
    return {frozenset(gift[:2] for gift in gifts_of(block["exchange"], block["donors"])) for block in blocking}


def printed(matching):
    """The exchanges and donors, as a user writes them."""
    exchanges = [[gift[0] for gift in each] + [each[-1][1]] * is_chain(each) for each in sorted(matching)]
    return exchanges, [[gift[2] for gift in each] + [None] * is_chain(each) for each in sorted(matching)]
