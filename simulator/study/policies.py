"""Check the policies of a long game, describe it for its folder, and turn a profile into a run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from kegsim.agents.behaviours import BEHAVIOURS
from kegsim.game import limits
from kegsim.game.errors import InputError, quoted
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios.pools.population import populate
from kegsim.scenarios.schema.players import find_player
from kegsim.scenarios.schema.study import LongGameSettings
from kegsim.scenarios.text import values
from kegsim.simulator.analysis.plugins import Named, checked, split_entry
from kegsim.simulator.model.setup import RECORDS, Point, Run, Setup, run_seed
from kegsim.simulator.study.content import Contents
from kegsim.simulator.study.evaluation import Setting, simulate
from kegsim.simulator.study.payoffs import Payoff, Play
from kegsim.simulator.study.store import Rows
from kegsim.simulator.study.workers import Failure

_FIRST_LOOK = 5
_MOST_BY_DEFAULT = 60


def looks(least: int, most: int, growth: float) -> list[int]:
    """The numbers of replications at which a question may be decided. They never depend on results or on timing."""
    found = [min(max(least, _FIRST_LOOK), most)]
    while found[-1] < most:
        found.append(min(math.ceil(found[-1] * growth), most))
    return found


def for_payoffs(run: Run, behaviours: Sequence[Named]) -> Run:
    """The run with these behaviours, and without the work that only adds to what is recorded."""
    point = replace(run.point, scenario=run.point.scenario.model_copy(update=dict.fromkeys(RECORDS, False)))
    switched = {player: named for player, named in enumerate(behaviours) if named != run.behaviours[player]}
    return replace(run, point=point, switched=switched, payoffs_only=True)


def _payoff(run: Run) -> Rows | Failure:
    return rows if isinstance(rows := simulate(run), Failure) else Payoff.of(rows).rows()


@dataclass(frozen=True)
class Policy:
    """A behaviour kept for a whole run. Its `id` changes with its options and its code, and not with its label."""

    id: str
    label: str
    behaviour: Named


class Policies:
    def __init__(self, settings: LongGameSettings, setup: Setup, points: Sequence[Point], contents: Contents) -> None:
        self._settings, self._setup, self._points, self._contents = settings, setup, points, contents
        #: The policies to try and those that provinces start with, by id.
        self.known: dict[str, Policy] = {}
        self._tried = [self._listed(index) for index in range(len(settings.policies))]
        self._switching = [self._checked_players(point) for point in points]
        self._starts = {
            (p, d): [self._started_with(behaviour) for behaviour in regime.behaviours]
            for p, point in enumerate(points)
            for d, regime in enumerate(point.regimes)
        }
        #: How many switches the first step tries, over all designs and swept points.
        self.first_switches = sum(
            policy != start[player]
            for (point, _), start in self._starts.items()
            for player in self._switching[point]
            for policy in self._tried
        )
        with setup.origin.at("long_game"):
            if not self.first_switches:
                raise InputError("has no switch to try, since its only policy is the one played already. Add another.")
            self.looks = self._looks()
            cure = "Lower max_replications, or list fewer policies or players."
            limits.require(self.first_switches * self.looks[-1], limits.RUNS, "runs", cure)

    def _policy(self, behaviour: Named, label: str | None = None) -> Policy:
        given = ", ".join(f"{key} {value}" for key, value in behaviour.options.items())
        label = label or (f"{behaviour.name} ({given})" if given else behaviour.name)
        return Policy(self._contents.of_plugin(behaviour), label, behaviour)

    def _listed(self, index: int) -> str:
        with self._setup.origin.at("long_game", "policies", index):
            name, own, options = split_entry(self._settings.policies[index], "label")
            label = values.name(own["label"], "label") if "label" in own else None
            policy = self._policy(checked(BEHAVIOURS, name, options, self._setup.folder), label)
            if policy.id in self.known:
                raise InputError(f"{quoted(policy.label)} repeats {quoted(self.known[policy.id].label)}. Remove one.")
            if any(policy.label == other.label for other in self.known.values()):
                raise InputError(f"the label {quoted(policy.label)} appears twice. Change one.")
        self.known[policy.id] = policy
        return policy.id

    def _started_with(self, behaviour: Named) -> str:
        policy = self._policy(behaviour)
        if any(other.label == policy.label and other.id != policy.id for other in self.known.values()):
            place = self._setup.origin.place("long_game", "policies")
            raise InputError(f"{place}: the label {quoted(policy.label)} names another behaviour in use. Change it.")
        return self.known.setdefault(policy.id, policy).id

    def _checked_players(self, point: Point) -> list[int]:
        """The provinces that may switch, by position, once the pool is known to suit every policy."""
        pool = populate(point.scenario, point.source, run_seed(point.scenario, 1), self._setup.folder).everyone
        for index, policy in enumerate(self._tried):
            with self._setup.origin.at("long_game", "policies", index):
                self.known[policy].behaviour.build(BEHAVIOURS, self._setup.folder).require_defined(pool)
        with self._setup.origin.at("long_game", "players"):
            players = [find_player(name, point.players) for name in self._settings.players or point.players]
            if twice := [player for player in players if players.count(player) > 1]:
                raise InputError(f"{quoted(point.players[twice[0]])} is given twice. Keep one.")
        return sorted(players)

    def _looks(self) -> list[int]:
        least, precision = self._setup.scenario.replications, self._setup.scenario.precision
        default = precision.max_replications if precision else max(4 * least, _MOST_BY_DEFAULT)
        if (most := self._settings.max_replications or default) < least:
            raise InputError(f"max_replications is {most}, which is fewer than the {least} replications. Raise it.")
        return looks(least, most, growth=2)

    def _run(self, point: int, design: int) -> Run:
        return Run((point, design, 1), self._points[point], self._setup.folder)

    def setting(self, play: Play) -> Setting:
        behaviours = [self.known[policy].behaviour for policy in play.profile]
        return Setting(play.name, for_payoffs(self._run(*play.arm), behaviours), _payoff)

    def _arm(self, point: int, design: int) -> dict[str, Any]:
        """Arms with the same `setting` and `rule` give the same run for the same profile."""
        return {
            "point": point,
            "design": design,
            "setting": self._contents.of_world(run := self._run(point, design)),
            "rule": self._contents.of_plugin(run.design.mechanism, MECHANISMS),
            "players": self._points[point].players,
            "switching": self._switching[point],
            "start": self._starts[point, design],
        }

    def described(self) -> dict[str, Any]:
        """All that is needed to follow the long game again from its stored runs."""
        precision = self._setup.scenario.precision
        return {
            "policies": {id: {"label": p.label, "name": p.behaviour.name} for id, p in self.known.items()},
            "tried": self._tried,
            "looks": self.looks,
            "percent": self._settings.percent or (precision.percent if precision else 1),
            "least_gain": self._settings.least_gain,
            "max_steps": self._settings.max_steps,
            "arms": [self._arm(*arm) for arm in self._starts],
        }
