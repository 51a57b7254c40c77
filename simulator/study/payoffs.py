"""What each profile of policies gave in each replication, read from a study's folder."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

from kegsim.simulator.study.identity import digest
from kegsim.simulator.study.statistics import worth_of_a_transplant
from kegsim.simulator.study.store import Rows, Store
from kegsim.simulator.study.totals import Arm

#: The id of a policy for each province, by position.
Profile = tuple[str, ...]


class Play(NamedTuple):
    """A profile under one design. Plays that must give the same runs have the same `name`."""

    name: str
    arm: Arm
    profile: Profile


@dataclass(frozen=True)
class Payoff:
    """A run's totals over its rounds. `utilities` has one for each province, by position, and so has any `luck`."""

    transplants: float
    utilities: tuple[float, ...]
    luck: tuple[float, ...] = ()

    @classmethod
    def of(cls, rows: Rows) -> "Payoff":
        utilities = defaultdict(list)
        for row in rows["players"]:
            utilities[row["player"]].append(row["utility"])
        transplants, luck = sum(row["transplants"] for row in rows["rounds"]), rows.get("luck", ())
        return cls(transplants, tuple(map(math.fsum, utilities.values())), tuple(row["luck"] for row in luck))

    def rows(self) -> Rows:
        players = [{"player": player, "utility": utility} for player, utility in enumerate(self.utilities)]
        luck = [{"player": player, "luck": luck} for player, luck in enumerate(self.luck)]
        return {"rounds": [{"transplants": self.transplants}], "players": players, "groups": [], "luck": luck}

    def without_luck(self, worth: float) -> "Payoff":
        """`worth` is the utility of a transplant."""
        utilities = tuple(utility - worth * self.luck_of(player) for player, utility in enumerate(self.utilities))
        return Payoff(self.transplants - sum(self.luck), utilities, self.luck)

    def luck_of(self, player: int) -> float:
        return self.luck[player] if self.luck else 0


class Payoffs:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.described: dict[str, Any] = store.manifest["long_game"]
        self.arms = {Arm(arm["point"], arm["design"]): arm for arm in self.described["arms"]}
        self._ordinary = {self.play(arm, tuple(described["start"])).name: arm for arm, described in self.arms.items()}
        self._known: dict[tuple[str, int], Payoff] = {}

    def play(self, arm: Arm, profile: Profile) -> Play:
        """The centre's rule plays no part if every province stays out."""
        nobody = all(self.described["policies"][policy]["name"] == "alone" for policy in profile)
        content = [self.arms[arm]["setting"], None if nobody else self.arms[arm]["rule"], profile]
        return Play(f"long_game/{digest(content)}", arm, profile)

    def lacking(self, play: Play, replications: range) -> tuple[int, ...]:
        """Those that are not stored. A study's ordinary run stands for any that it equals."""
        arm = self._ordinary.get(play.name)
        for number in (number for number in replications if (play.name, number) not in self._known):
            if rows := (arm and self.store.load((*arm, number))) or self.store.runs.read(play.name, number):
                self._known[play.name, number] = Payoff.of(rows)
        return tuple(number for number in replications if (play.name, number) not in self._known)

    def of(self, play: Play, replications: range) -> list[Payoff]:
        """With their luck taken out, as in the study's other estimates."""
        runs = [self._known[play.name, number] for number in replications]
        worths = worth_of_a_transplant([sum(run.utilities) for run in runs], [run.transplants for run in runs])
        return list(map(Payoff.without_luck, runs, worths)) if len(runs) > 1 else runs
