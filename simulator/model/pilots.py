"""Pilot runs, from which provinces that see only their own lists learn what to expect of a design.

They have seeds of their own, so they tell nothing of any replication. Best responders are truthful in the first
generation of pilots, and in each later one act on what has been learnt so far. What happens to be learnt moves a
design's transplants as much as designs differ, so each replication learns afresh, and the intervals cover that chance.
"""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from itertools import count

from kegsim.agents.behaviours import BEHAVIOURS, Truthful
from kegsim.agents.belief import Belief
from kegsim.agents.experience import Lesson, fitted, lesson
from kegsim.agents.own_list import worth
from kegsim.agents.play import with_move
from kegsim.agents.province import moves_of
from kegsim.game import budget, streams
from kegsim.game.exchanges import Matching, Move
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios.pools.population import populate
from kegsim.simulator.measures.log import Judgement, RoundLog
from kegsim.simulator.model.round import Programme
from kegsim.simulator.model.setup import Run
from kegsim.simulator.model.uncertainty import as_drawn
from kegsim.simulator.model.warm_up import origin_of, starting_list

#: Each generation's share of the pilots' rounds.
_GENERATIONS = (0.25, 0.25, 0.5)
# By default the pilots meet about this many pairs, in no fewer and no more rounds than these.
_PAIRS_MET, _FEWEST_ROUNDS, _MOST_ROUNDS = 7000, 48, 600
_LONGEST_TURNOVER = 100
# More than the most rounds that can be asked for, so no two replications have a pilot in common.
_PILOTS_A_REPLICATION = 10**6


@dataclass(frozen=True)
class _Subject:
    """A key for the cache, which is equal for all the runs that learn from the same pilots."""

    text: str
    first_pilot: int
    origin: object = field(hash=False)
    run: Run = field(compare=False)


def belief_for(run: Run) -> Belief:
    point, folder = run.point, run.folder
    text = repr((point.start, point.scenario.leave_after, run.design.mechanism, run.design.own, run.behaviours))
    code = MECHANISMS.find(run.design.mechanism.name, folder), [BEHAVIOURS.find(b.name, folder) for b in run.behaviours]
    first_pilot = 0 if run.scenario.budgets.share_pilots else run.key[2] * _PILOTS_A_REPLICATION
    return _learnt(_Subject(text, first_pilot, (origin_of(point, folder), code), run))


class _Pilot(Programme):
    """A run in which each province that may deviate also tries other moves."""

    def __init__(self, run: Run, seed: int, belief: Belief) -> None:
        super().__init__(
            starting_list(run.point, seed, run.folder).continued(run.scenario),
            run.regime,
            run.design.build(run.folder, run.point.outlook),
            [named.build(BEHAVIOURS, run.folder) for named in run.behaviours],
            judged=True,
            belief=lambda: belief,
        )
        #: Each with its round.
        self.lessons: list[tuple[int, Lesson]] = []
        #: The last round in which each patient waited, and the round in which each was served.
        self._last_seen: dict[str, int] = {}
        self._served: dict[str, int] = {}
        self.worths: list[float] = []
        self.stays: list[bool] = []

    def _judge(self) -> Judgement:
        stage, moves = self.stage, moves_of(self.provinces)

        def outcome(player: int, move: Move) -> Matching:
            return self.match_run.outcome(stage, with_move(moves, player, move))

        for province in self.provinces:
            if province.playing and province.own_viewpoint and type(province.behaviour) is not Truthful:
                window, rng = province.own_viewpoint.window, streams.stream(stage.seed, "trials", province.player)
                found = lesson(window, province.move, partial(outcome, province.player), len(stage.game.owner), rng)
                self.lessons.append((self.waiting.round, found))
        return Judgement()

    def play(self, joint_rounds: int) -> int:
        """Play to the end, or until the centre has met so often. Returns how often it met."""
        met = 0
        while met < joint_rounds and self.waiting.round < self.settings.rounds:
            self._note(log := self.play_round())
            self.stage.play.release()
            met += log.joint
        last = self.waiting.round
        for round, each in self.lessons:
            for pair, id in enumerate(each.ids):
                if round < last and each.traits[pair].any() and self._served.get(id) != round:
                    each.fates[pair] = last - round, id in self._served
                    self.stays.append(self._last_seen[id] > round and self._served.get(id) != round + 1)
        return met

    def _note(self, log: RoundLog) -> None:
        self._last_seen |= dict.fromkeys((pair.id for pair in log.pool.pairs), log.round)
        self._served |= dict.fromkeys((transplant.patient.id for transplant in log.transplants), log.round)
        self.worths += [worth(log.game, arc) for arc in log.arcs]


@lru_cache(maxsize=64)
def _learnt(subject: _Subject) -> Belief:
    run, numbers = subject.run, count(subject.first_pilot)
    population = populate(run.point.scenario, run.point.source, _seed(run, next(numbers)), run.folder)
    pairs, arrivals = sum(population.sizes), sum(population.rates)
    usual = min(max(round(_PAIRS_MET / max(pairs, 3 * arrivals, 1)), _FEWEST_ROUNDS), _MOST_ROUNDS)
    rounds = run.scenario.budgets.pilot_rounds or usual
    turnover = min(math.ceil(2 * pairs / (arrivals or 1)), _LONGEST_TURNOVER)
    belief, lessons, worths, stays = Belief(), list[Lesson](), list[float](), list[bool]()
    for share in _GENERATIONS:
        wanted, played, latest = math.ceil(share * rounds), 0, 0
        # Only whole pilots show what becomes of those who wait, so their number is rounded.
        while played + latest / 2 < wanted:
            number = next(numbers)
            pilot = _Pilot(_as_piloted(run, number, turnover), _seed(run, number), belief)
            with budget.unlimited():
                played += (latest := max(pilot.play(wanted), 1))
            lessons += [each for _, each in pilot.lessons]
            worths += pilot.worths
            stays += pilot.stays
        belief = fitted(lessons, sum(stays) / (len(stays) + 1), sum(worths) / len(worths) if any(worths) else 1)
    return belief


def _seed(run: Run, number: int) -> int:
    return streams.key(run.point.scenario.seed, "pilot", number) % 2**53


def _as_piloted(run: Run, number: int, turnover: int) -> Run:
    """A pilot draws any uncertain figures for itself, as a replication with a negative number would."""
    run = as_drawn(replace(run, key=(*run.key[:2], -number)))
    if run.point.source is None:
        return run
    # Every run of a registry starts from the real lists, so a pilot first lets those give way to others.
    later = run.scenario.model_copy(update={"warm_up": run.scenario.warm_up + turnover})
    return replace(run, point=replace(run.point, scenario=later, regime=run.regime))
