"""What a user should be told about a valid scenario: anything that it leaves unused, or that is supplied for it."""

from collections.abc import Iterator, Sequence

from kegsim.game.blocking import NO_RANKINGS, ranks_all_alike
from kegsim.scenarios.pools.formats.builder import Source
from kegsim.scenarios.pools.population import Population
from kegsim.scenarios.schema.programmes import PROGRAMMES
from kegsim.scenarios.schema.scenario import PlayerArrivals, Scenario
from kegsim.simulator.model.regime import Regime

_SAMPLE = 500


def notes_on(
    scenario: Scenario, source: Source | None, population: Population, designs: Sequence[tuple[str, Regime]]
) -> Iterator[str]:
    """`designs` has each design's mechanism, by name, and its regime."""
    yield from source.notes if source else ()
    yield from (f"{scenario.pool.file}: {note}" for note in population.notes)
    if source and "failure" in source.pool.arcs.columns:
        yield f"{scenario.pool.file}: its own chances of failure hold, and the scenario's only where it gives none."
    yield from _supplied(scenario, len(population.everyone.players))
    for player, name in enumerate(population.everyone.players):
        calendars = [(mechanism, regime) for mechanism, regime in designs if regime.players[player].runs_every]
        if calendars and not any(_follows_calendar(player, *design) for design in calendars):
            yield (
                f"runs_every has no effect on {name} while it takes part, since the centre meets in all those rounds. "
                "Raise joint_run_every, or give it the behaviour internal_first to match at home first."
            )


def notes_on_rankings(scenario: Scenario, population: Population) -> Iterator[str]:
    """For a design in which patients rank their donors. The pool's own weights are judged by a sample."""
    if scenario.weights == "graft_years":
        if scenario.worth and scenario.worth.graft_years:
            yield f"{NO_RANKINGS} Remove worth.graft_years, which gives every graft the same years."
        return
    everyone = population.everyone
    sample = range(0, len(everyone.pairs), len(everyone.pairs) // _SAMPLE + 1)
    patients = [pair for pair in sample if not everyone.pairs[pair].altruist]
    if ranks_all_alike(population.find_arcs(everyone.serving(sample), patients)):
        yield f"{NO_RANKINGS} For rankings, set weights: graft_years and objective: count."


def _follows_calendar(player: int, mechanism: str, regime: Regime) -> bool:
    own = regime.players[player]
    outside = "alone" in (mechanism, regime.behaviours[player].name) or own.joins_at or own.leaves_at
    return bool(outside or not regime.centre_meets(own.runs_every or 0))


def _supplied(scenario: Scenario, players: int) -> Iterator[str]:
    generator = scenario.pool.generator
    if generator not in PROGRAMMES:
        return
    supplied = []
    own = scenario.arrivals.by_player.values()
    replaced = {
        key for key in PlayerArrivals.model_fields if sum(key in rates.model_fields_set for rates in own) == players
    }
    for key, default in scenario.generators_defaults.items():
        if isinstance(default, dict):
            given = getattr(scenario, key).model_fields_set | replaced
            supplied += [f"{key}.{part} {value}" for part, value in default.items() if part not in given]
        elif key not in scenario.model_fields_set:
            supplied.append(f"{key} {default}")
    if supplied:
        yield f"The {generator} generator supplies {', '.join(supplied)}."
    if "warm_up" not in scenario.model_fields_set:
        yield "The first round has only new arrivals, who are easier to match than a real list. Set warm_up: 8 for one."
