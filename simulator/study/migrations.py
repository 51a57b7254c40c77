"""Bring an older folder to today's form as it is opened. The folder itself is left as it is."""

import copy
import json
from contextlib import suppress
from typing import Any

from kegsim.scenarios.text import values

Manifest = dict[str, Any]


def _behaviours_in(entry: Any) -> set[str]:
    """The names in a scenario's `behaviour`. Provinces that it leaves out are best responders."""
    if isinstance(entry, str):
        return {entry.strip().lower().replace("-", "_").replace(" ", "_")}
    keys = {values.word(key): value for key, value in entry.items()}
    if "name" in keys:
        return _behaviours_in(keys["name"])
    return {name for value in ({"default": "best_response"} | keys).values() for name in _behaviours_in(value)}


def _with_swept(scenario: dict[str, Any], swept: dict[str, Any]) -> dict[str, Any]:
    resolved = copy.deepcopy(scenario)
    for key, value in swept.items():
        # A swept mapping or list is stored as JSON text.
        with suppress(ValueError):
            value = json.loads(value) if isinstance(value, str) and value.startswith(("{", "[")) else value
        holder, (*parents, last) = resolved, key.split(".")
        for part in parents:
            if not isinstance(holder.get(part), dict):
                holder[part] = {"default": holder[part]} if part == "behaviour" else {}
            holder = holder[part]
        holder[last] = value
    return resolved


def _from_version_1(manifest: Manifest) -> Manifest:
    scenario = manifest["scenario"]
    for design, entry in zip(manifest["mechanisms"], scenario["mechanisms"], strict=True):
        given = entry if isinstance(entry, dict) else {}
        options = {key: value for key, value in given.items() if values.word(key) not in ("name", "label")}
        design |= {"options": options, "settings": {}}
    for point in manifest["points"]:
        point["truthful_designs"] = [point["truthful"]] * len(manifest["mechanisms"])
        point["behaviours"] = sorted(_behaviours_in(_with_swept(scenario, point["swept"])["behaviour"]))
    return manifest | {"replications": scenario["replications"], "looks": 1, "notes": []}


def _from_version_2(manifest: Manifest) -> Manifest:
    for number, point in enumerate(manifest["points"], 1):
        designs = range(1, len(manifest["mechanisms"]) + 1)
        point["mechanisms"] = [{"runs": f"runs/point{number}-mechanism{design}"} for design in designs]
        point["scenario"] = _with_swept(manifest["scenario"], point["swept"])
    return manifest


def migrated(manifest: Manifest) -> Manifest:
    """Its `version` still tells the format of the folder."""
    for step in (_from_version_1, _from_version_2)[manifest["version"] - 1 :]:
        manifest = step(manifest)
    return manifest


def migrated_run(stored: dict[str, Any]) -> dict[str, Any]:
    """In version 2, a run of the long game had totals and no tables."""
    if "utilities" not in stored:
        return stored
    players = [{"player": player, "utility": float(utility)} for player, utility in enumerate(stored["utilities"])]
    return {"rounds": [{"transplants": int(stored["transplants"])}], "players": players, "groups": []}
