"""A study's folder exports/, which follows its report and leaves the user's own files and edits alone."""

import hashlib
import json
import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from kegsim.game.errors import InputError, quoted, suggest
from kegsim.scenarios.text import files
from kegsim.scenarios.text.names import listed
from kegsim.simulator.report.content import Contents
from kegsim.simulator.report.exports import figures, latex
from kegsim.simulator.report.tables import Tables

#: The ending of each format's files.
FORMATS = {"xlsx": ".xlsx", "latex": ".tex", "pdf": ".pdf", "png": ".png"}
_RECORD = ".kegsim-exports.json"

_log = logging.getLogger("kegsim")


class _Written(NamedTuple):
    """The digests of a file as kegsim wrote it, and of the report that it came from."""

    file: str
    report: str


def _digest(*paths: Path) -> str:
    digest = hashlib.sha256()
    for path in paths:
        with suppress(OSError), path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def _made(kind: str, contents: Contents, tables: Tables) -> Iterator[tuple[str, bytes]]:
    if kind == "xlsx":
        # openpyxl is slow to load, and most reports are not exported.
        from kegsim.simulator.report.exports import workbook

        return workbook.files(contents, tables)
    return latex.files(contents) if kind == "latex" else figures.files(contents, kind)


class Exports:
    """`formats` are those asked for now. Those exported before are made again whenever the report changes."""

    def __init__(self, study: Path, formats: Iterable[str] = (), force: bool = False) -> None:
        self.folder = study / "exports"
        self._formats, self._force = list(dict.fromkeys(formats)), force
        for kind in self._formats:
            if kind not in list(FORMATS):
                raise InputError(f"unknown format {quoted(kind)}. {suggest(str(kind), FORMATS)}")
        self._record: dict[str, _Written] = {}
        #: The files of the formats asked for, once they are written.
        self.paths: list[Path] = []

    def follow(self, contents: Contents, tables: Tables, published: Iterable[Path]) -> None:
        """Bring the folder up to the report whose files are `published`."""
        self._read_record()
        if not self._record and not self._formats:
            return
        report = _digest(*published)
        for kind, ending in FORMATS.items():
            own = [name for name in self._record if name.endswith(ending) and self._is_own(name)]
            if kind not in self._formats and any(self._record[name].report != report for name in own):
                # A workbook that is open in Excel must not fail a study. It is named below.
                with suppress(InputError):
                    self._write(kind, dict(_made(kind, contents, tables)), report, force=False)
        taken = []
        for kind in self._formats:
            made = dict(_made(kind, contents, tables))
            taken += self._write(kind, made, report, self._force)
            self.paths += [self.folder / name for name in made]
            if not made:
                _log.warning("this report has no figures to export.")
        if taken:
            raise InputError(
                f"{self.folder}: kegsim left {listed(taken)} alone, as edited or not its own, and exported the rest. "
                "Rename what you want to keep, or pass --force to replace it."
            )
        for name, written in self._record.items():
            if written.report != report:
                why = "could not be replaced" if self._is_own(name) else "has been edited, so it was left alone"
                _log.warning("%s %s. It shows an earlier report, not this one.", self.folder / name, why)

    def _read_record(self) -> None:
        """Without a record that can be read, every file is the user's."""
        with suppress(OSError, ValueError, TypeError, AttributeError, RecursionError):
            stored, present = json.loads((self.folder / _RECORD).read_bytes()), {p.name for p in self.folder.iterdir()}
            self._record = {name: _Written(**written) for name, written in stored.items() if name in present}

    def _is_own(self, name: str) -> bool:
        return name in self._record and self._record[name].file == _digest(self.folder / name)

    def _write(self, kind: str, made: dict[str, bytes], report: str, force: bool) -> list[str]:
        """Put these in the place of the format's files. Returns the names that are the user's, and so were not used."""
        taken = [name for name in made if os.path.lexists(self.folder / name) and not (force or self._is_own(name))]
        try:
            for name in [name for name in self._record if name.endswith(FORMATS[kind]) and name not in made]:
                if self._is_own(name):
                    with suppress(OSError):
                        (self.folder / name).unlink()
                        del self._record[name]
            for name in (name for name in made if name not in taken):
                with files.writing(self.folder / name) as file:
                    file.buffer.write(made[name])
                self._record[name] = _Written(_digest(self.folder / name), report)
        finally:
            record = {name: written._asdict() for name, written in sorted(self._record.items())}
            files.write_text(self.folder / _RECORD, json.dumps(record, indent=2) + "\n")
        return taken
