"""Find a design, a behaviour or another plug-in by name."""

import inspect
import os
import pkgutil
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, reduce
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar, get_type_hints

from kegsim.game import streams
from kegsim.game.errors import InputError, quoted, suggest

Plugin = TypeVar("Plugin")


class Found(NamedTuple):
    """A plug-in that is not shipped, and where its name led."""

    kind: str
    name: str
    module: str
    attribute: str
    plugin: type[Any]


_watcher: ContextVar[Callable[[Found], None] | None] = ContextVar("watcher", default=None)
_pinned: dict[tuple[str, str], str | type[Any]] = {}


@contextmanager
def watching(watcher: Callable[[Found], None]) -> Iterator[None]:
    """Meanwhile the watcher is told of each plug-in that any registry finds."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def pinning(plugins: Mapping[tuple[str, str], str | type[Any]]) -> Iterator[None]:
    """Meanwhile each kind and name stands for that class or `module:Class`, whatever is on the disk."""
    _pinned.update(plugins)
    try:
        yield
    finally:
        _pinned.clear()


class Registry(Generic[Plugin]):
    def __init__(self, kind: str, base: Callable[..., Plugin], shipped: Mapping[str, type[Plugin]]) -> None:
        self.kind = kind
        self.shipped = dict(shipped)
        self._base: Any = base

    def _entry_points(self) -> dict[str, Any]:
        from importlib.metadata import entry_points

        return {point.name: point for point in entry_points(group=f"kegsim.{self.kind}s")}

    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.shipped, *sorted(self._entry_points())]))

    def canonical(self, name: str) -> str:
        plain = name.strip().lower().replace("-", "_").replace(" ", "_").replace("centralised", "centralized")
        return plain if plain in self.shipped else name.strip()

    def find(self, name: str, folder: Path | None = None) -> type[Plugin]:
        """A shipped name, an entry point, or `module:Class` looked for in `folder` first."""
        name = self.canonical(name)
        if name in self.shipped:
            return self.shipped[name]
        if pinned := _pinned.get((self.kind, name)):
            return pkgutil.resolve_name(pinned) if isinstance(pinned, str) else pinned
        if ":" not in name and name not in self._entry_points():
            raise InputError(f"unknown {self.kind} {quoted(name)}. {suggest(name, self.names())}")
        module_name, _, class_name = name.rpartition(":")
        try:
            if module_name:
                module = _import(module_name, folder or Path.cwd())
            else:
                point = self._entry_points()[name]
                module, class_name = import_module(point.module), point.attr or ""
            found: Any = reduce(lambda holder, part: getattr(holder, part, None), class_name.split("."), module)
        except Exception as error:  # The user's own code may raise anything.
            raise InputError(
                f"{quoted(name)} cannot be loaded ({type(error).__name__}: {error}). "
                "Put a working module beside the scenario, or install it."
            ) from None
        if found is None:
            classes = [key for key, value in vars(module).items() if self._fits(value)]
            raise InputError(
                f"{module_name or module.__name__} has no class {quoted(class_name)}. {suggest(class_name, classes)}"
            )
        if not self._fits(found):
            raise InputError(f"{quoted(name)} is not a {self.kind}. Subclass {self._base.__name__} and complete it.")
        if watcher := _watcher.get():
            watcher(Found(self.kind, name, module.__name__, class_name, found))
        return found  # type: ignore[no-any-return]

    def _fits(self, value: object) -> bool:
        return isinstance(value, type) and issubclass(value, self._base) and not inspect.isabstract(value)


def file_of(module: str, folder: Path) -> Path | None:
    """None for a module that is installed."""
    relative = module if module.endswith(".py") else module.replace(".", "/") + ".py"
    return next((place / relative for place in (folder, Path.cwd()) if os.path.isfile(place / relative)), None)


def _import(module: str, folder: Path) -> Any:
    path = file_of(module, folder)
    return import_module(module) if path is None else _load(path.resolve(), path.read_bytes())


@cache
def _load(path: Path, source: bytes) -> Any:
    """A private name keeps the user's file from shadowing, or being shadowed by, another module."""
    spec: Any = spec_from_file_location(f"kegsim_plugin_{streams.key(path, source):x}", path)
    module = module_from_spec(spec)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    exec(compile(source, path, "exec"), vars(module))
    return module


def options_of(plugin: type[Any]) -> dict[str, tuple[Any, Any]]:
    """Each option's type and default: the keyword arguments of `__init__`."""
    if plugin.__init__ is object.__init__:
        return {}
    hints = get_type_hints(plugin.__init__, include_extras=True)
    found = {}
    for name, parameter in inspect.signature(plugin).parameters.items():
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            implied = Any if parameter.default in (None, parameter.empty) else type(parameter.default)
            found[name] = (hints.get(name, implied), parameter.default)
    return found
