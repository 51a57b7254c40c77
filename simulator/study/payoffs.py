"""What each profile of policies gave in each replication, kept in a study's folder."""

import json
import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from kegsim.scenarios.text import files
from kegsim.simulator.study.identity import digest
from kegsim.simulator.study.store import VERSION, Rows, Store
from kegsim.simulator.study.totals import Arm

#: The id of a policy for each province, by position.
Profile = tuple[str, ...]


class Trial(NamedTuple):
    """One run of the long game."""

    arm: Arm
    profile: Profile
    replication: int


@dataclass(frozen=True)
class Payoff:
    """A run's totals over its rounds. `utilities` has one for each province, by position."""

    transplants: int
    utilities: tuple[float, ...]

    @classmethod
    def of(cls, rows: Rows) -> "Payoff":
        utilities: dict[str, list[float]] = {}
        for row in rows["players"]:
            utilities.setdefault(row["player"], []).append(row["utility"])
        return cls(sum(row["transplants"] for row in rows["rounds"]), tuple(map(math.fsum, utilities.values())))


class Payoffs:
    """Trials that must give the same run share one file, and a study's ordinary run stands for any that it equals."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.described: dict[str, Any] = store.manifest["long_game"]
        self.arms = {Arm(arm["point"], arm["design"]): arm for arm in self.described["arms"]}
        self._game = cache(self._name_of_game)
        self._ordinary: dict[str, list[Arm]] = {}
        for arm, described in self.arms.items():
            self._ordinary.setdefault(self._game(arm, tuple(described["start"])), []).append(arm)
        self._known: dict[str, Payoff] = {}

    def _name_of_game(self, arm: Arm, profile: Profile) -> str:
        """The centre's rule plays no part if every province stays out."""
        nobody = all(self.described["policies"][policy]["name"] == "alone" for policy in profile)
        return digest([self.arms[arm]["setting"], None if nobody else self.arms[arm]["rule"], profile])

    def name(self, trial: Trial) -> str:
        return f"{self._game(trial.arm, trial.profile)}-replication{trial.replication}"

    def _path(self, trial: Trial) -> Path:
        return self.store.folder / "long_game" / f"{self.name(trial)}.json"

    def save(self, trial: Trial, rows: Rows) -> None:
        self._known[self.name(trial)] = payoff = Payoff.of(rows)
        files.write_text(self._path(trial), json.dumps({"version": VERSION, **vars(payoff)}))

    def _load(self, trial: Trial) -> Payoff | None:
        for arm in self._ordinary.get(self._game(trial.arm, trial.profile), ()):
            if rows := self.store.load((*arm, trial.replication)):
                return Payoff.of(rows)
        try:
            stored = json.loads(self._path(trial).read_bytes())
            payoff = Payoff(int(stored["transplants"]), tuple(map(float, stored["utilities"])))
            whole = len(payoff.utilities) == len(trial.profile) and all(map(math.isfinite, payoff.utilities))
            return payoff if whole and stored["version"] == self.store.version else None
        except (OSError, ValueError, KeyError, TypeError, OverflowError, RecursionError):
            return None

    def has(self, trial: Trial) -> bool:
        """False for a run that is missing or damaged. It is then run again."""
        if (name := self.name(trial)) not in self._known and (payoff := self._load(trial)):
            self._known[name] = payoff
        return name in self._known

    def __getitem__(self, trial: Trial) -> Payoff:
        return self._known[self.name(trial)]
