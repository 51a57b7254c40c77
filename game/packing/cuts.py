"""Zero-half cuts: add up some rows, halve, and round down.

Every matching obeys the result, whichever rows are chosen. Floating point only picks rows whose cut the
fractional solution breaks, such as those of an odd ring of half exchanges.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

from kegsim.game.masks import members
from kegsim.game.packing.rows import Row

_MARGIN = 0.1
_FEW_ODD = 4


def zero_half_cuts(rows: Sequence[Row], shares: Mapping[int, float], most: int) -> list[Row]:
    """Up to `most` cuts against these shares of the columns, those from the fewest rows first."""
    return [_halved([rows[index] for index in added]) for added in rows_to_halve(rows, shares, most)]


def rows_to_halve(rows: Sequence[Row], shares: Mapping[int, float], most: int) -> list[list[int]]:
    """For each cut, the positions of the rows that it adds up."""
    weights = list(shares.values())
    bit_of = {column: 1 << bit for bit, column in enumerate(shares)}
    # A sum of rows: the columns and slacks in which it is odd, whether its limit is odd, and the rows in it.
    sums = []
    for index, row in enumerate(rows):
        total, odd, in_use = 0.0, 0, False
        for column, times in zip(row.columns, row.coefficients, strict=True):
            if column in shares:
                total, odd, in_use = total + times * shares[column], odd + times % 2 * bit_of[column], True
        slack = row.limit - total
        if in_use and slack < 1 - _MARGIN:
            if slack > 1e-6:
                odd |= 1 << len(weights)
                weights.append(slack)
            sums.append((odd, row.limit % 2, 1 << index))

    found = set()
    for bit in sorted(range(len(weights)), key=lambda bit: -weights[bit]):
        mask = 1 << bit
        pivots = [entry for entry in sums if entry[0] & mask]
        if not pivots:
            continue
        pivot = min(pivots, key=lambda entry: (entry[2].bit_count(), entry[0].bit_count()))
        sums = [entry for entry in sums if not entry[0] & mask]
        for entry in pivots:
            if entry is not pivot:
                odd, odd_limit, added = entry[0] ^ pivot[0], entry[1] ^ pivot[1], entry[2] ^ pivot[2]
                sums.append((odd, odd_limit, added))
                if odd_limit and odd.bit_count() <= _FEW_ODD and sum(weights[b] for b in members(odd)) < 1 - _MARGIN:
                    found.add(added)
    simplest = sorted(found, key=lambda added: (added.bit_count(), added))[:most]
    return list(map(members, simplest))


def _halved(rows: Sequence[Row]) -> Row:
    total: Counter[int] = Counter()
    for row in rows:
        total.update(dict(zip(row.columns, row.coefficients, strict=True)))
    halves = {column: entry // 2 for column, entry in total.items() if entry // 2}
    return Row(sum(row.limit for row in rows) // 2, False, list(halves), list(halves.values()))
