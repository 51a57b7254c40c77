"""Whether a scenario has the data for its policies on compatible pairs, blood groups and shipping."""

from collections.abc import Iterator, Sequence

from kegsim.game.errors import InputError, at
from kegsim.game.market import Pool, blood_allows
from kegsim.scenarios.medicine import abo, compatible_pairs
from kegsim.scenarios.medicine.shipping import within_reach
from kegsim.scenarios.pools.formats.builder import Source
from kegsim.scenarios.schema.scenario import Scenario


def admitted(everyone: Pool, scenario: Scenario) -> Pool:
    """All who may join the list, with the columns that shipping gives their arcs."""
    pool = everyone if scenario.compatible_pairs.admit else everyone.without_compatible_pairs()
    if any(pair.compatible for pair in pool.pairs):
        with at("compatible_pairs"):
            compatible_pairs.require_data(pool)
    with at("shipping"):
        return within_reach(pool, scenario.shipping)


def measures_wanted(scenarios: Sequence[Scenario], everyone: Pool, source: Source | None) -> Iterator[str]:
    """The measures that there are data for. A policy that has none to act on is refused."""
    present = {
        ("compatible_pairs", "compatible_pair"): any(pair.compatible for pair in everyone.pairs),
        ("abo_incompatible", "acceptable_blood"): source is not None and _crosses_groups(source),
    }
    for (key, column), found in present.items():
        given = set[str]().union(*(getattr(scenario, key).model_fields_set for scenario in scenarios))
        if found or "share" in given:
            yield key
        elif given:
            raise InputError(f"{key}: the pool has none. Give {key}.share, or a pool file with the column {column}.")
    if scenarios[0].shipping.measured:
        yield "kilometres"


def _crosses_groups(source: Source) -> bool:
    if source.roster and source.roster.typed:
        patients = zip(source.pool.pairs, source.roster.patients, strict=True)
        return not all(blood_allows(group, pair.blood or "") for pair, own in patients for group in own.groups)
    return bool(abo.across_groups(source.pool).any())
