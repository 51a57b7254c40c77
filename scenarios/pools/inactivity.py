"""Who is inactive in a round, by a file's dates or through illness. Time is counted in rounds, as in `timing`."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count

from kegsim.game import streams
from kegsim.game.market import Pair
from kegsim.scenarios.history.facts import Spell
from kegsim.scenarios.schema.scenario import Scenario


@dataclass(frozen=True)
class Inactivity:
    """Pairs go by position. All are well at their time of arrival, except those in `arrive_ill`."""

    arrival_times: Sequence[float]
    spells: Mapping[int, Sequence[Spell]] = field(default_factory=dict)
    arrive_ill: Collection[int] = ()

    def among(self, pairs: Mapping[int, Pair], round: int, scenario: Scenario, seed: int) -> set[int]:
        """Those of these pairs who are inactive in that round."""
        if not (self.spells or self.arrive_ill or scenario.illness.probability):
            return set()
        return {
            index
            for index, pair in pairs.items()
            if any(start <= round < end for start, end in self.spells.get(index, ()))
            or self._is_ill(index, pair, round, scenario, seed)
        }

    def _is_ill(self, index: int, pair: Pair, round: int, scenario: Scenario, seed: int) -> bool:
        """Times well and ill alternate. Each is drawn once, so it has the same days however rounds are written."""
        chance, ill = 0 if pair.altruist else scenario.illness.probability, index in self.arrive_ill
        if scenario.days_per_round is None:
            return streams.uniform(seed, "illness", pair.id, round) < chance
        mean = {False: -1 / math.log1p(-chance) if chance else 0, True: scenario.illness.days / scenario.days_per_round}
        time = self.arrival_times[index]
        for turn in count():
            time -= mean[ill] * math.log1p(-streams.uniform(seed, "illness", pair.id, turn))
            if time > round or not mean[ill]:
                break
            ill = not ill
        return ill
