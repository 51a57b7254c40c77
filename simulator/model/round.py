"""The steps of a round, written once and in order. The warm-up, the recorded rounds and the page all play these."""

import copy
from collections.abc import Callable, Generator, Sequence
from fractions import Fraction
from functools import lru_cache, partial

import mesa

from kegsim.agents.behaviours import Behaviour
from kegsim.agents.belief import Belief
from kegsim.agents.province import Province, moves_of
from kegsim.agents.stage_game import Effort, StageGame
from kegsim.agents.viewpoint import CommonKnowledge
from kegsim.game import progress, streams
from kegsim.game.exchanges import Matching
from kegsim.game.market import Pool
from kegsim.mechanisms.base import Mechanism
from kegsim.scenarios.medicine import graft
from kegsim.simulator.analysis.verdicts import Verdict, check_moves
from kegsim.simulator.measures.log import Conduct, Ending, Judgement, RoundLog
from kegsim.simulator.model.briefing import Briefing
from kegsim.simulator.model.crossmatching import Crossmatching
from kegsim.simulator.model.match_run import MatchRun, cooperates
from kegsim.simulator.model.regime import Regime
from kegsim.simulator.model.waiting import WaitingList

#: A round pauses with None after the opening moves, and with each province that then moves.
Turn = Province | None


@lru_cache(maxsize=4096)
def _as_fraction(number: float) -> Fraction:
    return Fraction(number).limit_denominator(10**6)


class Programme(mesa.Model):
    """A waiting list, the provinces that own it and the centre that serves them.

    Unless `judged`, nothing is worked out about what the provinces could have done instead. `belief` is asked for only
    where they know no list but their own.
    """

    #: The round under way, or the latest.
    match_run: MatchRun
    stage: StageGame

    def __init__(
        self,
        waiting: WaitingList,
        regime: Regime,
        mechanism: Mechanism,
        behaviours: Sequence[Behaviour],
        judged: bool,
        belief: Callable[[], Belief] = Belief,
    ) -> None:
        super().__init__(rng=waiting.seed)
        self.waiting, self.settings = waiting, waiting.scenario
        self._regime, self._mechanism, self._judged = regime, mechanism, judged
        self._belief, self._design = belief, copy.deepcopy(mechanism) if self.settings.knowledge == "own_list" else None
        #: The players that took part when the centre last met.
        self._met_last_time: set[int] = set()
        self.provinces = [
            Province(self, player, named.name, behaviour, self.settings.leave_after)
            for player, (named, behaviour) in enumerate(zip(regime.behaviours, behaviours, strict=True))
        ]
        # On Python 3.11, Mesa keeps every model alive in this table, which a long study cannot afford.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)

    def round_by_turns(self) -> Generator[Turn, None, RoundLog]:
        """Admit, enrol, move, judge, learn, select, test, and close."""
        waiting, provinces = self.waiting, self.provinces
        pool = waiting.open_round()
        warming_up = waiting.round < 1
        progress.say(
            f"round {waiting.round + self.settings.warm_up} of the warm-up" if warming_up else f"round {waiting.round}"
        )
        if self.settings.weights == "graft_years":
            pool = graft.weighted(pool, self.settings.worth.graft_years if self.settings.worth else None)
        run, stage = self.match_run, self.stage = self._enrol(pool)
        ending, passes = yield from self._settle(stage, provinces)
        judgement = self._judge() if self._judged else Judgement()
        # A re-optimisation belongs to this round, so its provinces have not yet learnt how the round went.
        stand_ins = [province.stand_in() for province in provinces if self.settings.failures.reoptimise]
        self.agents.do("close_round")
        briefing = Briefing(stage)
        selected = self._select(stage, provinces, briefing)
        tests = Crossmatching(
            stage.game, self.settings.failures, waiting.seed, run.seed, briefing, waiting.population.outcomes
        )
        tests.run(selected, partial(self._select_again, stand_ins, briefing))
        if run.joint:
            briefing.close()
        departure_luck = waiting.departure_luck()
        gifts = waiting.close_round(tests.carried_out, tests.failed, tests.passed)
        return RoundLog(
            round=waiting.round,
            day=waiting.day,
            game=stage.game,
            joint=run.joint,
            idle=run.idle,
            conduct=tuple(map(self._conduct, provinces)),
            ending=ending,
            passes=passes,
            judgement=judgement,
            selected=selected,
            attempts=tests.attempts,
            recorded=waiting.population.outcomes,
            crossmatches=len(tests.tests),
            carried_out=tests.carried_out,
            to_waiting_list=gifts,
            departed=waiting.departed,
            went_ahead=waiting.went_ahead,
            departure_luck=departure_luck,
        )

    def play_round(self, turns: Generator[Turn, None, RoundLog] | None = None) -> RoundLog:
        """Play the next round to its end, or the one that these turns have begun."""
        turns = turns or self.round_by_turns()
        try:
            while True:
                next(turns)
        except StopIteration as end:
            log: RoundLog = end.value
            return log

    def _enrol(self, pool: Pool) -> tuple[MatchRun, StageGame]:
        waiting, regime = self.waiting, self._regime
        joint = regime.centre_meets(waiting.round)
        for province, own in zip(self.provinces, regime.players, strict=True):
            province.enrol(own.enrolled(waiting.round), joint)
        playing = {province.player for province in self.provinces if province.playing}
        idle = regime.idle(waiting.round, playing if cooperates(self._mechanism) else ())
        outside = frozenset(range(len(pool.players))) - playing
        effort = Effort(**self.settings.budgets.model_dump(exclude={"pilot_rounds", "share_pilots"}))
        run = MatchRun(regime.rules, effort, waiting.round_seed, joint, idle, outside)
        stage = run.stage(pool, self._mechanism, self._expected_pairs(pool, playing))
        if joint:
            self._met_last_time = playing
        return run, stage

    def _expected_pairs(self, pool: Pool, playing: set[int]) -> list[Fraction]:
        """The new pairs that the centre expects of each player: its arrivals, or at first its part of the list."""
        rates, sizes = self.waiting.population.rates, self.waiting.population.sizes
        earlier = self.settings.arrival_rounds - self.settings.rounds + 1
        parts = [size + earlier * rate for size, rate in zip(sizes, rates, strict=True)]
        expected, whole = [Fraction(0)] * len(parts), sum(parts) or 1
        for player in playing:
            arrivals = rates[player] * self._regime.joint_run_every
            expected[player] = _as_fraction(
                arrivals if player in self._met_last_time else parts[player] / whole * pool.patients
            )
        return expected

    def _settle(self, stage: StageGame, provinces: Sequence[Province]) -> Generator[Turn, None, tuple[Ending, int]]:
        """The opening moves, then passes of turns. Returns how they ended, and after how many passes.

        The order is seeded for each round and the same in every pass, so a state that comes back will keep doing so.
        """
        dynamics, names = self.settings.dynamics, stage.game.pool.players
        rounds_left = self.settings.rounds - self.waiting.round
        common = None if self._design is None else CommonKnowledge(self._design, self._belief, rounds_left)
        for province in provinces:
            province.open_round(stage, dynamics.start, provinces, common)
        yield None
        order = sorted(provinces, key=lambda province: streams.key(stage.seed, "turns", names[province.player]))
        seen = [moves_of(provinces)]
        for passes in range(1, dynamics.max_passes + 1):
            for province in order:
                before = province.move
                province.step()
                if province.move != before:
                    yield province
            if (moves := moves_of(provinces)) in seen:
                return "converged" if moves == seen[-1] else "cycle", passes
            seen.append(moves)
        return "limit", dynamics.max_passes

    def verdict(self) -> Verdict:
        """Whether the moves as they stand are an equilibrium, if the scenario asks."""
        wanted = self.settings.verdicts
        return check_moves(self.stage, moves_of(self.provinces), self._members()) if wanted else Verdict("unknown")

    def _judge(self) -> Judgement:
        run, stage, moves = self.match_run, self.stage, moves_of(self.provinces)
        return Judgement(
            self.verdict(),
            {player: stage.gain(player, moves) for player in self._members() if self.settings.audit},
            run.if_truthful(stage, moves, stage.players),
            tuple(
                stage.game.utility[player].total(run.if_truthful(stage, moves, [player]))
                for player in stage.players
                if self.settings.trace
            ),
            {
                province.player: province.own_viewpoint.gains(
                    province.move, run.outcome(stage, moves), run.if_truthful(stage, moves, [province.player])
                )
                for province in self.provinces
                if self.settings.trace and province.playing and province.own_viewpoint
            },
        )

    def _members(self) -> list[int]:
        """The players that have a move in this round."""
        game = self.stage.game
        playing = (province.player for province in self.provinces if province.playing)
        return game.smallest_first(sorted(playing, key=game.pool.players.__getitem__))

    def _select(self, stage: StageGame, provinces: Sequence[Province], briefing: Briefing) -> Matching:
        selected = self.match_run.select(stage, moves := moves_of(provinces))
        if self.match_run.joint:
            briefing.note_selection(stage, moves)
        return selected

    def _select_again(self, provinces: Sequence[Province], briefing: Briefing, pool: Pool) -> Matching:
        """Play the round again on those left after failures. Copies take part, so that nobody remembers it twice."""
        stage = self.match_run.stage(pool, briefing.informed_copy())
        for _ in self._settle(stage, provinces):
            pass
        return self._select(stage, provinces, briefing)

    def _conduct(self, province: Province) -> Conduct:
        pool, ids = self.stage.game.pool, self.stage.withheld(province.move) if self.match_run.joint else []
        withheld = [pool.pairs[pool.position[id]] for id in ids]
        return Conduct(province.played, province.member, province.behaviour.regret, withheld)
