"""The scenarios that come with kegsim."""

import os
from pathlib import Path

from kegsim.game.errors import InputError, suggest

FOLDER = Path(__file__).parents[1]


def shipped_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.glob("*.yaml"))}


def find_scenario(name: str | Path) -> Path:
    """A file, or else a shipped scenario by its name."""
    path, shipped = Path(name), shipped_scenarios()
    if os.path.isfile(path) or str(path.parent) not in (".", "scenarios"):
        return path
    if path.stem in shipped and path.suffix in ("", ".yaml"):
        return shipped[path.stem]
    if not path.suffix and not os.path.exists(path):
        raise InputError(f"{name}: no such file or shipped scenario. {suggest(path.name, shipped)}")
    return path
