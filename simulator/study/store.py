"""A folder of results: a manifest, and one file for each finished run. All else is derived from them."""

import json
import logging
import platform
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kegsim.game.errors import InputError, at
from kegsim.scenarios.text import files

if TYPE_CHECKING:
    from kegsim.simulator.study.plan import Plan

FORMAT = "kegsim-results"
VERSION = 1
TABLES = ("rounds", "players", "groups")

Key = tuple[int, int, int]
Rows = dict[str, list[dict[str, Any]]]

_CLUTTER = (".DS_Store", "Thumbs.db", "desktop.ini")
_MANIFEST_KEYS = {"scenario": dict, "mechanisms": list, "points": list, "fingerprint": str, "versions": dict}


@cache
def versions() -> dict[str, str]:
    packages = ("kegsim", "mesa", "ortools", "rustworkx", "numpy")
    return {"python": platform.python_version()} | {name: metadata.version(name) for name in packages}


class Store:
    def __init__(self, folder: Path, manifest: dict[str, Any]) -> None:
        self.folder = folder
        self.manifest = manifest
        self.scenario: dict[str, Any] = manifest["scenario"]
        self.labels: list[str] = [design["label"] for design in manifest["mechanisms"]]
        self.points: list[dict[str, Any]] = manifest["points"]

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
            if manifest.get("version") != VERSION:
                raise InputError(f"is of format version {manifest.get('version')}. Upgrade kegsim to open it.")
            if not all(isinstance(manifest.get(key), kind) for key, kind in _MANIFEST_KEYS.items()):
                raise InputError("is damaged. Restore it, or choose another folder.")
        return cls(folder, manifest)

    @staticmethod
    def obstacle(folder: Path, plan: "Plan") -> str | None:
        """Why this study may not be written there."""
        try:
            found = [p.name for p in folder.iterdir() if p.name not in _CLUTTER and p.suffix != files.UNFINISHED]
        except FileNotFoundError:
            return None
        except OSError as error:
            return f"cannot be used as a folder ({error.strerror})"
        if not found:
            return None
        try:
            same = Store.open(folder).manifest["fingerprint"] == plan.fingerprint
        except InputError:
            return f"holds files that are not this kegsim's results, such as {min(found)}"
        return None if same else "holds the results of a different scenario, pool or mechanism code"

    @classmethod
    def require_free(cls, folder: Path, plan: "Plan") -> None:
        if obstacle := cls.obstacle(folder, plan):
            raise InputError(f"{folder}: {obstacle}. Nothing was changed; choose another folder with --out.")

    @classmethod
    def claim(cls, folder: Path, plan: "Plan") -> "Store":
        cls.require_free(folder, plan)
        path = folder / "manifest.json"
        made_with = cls.open(folder).manifest["versions"] if path.exists() else versions()
        if made_with != versions():
            logging.getLogger("kegsim").warning(
                "%s: was started with other package versions, so new runs may break ties differently.", folder
            )
        manifest = {
            "format": FORMAT,
            "version": VERSION,
            "fingerprint": plan.fingerprint,
            "versions": made_with,
            "scenario": plan.scenario.model_dump(mode="json"),
            "mechanisms": [{"label": d.label, "name": d.mechanism.name} for d in plan.designs],
            "points": [
                {"swept": point.swept, "truthful": all(b.name == "truthful" for b in point.behaviours)}
                for point in plan.points
            ],
        }
        files.write_text(path, json.dumps(manifest, indent=2, ensure_ascii=False) + "\n")
        for place in (folder, folder / "runs", folder / "figures"):
            for unfinished in place.glob(f".*{files.UNFINISHED}"):
                unfinished.unlink(missing_ok=True)
        return cls(folder, manifest)

    def _path(self, key: Key) -> Path:
        return self.folder / "runs" / f"point{key[0] + 1}-mechanism{key[1] + 1}-replication{key[2]}.json"

    def save(self, key: Key, rows: Rows) -> None:
        files.write_text(self._path(key), json.dumps({"version": VERSION, **rows}, separators=(",", ":")))

    def load(self, key: Key) -> Rows | None:
        """None for a run that is missing or damaged, which is then simply run again."""
        try:
            stored = json.loads(self._path(key).read_bytes())
            return {table: list(stored[table]) for table in TABLES}
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return None

    def finished(self) -> Iterator[tuple[Key, Rows]]:
        for point in range(len(self.points)):
            for design in range(len(self.labels)):
                for replication in range(1, self.scenario["replications"] + 1):
                    if (rows := self.load(key := (point, design, replication))) is not None:
                        yield key, rows
