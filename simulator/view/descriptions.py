"""What is being played, in sentences: the patients, the design, the behaviours, and how it differs from the study."""

from collections.abc import Iterator, Sequence

from kegsim.agents.behaviours import BEHAVIOURS
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios.pools.formats.builder import DRAWN_ARCS
from kegsim.scenarios.schema.cases import draws
from kegsim.simulator.model.setup import Point, Run
from kegsim.simulator.report import names, phrases
from kegsim.simulator.report.wording import counted, listed, stated
from kegsim.simulator.study.plan import first_sentence
from kegsim.simulator.view.menu import Menu, with_options


def arcs_drawn(point: Point) -> bool:
    """Whether real people have compatibilities that are not their own."""
    return point.source is not None and any(DRAWN_ARCS in note for note in point.source.notes)


def patients(menu: Menu, run: Run) -> Iterator[str]:
    scenario = run.point.scenario
    if run.point.source is None:
        yield "The patients are synthetic."
    else:
        yield f"The patients come from {scenario.pool.file}, but what happens to them here is simulated."
    if scenario.warm_up:
        yield f"Round 1 follows a warm-up of {counted(scenario.warm_up, 'round')}."
    if scenario.knowledge == "own_list":
        yield menu.reworded("Each province sees only its own list.")


def cautions(menu: Menu, runs: Sequence[Run]) -> Iterator[str]:
    """What is drawn at random and could be taken for fact, and what is not as in the study."""
    plan, point = menu.plan, runs[0].point
    if arcs_drawn(point):
        yield f"The file gives no arcs, so {DRAWN_ARCS}. A line does not mean that those two people are compatible."
    if point.source and point.scenario.pool.players is not None:
        yield menu.reworded("The file's pairs were dealt to the provinces at random.")
    if point.scenario.pool.as_of is not None:
        yield "Arrivals are invented copies of the file's people. Any arc that the file leaves open is drawn at random."
    if drawn := draws(point.scenario.uncertain, runs[0].seed):
        figures = phrases.all_listed([phrases.clause(key, value) for key, value in drawn.items()])
        yield menu.reworded(f"As drawn for this replication, {figures}.")
    if runs[0].key[2] > plan.looks[-1]:
        yield f"The study makes only {counted(plan.looks[-1], 'replication')}, so its tables do not have this one."
    if any(run.switched for run in runs):
        yield "The behaviour that you chose replaces the scenario's, and any that a design sets for itself."
    elif plan.policies:
        yield "Nobody switches behaviour here, as they do in the long game. Choose a behaviour to see one switch."
    if plan.candidates:
        yield "The designs are as written, before the search. View the study's best.yaml for what the search found."


def design(menu: Menu, run: Run) -> Iterator[str]:
    name, described = run.design.mechanism.name, menu.plan.manifest["points"][run.key[0]]["mechanisms"]
    if name in names.DESIGNS:
        yield menu.reworded(names.design_sentence(name))
    else:
        yield names.design_sentence(name, first_sentence(MECHANISMS.find(name, run.folder)))
    if run.key[1] < len(described):
        own = described[run.key[1]]["options"] | described[run.key[1]]["settings"]
        for key, value in phrases.leaves(own):
            if key != "behaviour":
                yield menu.reworded(stated(key, value))
    if name != "alone":
        yield from _behaviours(menu, run)


def _behaviours(menu: Menu, run: Run) -> Iterator[str]:
    behaviours = run.behaviours
    for named in (named for player, named in enumerate(behaviours) if named not in behaviours[:player]):
        who = [name for name, own in zip(run.point.players, behaviours, strict=True) if own == named]
        subject = who[0] if len(who) == 1 else f"Each of {listed(who)}"
        subject = menu.reworded("Each province") if len(who) == len(behaviours) else subject
        if named.name in names.BEHAVIOURS:
            yield f"{subject} {with_options(menu.reworded(names.BEHAVIOURS[named.name].does), named)}."
        else:
            summary = first_sentence(BEHAVIOURS.find(named.name, run.folder))
            yield f"{subject} plays {with_options(named.name, named)}. {summary}".strip()
