"""The user's own mechanisms and behaviours: which files they consist of, and how they reach a worker elsewhere."""

import copy
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass
from modulefinder import ModuleFinder
from pathlib import Path
from typing import Any, TypeVar

from kegsim.game.pool import Pool
from kegsim.mechanisms.registry import MECHANISMS, Registry
from kegsim.simulator.analysis.plugins import Named

Plugin = TypeVar("Plugin")
Value = TypeVar("Value")


@dataclass(frozen=True)
class OwnCode:
    """A plug-in's file, then the modules beside it that it imports. Each has its relative path and its text."""

    files: tuple[tuple[str, bytes], ...]


def own_code(name: str, folder: Path) -> OwnCode | None:
    """None for a mechanism or behaviour that is shipped or installed."""
    if (path := MECHANISMS.source(name, folder)) is None:
        return None
    path = path.resolve()
    finder = ModuleFinder([str(path.parent)], excludes=["kegsim"])
    # It cannot follow every import, such as one from a folder without __init__.py. Those found until then are kept.
    with suppress(ImportError, SyntaxError, AttributeError):
        finder.run_script(str(path))
    found = {Path(file) for module in finder.modules.values() if (file := getattr(module, "__file__", None))}
    paths = [path, *sorted(found - {path})]
    return OwnCode(tuple((file.relative_to(path.parent).as_posix(), file.read_bytes()) for file in paths))


def _parts(value: Any) -> list[tuple[Any, Any]]:
    """The fields or items of a value that may hold a plug-in's name."""
    if is_dataclass(value) and not isinstance(value, Pool):
        return [(field.name, getattr(value, field.name)) for field in fields(value)]
    if isinstance(value, dict):
        return list(value.items())
    return list(enumerate(value)) if isinstance(value, list | tuple) else []


def _named_in(value: Any) -> Iterator[Named]:
    if isinstance(value, Named):
        yield value
    else:
        for _, part in _parts(value):
            yield from _named_in(part)


@dataclass(frozen=True)
class _Carried(Named):
    """A plug-in that brings its own files."""

    code: OwnCode = OwnCode(())

    def build(self, registry: Registry[Plugin], folder: Path | None = None) -> Plugin:
        return registry.find(f"{_unpacked(self.code)}:{self.name.rpartition(':')[2]}")(**self.options)


def carrying(value: Value, code: Mapping[str, OwnCode]) -> Value:
    """A copy of a run, or of a part of one, whose plug-ins need no disk shared with the user."""
    changed: Any
    if isinstance(value, Named):
        changed = _Carried(value.name, value.options, code[value.name]) if value.name in code else value
    elif not any(named.name in code for named in _named_in(value)):
        changed = value
    elif isinstance(value, list | tuple):
        changed = type(value)(carrying(part, code) for part in value)
    elif isinstance(value, dict):
        changed = {key: carrying(part, code) for key, part in value.items()}
    else:
        changed = copy.copy(value)
        vars(changed).update((field, carrying(part, code)) for field, part in _parts(value))
    return changed  # type: ignore[no-any-return]


_folders: dict[OwnCode, tempfile.TemporaryDirectory[str]] = {}
_unpacking = threading.Lock()


def _unpacked(code: OwnCode) -> Path:
    """The plug-in's file in a temporary folder, which lasts as long as the worker."""
    with _unpacking:
        if code not in _folders:
            _forget_modules()
            _folders[code] = tempfile.TemporaryDirectory()
            for name, text in code.files:
                path = Path(_folders[code].name) / name
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(text)
        folder = Path(_folders[code].name).resolve()
        if str(folder) not in sys.path:
            sys.path.append(str(folder))
        return folder / code.files[0][0]


def _forget_modules() -> None:
    """A worker outlives a study, and must not answer an import with an earlier study's module of the same name."""
    earlier = tuple(str(Path(folder.name).resolve()) for folder in _folders.values())
    sys.path[:] = [place for place in sys.path if place not in earlier]
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(earlier):
            del sys.modules[name]
