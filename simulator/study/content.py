"""A run's content: all that decides its result, and nothing of how the scenario names or arranges it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kegsim.agents.behaviours import BEHAVIOURS
from kegsim.game.plugins import Registry, options_of
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.simulator.analysis.plugins import Named
from kegsim.simulator.model.setup import NOT_IN_THE_WORLD, RECORDS, Run
from kegsim.simulator.study.identity import digest, versions
from kegsim.simulator.study.snapshot import Snapshot


def _itemised(value: Any) -> Any:
    """An option's mappings may have keys that JSON cannot."""
    if isinstance(value, Mapping):
        return {"items": list(map(_itemised, value.items()))}
    return list(map(_itemised, value)) if isinstance(value, list | tuple) else value


class Contents:
    def __init__(self, code: Snapshot, folder: Path) -> None:
        self._code, self._folder = code, folder
        self._known: dict[object, str] = {}

    def of_plugin(self, named: Named, registry: Registry[Any] = BEHAVIOURS) -> str:
        """Its code and its options, with their defaults."""
        if (key := (registry.kind, repr(named))) not in self._known:
            declared = options_of(registry.find(named.name, self._folder))
            options = {option: default for option, (_, default) in declared.items()} | named.options
            self._known[key] = digest(
                [self._code.digests.get((registry.kind, named.name), named.name), _itemised(options)]
            )
        return self._known[key]

    def of_world(self, run: Run) -> str:
        """All but the design's rule, the behaviours and what is recorded."""
        source, common = run.point.source, run.point.scenario
        if id(source) not in self._known:
            self._known[id(source)] = digest(
                source and [source.pool, source.lacks_arcs, source.roster, source.offers, source.departed_donors]
            )
        keys = [s.model_dump(exclude=NOT_IN_THE_WORLD) for s in (run.scenario, *[common] * bool(common.warm_up))]
        if common.uncertain:
            # A design's own policy is not drawn, even if it equals the middle of the range.
            keys.append(dict.fromkeys(sorted(run.design.own)))
        others = [code for (kind, _), code in self._code.digests.items() if kind not in ("mechanism", "behaviour")]
        return digest([versions(), self._known[id(source)], keys, others])

    def of_run(self, run: Run) -> str:
        profile, records = list(map(self.of_plugin, run.behaviours)), [getattr(run.scenario, key) for key in RECORDS]
        return digest([self.of_world(run), self.of_plugin(run.design.mechanism, MECHANISMS), profile, records])
