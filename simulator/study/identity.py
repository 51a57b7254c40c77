"""What decides a run's result, as digests. Runs that differ in any of it are never mixed."""

import hashlib
import json
import platform
import re
from dataclasses import fields, is_dataclass
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from kegsim.game.arcs import Arcs

#: They draw the random numbers, or choose among equal solutions and count the work that budgets limit.
_LIBRARIES = ("numpy", "scipy", "networkx", "ortools", "highspy", "rustworkx")
#: All of kegsim's source but what only shows results. Users keep files of their own beside the shipped scenarios.
_SOURCE = {"game": "**", "mechanisms": "**", "agents": "**", "scenarios": "*/**", "simulator": "*/**"}
_ONLY_SHOWING = {"report", "cli"}


def plain(value: Any) -> Any:
    """For `json.dumps`, of what it cannot write itself."""
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, Arcs):
        return value.columns
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, bytes):
        return value.decode("latin-1")
    # An array's text leaves out its middle, and another object's may hold its address.
    return value.tolist() if hasattr(value, "tolist") else re.sub(r" at 0x\w+", "", str(value))


def digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, default=plain).encode()).hexdigest()[:20]


def _source() -> str:
    """It tells two states of kegsim apart even if nobody raised the version."""
    texts = {}
    for package, folders in _SOURCE.items():
        root = Path(import_module(f"kegsim.{package}").__path__[0])
        for path in root.glob(f"{folders}/*.py"):
            if (inner := path.relative_to(root)).parts[0] not in _ONLY_SHOWING:
                texts[f"{package}/{inner.as_posix()}"] = path.read_text("latin-1")
    return digest(sorted(texts.items()))[:12]


@cache
def versions() -> dict[str, str]:
    """The software that decides results. Python's own arithmetic and generator change only with its minor version."""
    python = platform.python_version().rpartition(".")[0]
    own = {"kegsim": metadata.version("kegsim"), "source": _source(), "python": python}
    return own | {name: metadata.version(name) for name in _LIBRARIES}


def other_software(theirs: dict[str, str]) -> str | None:
    """The first way in which that software differs from this, in words."""
    for name, version in versions().items():
        if theirs.get(name) != version:
            named = f"kegsim {theirs.get('kegsim')} of source" if name == "source" else name
            return f"{named} {theirs.get(name)}, not {version}"
    return None
