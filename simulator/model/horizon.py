"""How long a study's runs last: no longer than the data, and equally long for all that is compared."""

import math
from collections.abc import Sequence

from kegsim.game.errors import InputError
from kegsim.game.market import Pool
from kegsim.scenarios.pools.timing import rounds_covered
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.simulator.model.regime import Calendar

#: A swept length of round may be stretched by this share, so that whole rounds fill the span.
_STRETCH = 0.02


def within_replay(scenario: Scenario, pool: Pool) -> Scenario:
    """A replay ends with its file, unless the scenario ends it sooner."""
    if not pool.has_dates or scenario.days_per_round is None or scenario.pool.as_of is not None:
        return scenario
    covered = rounds_covered(pool, scenario.days_per_round)
    dates = f"its dates cover {covered} rounds of {scenario.days_per_round:g} days"
    if scenario.warm_up >= covered:
        raise InputError(
            f"{dates}, and warm_up takes {scenario.warm_up}, which leaves none to record. Lower warm_up, or remove it."
        )
    if "rounds" not in scenario.model_fields_set:
        return scenario.model_copy(update={"rounds": covered - scenario.warm_up})
    if scenario.all_rounds > covered:
        raise InputError(
            f"{dates}, but the scenario plays {scenario.all_rounds}. Set rounds to {covered - scenario.warm_up} "
            "or fewer, or remove it to replay the whole file."
        )
    return scenario


def to_shortest_replay(written: Scenario, points: Sequence[Scenario], pools: Sequence[Pool | None]) -> list[Scenario]:
    """Swept replays without `rounds` all record as many as the shortest can, in rounds of the common length."""
    unit = _own_length(written) or max(point.days_per_round or 0 for point in points)
    covered = [
        int(rounds_covered(pool, length) * (length / unit)) - point.warm_up
        for point, pool in zip(points, pools, strict=True)
        if pool and pool.has_dates and (length := point.days_per_round)
    ]
    return [point.model_copy(update={"rounds": max(min(covered), 1)}) for point in points] if covered else list(points)


def _own_length(written: Scenario) -> float | None:
    return written.days_per_round if "days_per_round" in written.model_fields_set else None


def lengths_differ(written: Scenario, points: Sequence[Scenario]) -> bool:
    """Whether the points' rounds differ in length from each other, or from those that the scenario was written for."""
    lengths = {point.days_per_round for point in points}
    return len(lengths) > 1 or (None not in lengths and _own_length(written) not in {None, *lengths})


def over_equal_time(written: Scenario, points: Sequence[Scenario]) -> list[Scenario]:
    """The points of a sweep over `days_per_round`, as one programme with rounds of different lengths.

    Rounds and rates are those of the scenario's own `days_per_round`. Without one, rounds are of the longest length.
    """
    lengths = [point.days_per_round or 0 for point in points]
    if not all(lengths):
        raise InputError("some of its points have no days, so their spans cannot be compared. Give each a length.")
    own = _own_length(written)
    return [_rescaled(_spanning(point, own or max(lengths)), own) for point in points]


def _spanning(point: Scenario, unit: float) -> Scenario:
    length, rounds, counts = point.days_per_round or 0, point.rounds, {}
    for key, count in (("rounds", rounds), ("warm_up", point.warm_up)):
        counts[key] = round(exact := count * unit / length)
        if abs(counts[key] - exact) > _STRETCH * exact or counts.get("rounds", 1) < 1:
            raise InputError(
                f"swept points are compared over equal time, but {key} is {count * unit:g} days, which rounds of "
                f"{length:g} days do not fill. Change {key}, or sweep lengths that divide it."
            )
    counts = {key: count for key, count in counts.items() if count or key in point.model_fields_set}
    return point.model_copy(update={"days_per_round": round(rounds * unit / counts["rounds"], 6), **counts})


def _rescaled(point: Scenario, own: float | None) -> Scenario:
    """The scenario's own rates are for a round of `own` days. A generator's follow the length by themselves."""
    calendars = [rules.joins_at or rules.leaves_at for rules in point.player_rules.values()]
    if point.departures.after_rounds or "after_rounds" in point.compatible_pairs.model_fields_set or any(calendars):
        raise InputError(
            "after_rounds, joins_at and leaves_at count rounds, so they would fall at other times at each point. "
            "Sweep joint_run_every instead, or remove them."
        )
    data = point.model_dump(exclude_unset=True)
    arrivals, departures = data.get("arrivals", {}), data.get("departures", {})
    rates = [
        (part, key)
        for part in (arrivals, *arrivals.get("by_player", {}).values(), departures, data.get("illness", {}))
        for key in ("per_round", "altruists", "probability", "bridge_donors")
        if part.get(key)
    ]
    if rates and own is None:
        raise InputError(
            "arrivals and departures are given for a round, but not for how long a one. Add days_per_round outside "
            "the sweep, and they are scaled from it to each length."
        )
    scale = (point.days_per_round or 0) / (own or 1)
    for part, key in rates:
        part[key] = 1 - (1 - part[key]) ** scale if part is departures else part[key] * scale
    return Scenario.model_validate(data)


def last_common_runs(points: Sequence[Scenario], calendars: Sequence[set[Calendar]]) -> list[int]:
    """For each point, the last round in which every design has a run. Later ones would favour those that match oftener.

    A point has a calendar for each design.
    """
    every, lengths = set[Calendar]().union(*calendars), {point.days_per_round for point in points}
    if len(every) == len(lengths) == 1:
        return [point.rounds for point in points]
    ends = []
    for point in points:
        alike = (
            own for other, own in zip(points, calendars, strict=True) if other.days_per_round == point.days_per_round
        )
        together = math.lcm(*(period for own in alike for calendar in own for period in calendar.periods))
        if together > point.rounds or (point.rounds % together and len(lengths) > 1):
            raise InputError(
                f"is {point.rounds}, but only in every {together} rounds do all designs have a match run, and only "
                f"then can their totals be compared. Make it a multiple of {together}."
            )
        ends.append(point.rounds - point.rounds % together)
    return ends


def spans_noted(points: Sequence[Scenario]) -> str:
    lengths = ", ".join(dict.fromkeys(f"{point.rounds} of {point.days_per_round:g} days" for point in points))
    return f"Rounds and rates are scaled to each swept length, so as to span the same time. The rounds are: {lengths}."
