"""A folder of results: a manifest, and one file for each finished run. All else is derived from them."""

import json
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from kegsim.game.errors import InputError, at
from kegsim.scenarios.text import files
from kegsim.simulator.study.migrations import migrated

FORMAT = "kegsim-results"
VERSION = 3
#: The tables that every run has, and those that it has under `trace`.
TABLES = ("rounds", "players", "groups")
TRACES = ("transplants", "withheld")

Key = tuple[int, int, int]
Rows = dict[str, list[dict[str, Any]]]

_MANIFEST_KEYS = {"scenario": dict, "mechanisms": list, "points": list, "fingerprint": str, "versions": dict}


class Store:
    def __init__(self, folder: Path, manifest: dict[str, Any]) -> None:
        self.folder = folder
        self.manifest = manifest
        self.version: int = manifest["version"]
        self.scenario: dict[str, Any] = manifest["scenario"]
        self.designs: list[dict[str, Any]] = manifest["mechanisms"]
        self.labels: list[str] = [design["label"] for design in self.designs]
        self.points: list[dict[str, Any]] = manifest["points"]
        #: How many replications belong to the study. Under `precision` it grows, and `looks` is how often it may.
        self.replications: int = manifest["replications"]
        self.looks: int = manifest["looks"]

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
        manifest = self.manifest | {"replications": self.replications}
        files.write_text(self.folder / "manifest.json", json.dumps(manifest, indent=2, ensure_ascii=False) + "\n")

    @property
    def planned(self) -> int:
        return len(self.points) * len(self.labels) * self.replications

    def setting(self, point: int, key: str) -> Any:
        """The value of a dotted key of the scenario at a swept point. None if the folder's version lacks the key."""
        found: Any = self.points[point]["scenario"]
        for part in key.split("."):
            found = found.get(part) if isinstance(found, dict) else None
        return found

    def truthful(self, point: int, design: int) -> bool:
        """Whether every province is truthful there."""
        return bool(self.points[point]["truthful_designs"][design])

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

    def _path(self, key: Key) -> Path:
        return self.folder / "runs" / f"point{key[0] + 1}-mechanism{key[1] + 1}-replication{key[2]}.json"

    def save(self, key: Key, rows: Rows) -> None:
        files.write_text(self._path(key), json.dumps({"version": VERSION, **rows}, separators=(",", ":")))

    def load(self, key: Key) -> Rows | None:
        """None for a run that is missing, damaged or of another version than its folder. It is then run again."""
        try:
            stored = json.loads(self._path(key).read_bytes())
            rows = {table: list(stored[table]) for table in (*TABLES, *(name for name in TRACES if name in stored))}
            return rows if stored["version"] == self.version and rows["rounds"] and rows["players"] else None
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return None

    @property
    def empty(self) -> bool:
        return next(self.finished(), None) is None

    def finished(self) -> Iterator[tuple[Key, Rows]]:
        for point in range(len(self.points)):
            for design in range(len(self.labels)):
                for replication in range(1, self.replications + 1):
                    if (rows := self.load(key := (point, design, replication))) is not None:
                        yield key, rows
