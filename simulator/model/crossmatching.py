"""From selection to surgery: the final crossmatch tests, and what is tried after one fails."""

from collections.abc import Callable, Iterable, Mapping

from kegsim.game import streams
from kegsim.game.exchanges import Arc, Exchange, Matching, joined
from kegsim.game.game import Game
from kegsim.game.market import Pool
from kegsim.scenarios.medicine.failure import after_passing
from kegsim.scenarios.schema.failures import Failures
from kegsim.simulator.measures.log import Attempt, Stage
from kegsim.simulator.model.briefing import Briefing

Select = Callable[[Pool], Matching]


def will_fail(run_seed: int, recorded: Mapping[tuple[str, str], bool], ids: tuple[str, str], chance: float) -> bool:
    """A failure belongs to the donor and the patient, so it is the same under every design."""
    return recorded.get(ids, bool(streams.uniform(run_seed, "failures", *ids) < chance))


class Crossmatching:
    """The tests of one round. All positions are those of the round's own pool."""

    def __init__(
        self,
        game: Game,
        failures: Failures,
        run_seed: int,
        round_seed: int,
        briefing: Briefing,
        recorded: Mapping[tuple[str, str], bool],
    ) -> None:
        self._recorded = recorded
        self._briefing = briefing
        self._game, self._failures, self._run_seed, self._round_seed = game, failures, run_seed, round_seed
        self.attempts: list[Attempt] = []
        self.carried_out: Matching = ()
        #: For each donor and patient tested, whether the transplant failed.
        self.tests: dict[tuple[int, int], bool] = {}

    @property
    def failed(self) -> list[tuple[int, int]]:
        return [people for people, failed in self.tests.items() if failed]

    @property
    def passed(self) -> list[tuple[int, int]]:
        return [people for people, failed in self.tests.items() if not failed]

    def run(self, selected: Matching, reoptimise: Select) -> None:
        """Test the selection, and after failures whatever the scenario allows in its place."""
        failed = self._test_with_embedded("first", selected)
        for _ in range(self._failures.reoptimise):
            if failed:
                left = self._select_among(range(len(self._game.pool.pairs)), reoptimise)
                failed = self._test_with_embedded("reoptimised", left)

    def _test_with_embedded(self, stage: Stage, selected: Matching) -> bool:
        """Whether any of the selected exchanges failed."""
        broken = self._test(stage, selected)
        if self._failures.embedded_cycles:
            pairs = self._game.pool.pairs
            for exchange in broken:
                patients = sorted(pair for pair in exchange.pairs if not pairs[pair].altruist)
                while self._test("embedded", self._select_among(patients, self._best_cycles)):
                    pass
        return bool(broken)

    def _best_cycles(self, pool: Pool) -> Matching:
        if len(pool.pairs) < 2:
            return ()
        return self._briefing.embedded_cycles(Game(pool, self._game.rules, self._round_seed))

    def _test(self, stage: Stage, selected: Matching) -> list[Exchange]:
        """Carry out what passes, and return what failed. A cycle fails whole; a chain stops at its first failure."""
        attempts = []
        for exchange in selected:
            fails = [self._fails(arc) for arc in exchange.arcs]
            passed = len(fails) if not any(fails) else fails.index(True) if exchange.is_chain else 0
            attempts.append(Attempt(stage, exchange, passed))
        self.attempts += attempts
        # A chain cut short may no longer cross between players, so its owner is worked out again.
        done = [self._game.network.exchange(a.exchange.arcs[: a.carried_out]) for a in attempts if a.carried_out]
        self._briefing.note_surgeries(done)
        self.carried_out = joined(self.carried_out, done)
        return [a.exchange for a in attempts if a.carried_out < len(a.exchange.arcs)]

    def _fails(self, arc: Arc) -> bool:
        pool = self._game.pool
        ids = pool.donors[arc.donor].id, pool.pairs[arc.target].id
        chance = float(pool.column("failure")[pool.row(arc.donor, arc.target)])
        return self.tests.setdefault((arc.donor, arc.target), will_fail(self._run_seed, self._recorded, ids, chance))

    def _select_among(self, among: Iterable[int], select: Select) -> Matching:
        """What `select` picks from those of these pairs that are still free, without the arcs that failed."""
        pool = self._game.pool
        gone = {pair for exchange in self.carried_out for pair in exchange.pairs}
        spent = {arc.donor for exchange in self.carried_out for arc in exchange.arcs}
        pairs = [pair for pair in among if pair not in gone and not spent.issuperset(pool.donors_of[pair])]
        donors = [donor for donor in pool.serving(pairs) if donor not in spent]
        return tuple(
            self._game.network.exchange(
                tuple(Arc(pairs[arc.source], pairs[arc.target], arc.weight, donors[arc.donor]) for arc in exchange.arcs)
            )
            for exchange in select(after_passing(pool, self.passed).subset(pairs, donors, without=self.failed))
        )
