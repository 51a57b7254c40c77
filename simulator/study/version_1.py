"""Recognise a folder of format 1 as a scenario's own, by the fingerprint that kegsim 0.1.0 gave that scenario."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from kegsim.game.pool import Pool
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios.pools.formats import native
from kegsim.simulator.study.plan import NOT_IN_A_RUN, Plan
from kegsim.simulator.study.store import Store

_POOL_KEYS = (
    *("generator", "file", "pairs", "altruists", "players", "year", "probability", "blood_groups", "cpra"),
    *("donor_age", "players_file", "player_column", "arcs", "decimals"),
)
#: The keys that 0.1.0 hashed, in its order, with its defaults.
_DEFAULTS: dict[str, Any] = {
    "version": 1,
    "seed": 0,
    "pool": dict.fromkeys(_POOL_KEYS),
    "objective": "count",
    "max_cycle": 2,
    "max_chain": 0,
    "max_external_cycle": None,
    "rounds": 1,
    "arrivals": {"per_round": 0, "altruists": 0, "process": "fixed"},
    "departures": {"probability": 0, "after_rounds": None},
    "failures": {"probability": 0},
    "bridge_donors": False,
    "leave_after": None,
    "dynamics": {"start": "empty", "max_passes": 50},
    "budgets": {"solver": 10, "search": 0.1, "exhaustive_pairs": 8, "exact_lottery": 64, "samples": 16},
    "audit": False,
    "cooperative": False,
}
_DONOR_AGE = {"mean": 45, "sd": 12}
_PAIR_KEYS = ("id", "player", "altruist", "blood", "cpra", "donors")
_DESIGN_FIELDS = ("label", "mechanism", "max_external_cycle")


def _changed(given: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """What differs from the defaults. A key that 0.1.0 lacked is kept, so that the fingerprints then differ."""
    changed = {}
    for key in (key for key in dict.fromkeys((*defaults, *given)) if key in given):
        if key == "donor_age":
            changed[key] = _changed(given[key], _DONOR_AGE)
        elif isinstance(defaults.get(key), dict):
            changed |= {key: inner} if (inner := _changed(given[key], defaults[key])) else {}
        elif given[key] != defaults.get(key):
            changed[key] = given[key]
    return changed


def _pool_text(pool: Pool) -> str:
    """The pool as 0.1.0 wrote it."""

    def lines(records: list[str]) -> str:
        return ",".join(f"\n    {record}" for record in records)

    pairs = [json.dumps({key: pair[key] for key in _PAIR_KEYS if key in pair}) for pair in native.pair_records(pool)]
    arcs = []
    for source, target, weight, donor in native.arc_records(pool):
        giver = f', "donor": {json.dumps(donor)}' if donor else ""
        arcs.append(f'{{"from": {json.dumps(source)}, "to": {json.dumps(target)}, "weight": {weight}{giver}}}')
    players = json.dumps(list(pool.players) if pool.named_players else [])
    head = f'{{\n  "format": "kegsim-pool",\n  "version": 1,\n  "players": {players},\n'
    return f'{head}  "pairs": [{lines(pairs)}\n  ],\n  "arcs": [{lines(arcs)}\n  ]\n}}\n'


def fingerprint(plan: Plan) -> str:
    designs = [
        [design.label, design.mechanism.name, design.mechanism.options, design.max_external_cycle]
        + [value for field, value in vars(design).items() if value and field not in _DESIGN_FIELDS]
        for design in plan.designs
    ]
    points = [
        [
            point.swept,
            _changed(point.scenario.model_dump(exclude=NOT_IN_A_RUN, exclude_unset=True), _DEFAULTS),
            [[behaviour.name, behaviour.options] for behaviour in point.behaviours],
        ]
        for point in plan.points
    ]
    code = {path for name in plan.plugin_names if (path := MECHANISMS.source(name, plan.folder))}
    pools = [_pool_text(source.pool) for source in plan.sources.values()]
    content = [designs, points, pools, [path.read_text("latin-1") for path in sorted(code)]]
    return hashlib.sha256(json.dumps(content, default=str).encode()).hexdigest()


def reopened(store: Store, plan: Plan) -> Store:
    """The stored runs, with the name, measure, baseline and replications that the scenario now asks for."""
    asked = plan.manifest()
    wording = {key: asked["scenario"][key] for key in ("name", "description", "measure")}
    counts = {key: asked[key] for key in ("baseline", "replications")}
    return Store(store.folder, store.manifest | counts | {"scenario": store.scenario | wording})
