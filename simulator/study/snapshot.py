"""The user's own code as it was at a study's start. Every run imports from this copy, on whichever worker.

The text travels, since a class pickled by value would lose its cached functions and what its methods import.
"""

import ast
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import invalidate_caches, metadata
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from kegsim.game import plugins
from kegsim.game.errors import InputError, quoted
from kegsim.simulator.study.identity import digest

_NOT_OWN = {"kegsim", "__main__", *sys.stdlib_module_names}
_distributions = cache(metadata.packages_distributions)
_one_at_a_time = threading.Lock()
#: The modules of the snapshot that was last in use, so that each is run once in a process.
_imported: dict[str, dict[str, ModuleType]] = {}


class _File(NamedTuple):
    path: Path
    text: bytes


def _imports(file: _File) -> Iterator[str]:
    """The top-level names that it may import, at any depth. A name that it computes may be any module beside it."""
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(file.text)):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]
            elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("import_module", "__import__")):
                if node.args and isinstance(node.args[0], ast.Constant):
                    yield str(node.args[0].value).partition(".")[0]
                else:
                    yield from (path.stem for path in file.path.parent.glob("*.py"))
                    yield from (path.parent.name for path in file.path.parent.glob("*/*.py"))


def _files(name: str, spec: ModuleSpec) -> dict[str, _File]:
    """A module, or the whole of a package. A folder with no __init__.py gets an empty one."""
    found = {name: _File(origin, origin.read_bytes())} if (origin := Path(spec.origin or "")).is_file() else {}
    for folder in map(Path, spec.submodule_search_locations or ()):
        for path in sorted(folder.rglob("*.py"), key=lambda path: (path.stem != "__init__", path)):
            *parents, last = parts = (name, *path.relative_to(folder).with_suffix("").parts)
            if not any("." in part for part in parts) and path.is_file():
                found.setdefault(".".join(parents if last == "__init__" else parts), _File(path, path.read_bytes()))
                for depth in range(1, len(parts)):
                    empty = _File(folder.joinpath(*parts[1:depth], "__init__.py"), b"")
                    found.setdefault(".".join(parts[:depth]), empty)
    return found


def _spec(name: str) -> ModuleSpec | None:
    with suppress(ValueError):
        return find_spec(name)
    return None


def _installed(spec: ModuleSpec) -> bool:
    place = Path(spec.origin or next(iter(spec.submodule_search_locations or ()), ""))
    return not {"site-packages", "dist-packages"}.isdisjoint(place.parts)


def _releases(name: str) -> list[str]:
    return sorted(map(metadata.version, _distributions().get(name, ())))


def _gathered(module: str) -> tuple[dict[str, _File], dict[str, list[str]]]:
    """The files of a plug-in's module and of all that they import, but only the versions of installed libraries."""
    name = module.partition(".")[0]
    if name in _NOT_OWN or not (spec := _spec(name)):
        return {}, {}
    files, libraries = _files(name, spec), {name: _releases(name)} if _installed(spec) else {}
    beside = [str(Path(spec.origin).parent)] if spec.origin and not spec.submodule_search_locations else []
    seen, unread = {name, *_NOT_OWN}, list(files.values())
    while unread:
        for name in (name for name in _imports(unread.pop()) if name.isidentifier() and name not in seen):
            seen.add(name)
            if (spec := _spec(name)) and _installed(spec):
                libraries[name] = _releases(name)
            elif spec := PathFinder.find_spec(name, beside) or spec:
                files |= (more := _files(name, spec))
                unread += more.values()
    return files, libraries


class Snapshot:
    """It is also the finder and the loader of its modules, which keep their own names and paths."""

    def __init__(self) -> None:
        invalidate_caches()
        self._files: dict[str, _File] = {}
        self._plugins: dict[tuple[str, str], str | type[Any]] = {}
        #: By each plug-in's kind and name. It changes with its code, and not with where that is.
        self.digests: dict[tuple[str, str], str] = {}

    def add(self, found: plugins.Found) -> None:
        kind, name, module, attribute, plugin = found
        if (kind, name) in self._plugins:
            return
        files, libraries = _gathered(module)
        for other, file in files.items():
            if (first := self._files.setdefault(other, file)).text != file.text:
                raise InputError(f"{first.path} and {file.path} are both imported as {quoted(other)}. Rename one.")
        # A class of a script or a notebook has no module to import, so workers get it by value.
        self._plugins[kind, name] = f"{module}:{attribute}" if files else plugin
        # cloudpickle marks each class with a random number.
        value = b"" if files else re.sub(rb"[0-9a-f]{32}", b"", cloudpickle.dumps(plugin))
        texts = {"" if other == module else other: file.text for other, file in files.items()}
        self.digests[kind, name] = digest([attribute, value, sorted(texts.items()), sorted(libraries.items())])

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name not in self._files:
            return None
        path = self._files[name].path
        inside = [str(path.parent)] if path.name == "__init__.py" else None
        loader: Any = self if path.suffix == ".py" else None
        return spec_from_file_location(name, path, loader=loader, submodule_search_locations=inside)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        path, text = self._files[module.__name__]
        exec(compile(text, path, "exec"), vars(module))

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Let its modules stand in for any of the same names, and put those back afterwards."""
        if not self._plugins:
            yield
            return
        with _one_at_a_time:
            own = _imported.get(state := digest(self._files), {})
            others = {name: sys.modules.pop(name) for name in self._files if name in sys.modules}
            sys.modules.update(own)
            sys.meta_path.insert(0, self)
            try:
                with plugins.pinning(self._plugins):
                    yield
            finally:
                sys.meta_path.remove(self)
                _imported.clear()
                _imported[state] = {name: sys.modules.pop(name) for name in self._files if name in sys.modules}
                sys.modules.update(others)
