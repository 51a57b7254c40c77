"""The lottery over optima that raises the lowest chance, then the next lowest, and so on.

Each level raises all open chances together. Its dual prices give each patient points, and an optimum with more points
than the mix has is added to it. When the engine proves that there is none, those with points can rise no further.
"""

from collections.abc import Iterator
from fractions import Fraction

from kegsim.game import progress
from kegsim.game.exchanges import Matching
from kegsim.game.lotteries.master import Master
from kegsim.game.lotteries.optima import Optima
from kegsim.game.masks import members

# The engine is far quicker with small points, so it first tries them rounded to these, which have many divisors.
_ROUNDED = (6, 60, 840, 55440)


class Leximin:
    """The chances are unique, but the mix that gives them need not be. If time runs out, what is here still holds."""

    def __init__(self, optima: Optima) -> None:
        self.optima = optima
        #: The chances of the contested patients, as far as they are proved.
        self.chances: dict[int, Fraction] = {}
        #: No other contested patient's chance is below this.
        self.least = Fraction(0)
        self._known: list[Matching] = []

    def solve(self) -> list[tuple[Fraction, Matching]]:
        """Each optimum of the lottery with its probability."""
        self._known = self.optima.classify()
        contested = self.optima.contested
        master = Master(list(map(self._column, self._known)))
        while open_rows := {row for row, pair in enumerate(contested) if pair not in self.chances}:
            floor = self.least
            master.start_level(open_rows)
            while True:
                self.least = floor + master.rise
                progress.say(
                    f"{len(self.chances)} of {len(contested)} contested patients' chances are proved, "
                    f"and the others' are at least {int(1000 * self.least) / 1000}"
                )
                prices, total = master.prices()
                points = dict(zip(contested, prices, strict=True))
                if not (better := self._nearby(master, points) or list(self._by_engine(points, total))):
                    break
                self._known += better
                master.add(list(map(self._column, better)))
            self.chances |= {contested[row]: self.least for row in open_rows if prices[row]}
        return [(share, self._known[number]) for number, share in master.shares().items()]

    def _column(self, optimum: Matching) -> list[int]:
        served = self.optima.served(optimum)
        return [served >> pair & 1 for pair in self.optima.contested]

    def _points(self, optimum: Matching, points: dict[int, int]) -> int:
        return sum(points.get(pair, 0) for pair in members(self.optima.served(optimum)))

    def _nearby(self, master: Master, points: dict[int, int]) -> list[Matching]:
        """The optima in the mix all have its points, so whatever improves on one of them is of use."""
        found = (near for number in master.shares() for near in self.optima.replacements(self._known[number], points))
        return list({self.optima.served(near): near for near in found}.values())

    def _by_engine(self, points: dict[int, int], total: int) -> Iterator[Matching]:
        """An optimum with more points than `total`, if there is any."""
        most = max(points.values())
        for scale in (*(scale for scale in _ROUNDED if scale < most), most):
            found = self.optima.favouring({pair: round(Fraction(own * scale, most)) for pair, own in points.items()})
            if self._points(found, points) > total:
                yield found
                return
