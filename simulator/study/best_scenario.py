"""Write best.yaml: the scenario with the options that a search found, and with its files named from anywhere."""

import io
import re
from pathlib import Path
from typing import Any

from kegsim.game.plugins import file_of
from kegsim.scenarios.schema.dotted import as_cell
from kegsim.scenarios.text import files
from kegsim.scenarios.text.values import word
from kegsim.simulator.study.candidates import Candidates, Options
from kegsim.simulator.study.plan import Plan

_HEADING = """\
# The scenario with the options that its search found. The report beside it says whether they are shown to be better.
# The search writes this file anew each time, so edit a copy.
"""
_POOL_FILES = ("file", "players_file", "arcs")
_ONLY_WORDS = ("label", "baseline", "description")
_DECIMAL = re.compile(r"-?\d{1,15}(\.\d+)?")


def _anchored(value: Any, plan: Plan, keys: tuple[str, ...] = ()) -> Any:
    """With the whole path of each pool file and plug-in. `keys` lead to the value."""
    if isinstance(value, dict):
        return {key: _anchored(part, plan, (*keys, *map(word, str(key).split(".")))) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_anchored(part, plan, keys) for part in value]
    if not isinstance(value, str) or keys[-1] in _ONLY_WORDS:
        return value
    if keys[-1] in _POOL_FILES and keys[-2:-1] == ("pool",):
        return str(plan.folder / value)
    module, _, name = value.strip().rpartition(":")
    if any(value.strip() == known for _, known in plan.code.digests) and (path := file_of(module, plan.folder)):
        return f"{path}:{name}"
    return value


def _as_typed(value: Any) -> Any:
    """A scenario is read as text, so 100 and true would be written back in quotes, and a whole option as 111.0."""
    if isinstance(value, dict):
        return {key: part if key in _ONLY_WORDS else _as_typed(part) for key, part in value.items()}
    if isinstance(value, list):
        return list(map(_as_typed, value))
    if not isinstance(value, str):
        return as_cell(value)
    if _DECIMAL.fullmatch(value) and str(number := as_cell(float(value))) == value:
        return number
    return {"true": True, "false": False}.get(value, value)


def write_best(path: Path, plan: Plan, candidates: Candidates, options: Options) -> None:
    from ruamel.yaml import YAML

    data = plan.scenario.model_dump(exclude_unset=True, exclude={"search"})
    entries = [candidates.entry(d, options if d == candidates.design else {}) for d in range(len(plan.designs))]
    data |= {"name": f"{plan.scenario.name}-best", "mechanisms": entries}
    writer, text = YAML(typ="safe", pure=True), io.StringIO()
    writer.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    writer.default_flow_style = False
    writer.width = 1000
    first = {key: data[key] for key in ("name", "description", "pool", "mechanisms") if key in data}
    writer.dump(_as_typed(_anchored({"version": plan.scenario.version} | first | data, plan)), text)
    files.write_text(path, _HEADING + text.getvalue())
