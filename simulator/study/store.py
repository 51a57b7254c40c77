"""A folder of results: a manifest, and one file for each finished run. All else is derived from them."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

from kegsim.game.errors import InputError, at
from kegsim.scenarios.text import files
from kegsim.simulator.study.migrations import migrated, migrated_run

FORMAT = "kegsim-results"
VERSION = 3
#: The tables that every run has.
TABLES = ("rounds", "players", "groups")
#: The only table of a ceiling, which is stored as a run is.
CEILING = "ceiling"

Key = tuple[int, int, int]
Rows = dict[str, list[dict[str, Any]]]

_MANIFEST_KEYS = {"scenario": dict, "mechanisms": list, "points": list, "versions": dict}


@dataclass(frozen=True)
class Runs:
    """A file for each finished run, by its setting's name and its replication."""

    folder: Path
    version: int = VERSION

    def write(self, name: str, replication: int, rows: Rows) -> None:
        text = json.dumps({"version": VERSION, **rows}, separators=(",", ":"))
        files.write_text(self.folder / f"{name}-replication{replication}.json", text)

    def read(self, name: str, replication: int) -> Rows | None:
        """None for a run that is missing, damaged or of another version than its folder. It is then run again."""
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
            stored = json.loads((self.folder / f"{name}-replication{replication}.json").read_bytes())
            if stored.pop("version") == self.version:
                rows = {table: list(found) for table, found in migrated_run(stored).items()}
                whole = rows.get(CEILING) or (rows.keys() >= set(TABLES) and rows["rounds"] and rows["players"])
                return rows if whole else None
        return None


class Store:
    def __init__(self, folder: Path, manifest: dict[str, Any]) -> None:
        self.folder = folder
        self.manifest = manifest
        self.version: int = manifest["version"]
        self.runs = Runs(folder, self.version)
        self.scenario: dict[str, Any] = manifest["scenario"]
        #: Each design, with the options and settings that it has at every point.
        self.designs: list[dict[str, Any]] = manifest["mechanisms"]
        self.labels: list[str] = [design["label"] for design in self.designs]
        self.points: list[dict[str, Any]] = manifest["points"]
        #: How many replications belong to the study. Under `precision` it grows, and `looks` is how often it may.
        self.replications: int = manifest["replications"]
        self.looks: int = manifest["looks"]
        #: How many it has for each point and design that `precision` stopped sooner.
        self.stopped: dict[tuple[int, int], int] = {(p, d): int(made) for p, d, made in manifest.get("stopped", ())}

    @classmethod
    def open(cls, folder: Path) -> "Store":
        path = folder / "manifest.json"
        if not path.is_file():
            raise InputError(f"{folder}: holds no kegsim results, since it has no manifest.json. Check the path.")
        with at(path):
            try:
                manifest = json.loads(files.read_text(path))
            except (ValueError, RecursionError):
                manifest = None
            if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
                raise InputError("is not kegsim's, or is damaged. Choose another folder.")
            if manifest.get("version") not in range(1, VERSION + 1):
                raise InputError(f"is of format version {manifest.get('version')}. Upgrade kegsim to open it.")
            with suppress(KeyError, TypeError, ValueError, AttributeError):
                if all(isinstance(manifest[key], kind) for key, kind in _MANIFEST_KEYS.items()):
                    return cls(folder, migrated(manifest))
            raise InputError("is damaged. Restore it, or choose another folder.")

    def write_manifest(self) -> None:
        stopped = [[*arm, made] for arm, made in sorted(self.stopped.items())]
        manifest = self.manifest | {"replications": self.replications, "stopped": stopped}
        files.write_text(self.folder / "manifest.json", json.dumps(manifest, indent=2, ensure_ascii=False) + "\n")

    @property
    def planned(self) -> int:
        return sum(1 for _ in self._keys())

    def _keys(self) -> Iterator[Key]:
        for arm in product(range(len(self.points)), range(len(self.labels))):
            yield from ((*arm, number + 1) for number in range(self.stopped.get(arm, self.replications)))

    def design(self, point: int, design: int) -> dict[str, Any]:
        """With its swept options and settings too, and the name of its `runs`."""
        return dict(self.designs[design] | self.points[point]["mechanisms"][design])

    def setting(self, point: int, key: str, design: int | None = None) -> Any:
        """A dotted key's value at a swept point, or under one design there. None if the folder's version lacks it."""
        found: Any = self.points[point]["scenario"]
        for part in key.split("."):
            found = found.get(part) if isinstance(found, dict) else None
        return found if design is None else self.design(point, design)["settings"].get(key, found)

    def settings(self, point: int, key: str) -> list[Any]:
        """Under each design."""
        return [self.setting(point, key, design) for design in range(len(self.designs))]

    def point_name(self, point: int) -> str:
        return ", ".join(f"{key} = {value}" for key, value in self.points[point]["swept"].items())

    def _apart_from(self, point: int, *keys: str) -> str:
        return repr([value for key, value in self.points[point]["swept"].items() if key not in keys])

    @cached_property
    def truthful_points(self) -> dict[int, int]:
        """For each point that has one, the point that differs only in that every province is truthful."""
        keys = [key for key in self.points[0]["swept"] if key.startswith("behaviour")]
        rest = [self._apart_from(point, *keys) for point in range(len(self.points))]
        truthful = {rest[p]: p for p in reversed(range(len(rest))) if keys and self.points[p]["truthful"]}
        return {point: truthful[others] for point, others in enumerate(rest) if others in truthful}

    @cached_property
    def point_pairs(self) -> list[tuple[int, int]]:
        """Each point with those that it is compared with: its truthful point, and the first along each other key."""
        pairs = set(self.truthful_points.items())
        for key in self.points[0]["swept"]:
            first: dict[str, int] = {}
            for point in range(len(self.points)):
                if not (key.startswith("behaviour") and point in self.truthful_points):
                    pairs.add((point, first.setdefault(self._apart_from(point, key), point)))
        return sorted((point, other) for point, other in pairs if point != other)

    def load(self, key: Key) -> Rows | None:
        return self.runs.read(self.design(*key[:2])["runs"], key[2])

    @property
    def empty(self) -> bool:
        return next(self.finished(), None) is None

    def finished(self) -> Iterator[tuple[Key, Rows]]:
        for key in self._keys():
            if rows := self.load(key):
                yield key, rows
