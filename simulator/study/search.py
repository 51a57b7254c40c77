"""Search for a design's best options with Optuna, and run the winner again on fresh replications.

Trials are asked for in fixed batches, and each batch depends only on the seed and on the results before it. So a search
that is resumed, or run on any number of workers, makes the same trials.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from kegsim.game import streams
from kegsim.scenarios.schema.dotted import as_cell, as_numeric
from kegsim.simulator.study.best_scenario import write_best
from kegsim.simulator.study.candidates import Axis, Candidates
from kegsim.simulator.study.confirmation import Limit, limits_on
from kegsim.simulator.study.evaluation import Evaluator
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.robustness import hundredth
from kegsim.simulator.study.statistics import Interval
from kegsim.simulator.study.store import Store
from kegsim.simulator.study.totals import Arm, Totals

_BATCH = 5

#: A place on each option's axis.
Places = Mapping[str, float]


@dataclass(frozen=True)
class _Trial:
    """`means` has one for each case. `breach` is how far it falls short of the limits by more than chance."""

    number: int
    places: Places
    means: Sequence[float]
    within_limits: bool
    breach: float


def _distribution(axis: Axis) -> Any:
    from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

    low, high = axis.ends
    if axis.listed:
        return CategoricalDistribution(list(axis.every))
    return IntDistribution(low, int(high)) if isinstance(low, int) else FloatDistribution(low, high)


def _asked(axes: Mapping[str, Axis], ranked: Sequence[_Trial], count: int, seed: int) -> list[Places]:
    """The sampler learns only the order of the trials so far, which changes as better ones are found for a case."""
    import optuna

    distributions = {option: _distribution(axis) for option, axis in axes.items()}
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=streams.key(seed, len(ranked)) % 2**32))
        for rank, trial in sorted(enumerate(ranked), key=lambda entry: entry[1].number):
            study.add_trial(optuna.create_trial(params=dict(trial.places), distributions=distributions, value=rank))
        return [study.ask(distributions).params for _ in range(count)]
    finally:
        optuna.logging.set_verbosity(level)


def _loss(totals: Totals, limit: Limit) -> Interval:
    """How much worse a trial is than a limit allows, as a share."""
    size = max(abs(totals.mean(arm, limit.of)) for arm in (limit.arm, limit.versus)) or 1
    gain = Interval.of(totals.paired(limit.arm, limit.versus, limit.of).values()) or Interval(0)
    return gain.scaled((-1 if totals.words[limit.measure].more_is_better else 1) / size)


class Search:
    def __init__(self, plan: Plan, candidates: Candidates, store: Store, evaluator: Evaluator) -> None:
        self._plan, self._candidates, self._store, self._evaluator = plan, candidates, store, evaluator
        self._measure = plan.scenario.measure or "transplants"
        self._better = 1
        self._designs, self._cases = range(len(plan.designs)), range(len(plan.points))
        self._trials: list[_Trial] = []
        #: The means of the scenario's own designs in each case, and each case's unit of shortfall.
        self._written: list[list[float]] = []
        self._units: list[float] = []

    def _options(self, places: Places) -> dict[str, Any]:
        return {option: axis.value(places[option]) for option, axis in self._candidates.axes.items()}

    def _evaluated(self, designs: Sequence[int], trials: Mapping[int, Places], fresh: bool = False) -> Totals:
        options = {number: self._options(places) for number, places in trials.items()}
        with self._plan.origin.at("search"):
            plan = Plan(self._candidates.scenario(designs, options, fresh), self._candidates.origin, within=self._plan)
            self._candidates.require_equal_spans(plan.points)
        totals = Totals(Store(self._store.folder, plan.manifest))
        for name, replication, rows in self._evaluator.evaluate(plan.settings.values(), range(1, plan.looks[0] + 1)):
            for arm in (arm for arm, setting in plan.settings.items() if setting.name == name):
                totals.add((*arm, replication), rows)
        return totals

    def _try(self, batch: Sequence[Places]) -> None:
        numbered = dict(enumerate(batch, len(self._trials) + 1))
        totals, measure = self._evaluated(self._designs, numbered), self._measure
        if self._evaluator.failures:
            return
        means = [[totals.mean(Arm(case, d), measure) for case in self._cases] for d in range(len(totals.labels))]
        if not self._trials:
            self._better = 1 if totals.words[measure].more_is_better else -1
            self._written = means[: len(self._designs)]
            self._units = [hundredth(totals, case, measure) for case in self._cases]
        limits = self._candidates.settings.limits.model_dump()
        for design, (number, places) in enumerate(numbered.items(), len(self._designs)):
            losses = [_loss(totals, each) for each in limits_on(totals, limits, design, self._candidates.design)]
            breach = sum(loss.mean for loss in losses if loss.sign > 0)
            self._trials.append(_Trial(number, places, means[design], all(x.mean < 1e-9 for x in losses), breach))

    def _leaders(self) -> list[tuple[int, float]]:
        """The best in each case with its mean, numbered through the scenario's designs and then the trials."""
        every = [*self._written, *(trial.means for trial in self._trials)]
        columns = (enumerate(column) for column in zip(*every, strict=True))
        return [max(column, key=lambda entry: self._better * entry[1]) for column in columns]

    def _worst_cases(self) -> Iterator[tuple[float, int]]:
        """Each trial's worst shortfall, and the case in which it falls."""
        best = [mean for _, mean in self._leaders()]
        for trial in self._trials:
            gaps = [round(self._better * (best[c] - trial.means[c]) / self._units[c], 6) + 0.0 for c in self._cases]
            yield max(gaps), gaps.index(max(gaps))

    def _ranked(self) -> list[_Trial]:
        """The limits come first. Trials that miss one by what may be chance are ranked by shortfall, not by luck."""
        worst = [shortfall for shortfall, _ in self._worst_cases()]
        return sorted(self._trials, key=lambda trial: (trial.breach, not trial.within_limits, worst[trial.number - 1]))

    def _rows(self) -> Iterator[dict[str, Any]]:
        """Those of search.csv."""
        limited = any(self._candidates.settings.limits.model_dump().values())
        for trial, (shortfall, case) in zip(self._trials, self._worst_cases(), strict=True):
            options = {option: as_cell(as_numeric(value)) for option, value in self._options(trial.places).items()}
            own: dict[str, Any] = {"value": round(trial.means[case], 6), "replications": self._candidates.replications}
            if swept := self._plan.points[case].swept:
                own |= swept | {"worst_shortfall": shortfall}
            own |= {"within_limits": "yes" if trial.within_limits else "no"} if limited else {}
            taken = {"trial", *own}
            yield {"trial": trial.number, **{"option." * (k in taken) + k: v for k, v in options.items()}, **own}

    def _confirm(self, winner: _Trial) -> None:
        """With cases, the best of each is run too, since shortfalls are taken from it."""
        candidates, written = self._candidates, len(self._designs)
        leaders = sorted({leader for leader, _ in self._leaders()}) if len(self._cases) > 1 else []
        alone = (
            [candidates.alone]
            if candidates.alone is not None and candidates.settings.limits.no_worse_than_alone
            else []
        )
        designs = list(dict.fromkeys([candidates.design, *alone, *(d for d in leaders if d < written)]))
        trials = [winner, *(self._trials[leader - written] for leader in leaders if leader >= written)]
        totals = self._evaluated(designs, {trial.number: trial.places for trial in trials}, fresh=True)
        if not self._evaluator.failures:
            options = self._options(winner.places)
            write_best(self._store.folder / "best.yaml", self._plan, candidates, options)
            self._store.manifest["search"] = {
                "trials": list(self._rows()),
                "options": {option: as_cell(as_numeric(value)) for option, value in options.items()},
                "winner": len(designs),
                "confirmation": totals.store.manifest,
            }
            self._store.write_manifest()

    def run(self) -> None:
        """A run that fails ends the search, since leaving its trial out would change all later ones."""
        axes, most = self._candidates.axes, self._candidates.settings.trials
        # Where the trials suffice for every combination, none is left to chance.
        few = math.prod(len(axis.every) for axis in axes.values()) <= most
        grid = [dict(zip(axes, at, strict=True)) for at in product(*(a.every for a in axes.values()))] if few else []
        while (made := len(self._trials)) < most:
            count, seed = min(_BATCH, most - made), self._plan.scenario.seed
            self._try(grid[made : made + count] or _asked(axes, self._ranked(), count, seed))
            if self._evaluator.failures:
                return
        self._confirm(self._ranked()[0])
