"""From a YAML file or a mapping to a checked scenario."""

import copy
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from kegsim.game.errors import InputError, at, quoted, suggest
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.scenarios.schema.shipped import find_scenario
from kegsim.scenarios.text.documents import line_of, parse_yaml
from kegsim.scenarios.text.files import read_text

ScenarioLike = str | Path | Mapping[str, Any]


@dataclass(frozen=True)
class Origin:
    """Where a scenario came from: for its relative paths, and for messages."""

    label: str
    folder: Path
    document: Any

    def place(self, *path: object) -> str:
        dotted = ".".join(part for part in path if isinstance(part, str))
        swept = line_of(self.document, ("sweep", dotted))
        line = swept if swept != line_of(self.document, ("sweep",)) else line_of(self.document, path)
        return ": ".join(part for part in (self.label, line and f"line {line}", dotted) if part)

    def at(self, *path: object) -> at:
        return at(self.place(*path))


def keys_of(kind: Any) -> list[str] | None:
    """The keys that a part of a scenario has, or None if they are the user's own."""
    return list(kind.model_fields) if isinstance(kind, type) and issubclass(kind, BaseModel) else None


def nested(kind: Any, key: object) -> Any:
    """The type of what stands under a key, or None if it has no keys itself."""
    if get_origin(kind) is dict:
        return get_args(kind)[1]
    if str(key) not in (keys_of(kind) or ()):
        return None
    declared = kind.model_fields[str(key)].annotation
    options = get_args(declared) if isinstance(declared, UnionType) else (declared,)
    return next((option for option in options if keys_of(option) or get_origin(option) is dict), None)


def explain(error: ValidationError, model: type[BaseModel] | None = None) -> tuple[list[object], str]:
    """The path and the message of the first problem. A misspelt key comes before the key it leaves missing."""
    problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    path: list[object] = [p for p in problem["loc"] if isinstance(p, int) or not re.match(r"str$|.*\[", p)]
    kind, given, context = problem["type"], problem["input"], problem.get("ctx", {})
    if kind == "extra_forbidden":
        for part in path[:-1]:
            model = nested(model, part)
        key = str(problem["loc"][-1])
        if key.isdigit() and given is None:
            return path, "unknown key. A comma ends a value between braces; write decimals with a point."
        return path, f"unknown key {quoted(key)}. {suggest(key, keys_of(model) or ())}"
    if kind == "missing":
        return path, "is missing. Add it; 'kegsim init' writes an example."
    if kind == "value_error":
        return path, str(context["error"])
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        return path, f"unknown value {quoted(given)}. {suggest(str(given), choices)}"
    if kind in ("model_type", "dict_type"):
        return path, f"{quoted(given)} should be keys with values. Write it as {{key: value}}."
    demand = re.sub(r"^\w+ should", "It should", problem["msg"]).replace(" after validation", "")
    return path, f"{quoted(given)} is not allowed. {demand}."


def validated(data: Any, origin: Origin, *within: object) -> Scenario:
    try:
        return Scenario.model_validate(data)
    except ValidationError as error:
        path, message = explain(error, Scenario)
        raise InputError(f"{origin.place(*within, *path)}: {message}") from None


def load_scenario(source: ScenarioLike) -> tuple[Scenario, Origin]:
    if isinstance(source, Mapping):
        origin = Origin("scenario", Path.cwd(), copy.deepcopy(dict(source)))
        return validated(origin.document, origin), origin
    path = find_scenario(source)
    with at(path):
        document = parse_yaml(read_text(path))
        if not isinstance(document, dict):
            raise InputError("is not a scenario: it needs the keys pool and mechanisms. 'kegsim init' writes one.")
    origin = Origin(str(path), path.resolve().parent, document)
    scenario = validated(document, origin)
    return scenario if "name" in scenario.model_fields_set else scenario.model_copy(update={"name": path.stem}), origin
