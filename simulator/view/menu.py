"""What can be chosen in a scenario, and the run that a choice stands for. The study's own plan supplies both."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache, partial

from kegsim.agents.behaviours import BEHAVIOURS
from kegsim.game.errors import InputError
from kegsim.game.market import Pool
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios.pools.population import populate
from kegsim.scenarios.schema.loading import Origin, load_scenario
from kegsim.simulator.analysis.plugins import Named, checked
from kegsim.simulator.model.policies import admitted
from kegsim.simulator.model.setup import Design, Point, Run, Setup, needs_verdicts, run_seed
from kegsim.simulator.report import names
from kegsim.simulator.report.vocabulary import in_words_for
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.view.choices import Choices


def _point_name(point: Point) -> str:
    return ", ".join(value if key == "case" else f"{key} = {value}" for key, value in point.swept.items())


def with_options(name: str, behaviour: Named) -> str:
    given = ", ".join(f"{key} {value}" for key, value in behaviour.options.items())
    return f"{name} ({given})" if given else name


def _passing(candidates: Iterable[str], check: Callable[[str], object]) -> Iterable[str]:
    for name in candidates:
        try:
            check(name)
        except InputError:
            continue
        yield name


class Offer:
    """The designs and behaviours at one point: the scenario's own, and any other that its pool and rules allow."""

    def __init__(self, plan: Plan, index: int) -> None:
        self._plan, self.index = plan, index
        self.point = point = plan.points[index]
        everyone = populate(point.scenario, point.source, run_seed(point.scenario, 1), plan.folder).everyone
        pool, entries = admitted(everyone, point.scenario), [(d.label, d.mechanism.name) for d in point.designs]
        self.own = [label for label, _ in entries]
        others = (name for name in MECHANISMS.names() if name not in self.own)
        entries += [(name, name) for name in _passing(others, partial(self._review_design, pool))]
        #: The title of each design, by its label.
        self.designs = dict(zip((label for label, _ in entries), names.titles(entries), strict=True))
        allowed = _passing(BEHAVIOURS.names(), partial(self._review_behaviour, pool))
        played = [*map(Named, allowed), *(named for regime in point.regimes for named in regime.behaviours)]
        played += [policy.behaviour for policy in plan.policies.known.values()] if plan.policies else []
        self.behaviours = {with_options(named.name, named): named for named in played}
        self._with_design = cache(self._point_with)

    def _review_design(self, pool: Pool, name: str) -> None:
        design = Design(name, checked(MECHANISMS, name, {}, self._plan.folder))
        design.build(self._plan.folder, self.point.outlook).review(pool, self.point.regime.rules)

    def _review_behaviour(self, pool: Pool, name: str) -> None:
        checked(BEHAVIOURS, name, {}, self._plan.folder).build(BEHAVIOURS, self._plan.folder).require_defined(pool)

    def _point_with(self, design: str) -> Point:
        scenario = self.point.scenario.model_copy(update={"mechanisms": [*self.point.scenario.mechanisms, design]})
        setup = Setup(scenario, Origin("the design chosen", self._plan.folder, {}))
        setup.sources = self._plan.sources
        return setup.point(self.point.swept, scenario)

    def run(self, design: str, choices: Choices) -> Run:
        point = self.point if design in self.own else self._with_design(design)
        index = [each.label for each in point.designs].index(design)
        run = Run((self.index, index, choices.replication), point, self._plan.folder)
        chosen = self.behaviours.get(choices.behaviour)
        players = (player for player, name in enumerate(point.players) if choices.player in ("", name))
        run = replace(run, switched={p: chosen for p in players if chosen and chosen != run.behaviours[p]})
        if run.switched and self._plan.scenario.verdicts is None and needs_verdicts(point.scenario, [run.regime]):
            run = replace(run, point=replace(point, scenario=point.scenario.model_copy(update={"verdicts": True})))
        return run


class Menu:
    def __init__(self, source: str) -> None:
        self.source, self.plan = source, Plan(*load_scenario(source))
        self.points = {_point_name(point): index for index, point in enumerate(self.plan.points)}
        players = {name for point in self.plan.points for name in point.players}
        self.reworded = partial(in_words_for, self.plan.scenario.players_are, users_texts=players)
        self._offers = cache(partial(Offer, self.plan))

    def offer(self, choices: Choices) -> Offer:
        """By default at the first point with strategic play, if there is one."""
        first = min(self.points.values(), key=lambda index: self.plan.points[index].regime.truthful)
        return self._offers(self.points.get(choices.point or "", first))

    def settled(self, choices: Choices) -> Choices:
        """With a default for whatever is not chosen, or not on offer."""
        offer = self.offer(choices)
        point = offer.point
        cooperating_first = [d.label for d in sorted(point.designs, key=lambda d: d.mechanism.name == "alone")]
        design = choices.design if choices.design in offer.designs else cooperating_first[0]
        second = next((label for label in cooperating_first if label != design), "")
        behaviour = choices.behaviour if choices.behaviour in offer.behaviours else ""
        return replace(
            choices,
            point=_point_name(point) or None,
            behaviour=behaviour,
            player=choices.player if behaviour and choices.player in point.players else "",
            design=design,
            versus=choices.versus if choices.versus in ("", *offer.designs) else second,
            round=min(choices.round, point.scenario.rounds),
        )

    def runs(self, choices: Choices) -> list[Run]:
        """Of settled choices, one for each design shown."""
        return [self.offer(choices).run(design, choices) for design in (choices.design, choices.versus) if design]
