"""What a scenario does not claim to know: its named cases, and the figures that each replication draws."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from kegsim.game import limits, streams
from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.schema.dotted import set_key, sweep_points
from kegsim.scenarios.schema.failures import CHANCE_KEYS
from kegsim.scenarios.schema.loading import Origin, validated
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.scenarios.text.values import word

#: Each point's swept values and its case, with the scenario that has them.
Points = list[tuple[dict[str, Any], Scenario]]

#: They say what is compared, or for how long, and every replication must agree on that.
_NEVER_DRAWN = ("seed", "rounds", "warm_up", "days_per_round", "joint_run_every", "mechanisms", "pool.players")
_DIGITS = 6


def _overwrites(later: Sequence[str], earlier: Sequence[str]) -> bool:
    """Whether setting the later key would undo the earlier."""
    if all(path[0] == "failures" and set(path[1:2]) & set(CHANCE_KEYS) for path in (later, earlier)):
        later = later if later[1] == earlier[1] else later[:1]
    return list(map(word, later)) == list(map(word, earlier[: len(later)]))


def _clash(path: Sequence[str], others: Sequence[Sequence[str]]) -> bool:
    return any(_overwrites(path, other) or _overwrites(other, path) for other in others)


def _paths(scenario: Scenario, keys: Mapping[str, Any]) -> list[list[str]]:
    return [set_key(scenario.model_dump(exclude_unset=True), key, value) for key, value in keys.items()]


def _swept_paths(scenario: Scenario, origin: Origin) -> list[list[str]]:
    with origin.at("sweep"):
        return _paths(scenario, {key: options[0] for key, options in scenario.sweep.items() if options})


def with_keys(scenario: Scenario, keys: Mapping[str, Any], origin: Origin, *within: object) -> Scenario:
    """`within` is where the keys were written."""
    data = scenario.model_dump(exclude_unset=True)
    with origin.at(*within):
        for key, value in keys.items():
            set_key(data, key, value)
    return validated(data, origin, *within)


def _ranges(scenario: Scenario, origin: Origin, fixed: Sequence[Sequence[str]]) -> dict[str, tuple[float, float]]:
    """The uncertain figures that a case leaves open. The ends are `int` only for a key that takes whole numbers."""
    ranges, swept = {}, _swept_paths(scenario, origin)
    seen: list[list[str]] = []
    for key, (low, high) in scenario.uncertain.items():
        with origin.at("uncertain", key):
            (path,) = _paths(scenario, {key: low})
            if any(_overwrites(never.split("."), path) for never in _NEVER_DRAWN):
                raise InputError("must be the same in every replication. Give it in cases, or sweep it.")
            if _clash(path, [*swept, *seen]):
                raise InputError("is also swept, or drawn under another key. Keep one.")
            if ["days_per_round"] in swept and path[0] in ("arrivals", "departures"):
                raise InputError("is a rate for one round, whose length is swept. Give it in cases.")
        seen.append(path)
        for end in (low, high):
            with_keys(scenario, {key: end}, origin, "uncertain")
        try:
            with_keys(scenario, {key: low + (high - low) / math.pi}, origin)
            low, high = float(low), float(high)
        except InputError:
            low, high = int(low), int(high)
        if not any(_overwrites(given, path) for given in fixed):
            ranges[".".join(path)] = (low, high)
    return ranges


def _at(share: float, low: float, high: float) -> float:
    if isinstance(low, int):
        return low + int(share * (high - low + 1))
    return min(max(float(f"{low + share * (high - low):.{_DIGITS}g}"), low), high)


def draws(ranges: Mapping[str, Sequence[float]], run_seed: int) -> dict[str, float]:
    """Each figure is uniform in its range, and depends on no other figure, design or case."""
    return {key: _at(streams.uniform(run_seed, "uncertain", key), *ends) for key, ends in ranges.items()}


@contextmanager
def in_case(case: str | None) -> Iterator[None]:
    """Names the case in any message raised inside."""
    try:
        yield
    except InputError as error:
        raise (error if case is None else InputError(f"{error} That is in the case {quoted(case)}.")) from None


def case_points(scenario: Scenario, origin: Origin, case: str | None) -> Points:
    """The swept points of one case, or of the scenario as written. Uncertain figures stand at their middles."""
    keys = {} if case is None else scenario.cases[case]
    swept = _swept_paths(scenario, origin)
    with origin.at("cases", case):
        fixed = _paths(scenario, keys)
        for index, path in enumerate(fixed):
            if any(_overwrites(later, path) for later in (*fixed[index + 1 :], *swept)):
                raise InputError(f"{'.'.join(path)} is set again by a later key or by the sweep. Keep one.")
    scenario = with_keys(scenario, keys, origin, "cases", case)
    ranges = _ranges(scenario, origin, fixed)
    scenario = with_keys(scenario, {key: _at(0.5, *ends) for key, ends in ranges.items()}, origin, "uncertain")
    with in_case(case):
        points = sweep_points(scenario.model_copy(update={"cases": {}, "uncertain": ranges}), origin)
    return [(values | ({} if case is None else {"case": case}), point) for values, point in points]


def study_points(scenario: Scenario, origin: Origin) -> dict[str | None, Points]:
    """By case. A scenario without cases has the one case None."""
    with origin.at("cases"):
        count = len(scenario.cases) * math.prod(map(len, scenario.sweep.values()))
        limits.require(count, limits.SWEEP_POINTS, "cases and swept points", "List fewer cases, or sweep fewer values.")
    cases: list[str | None] = [*scenario.cases] or [None]
    found = {case: case_points(scenario, origin, case) for case in cases}
    if len({key for points in found.values() for key in points[0][1].uncertain}) < len(scenario.uncertain):
        raise InputError(f"{origin.place('uncertain')}: every case sets one of these, so it is never drawn. Remove it.")
    return found
