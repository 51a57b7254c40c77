"""A pool file once opened and unpacked, and the files beside it."""

import io
import os
import re
from collections.abc import Callable
from functools import cached_property
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

from kegsim.game import limits
from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.text import documents, files

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element
    from zipfile import ZipFile

Note = Callable[[str], None]

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_PACKED = {"gzip": rb"\x1f\x8b", "lzma": rb"\xfd7zXZ\0", "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"}
_PACKED_ENDINGS = (".gz", ".xz", ".bz2")
_YAML_POOL = re.compile(r"""^ *["']?(donors|data|arcs)["']? *:""", re.MULTILINE | re.IGNORECASE)


class NotAPool(InputError):
    """The file is in none of the pool formats."""


def unpacked_name(name: str) -> str:
    stem, ending = os.path.splitext(name)
    return stem if ending.lower() in _PACKED_ENDINGS else name


def _damaged(error: Exception) -> InputError:
    return InputError(f"cannot be unpacked ({quoted(error)}). The file may be cut short; copy it again.")


def _unpacked(data: bytes) -> bytes:
    for module, mark in _PACKED.items():
        if re.match(mark, data):
            try:
                with import_module(module).open(io.BytesIO(data)) as file:
                    size = 0
                    # Counted before it is kept, so that a file past the limit takes no memory.
                    while size <= limits.FILE_BYTES and (block := file.read(2**20)):
                        size += len(block)
                    limits.require(size, limits.FILE_BYTES, "bytes once unpacked")
                    file.seek(0)
                    return bytes(file.read())
            except InputError:
                raise
            except Exception as error:  # Each of the three libraries has errors of its own.
                raise _damaged(error) from None
    return data


class Folder:
    """A folder on disk."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @cached_property
    def names(self) -> list[str]:
        """Its files in natural order, without those that programs leave behind."""
        try:
            found = [entry.name for entry in os.scandir(self.path) if entry.is_file()]
        except OSError as error:
            raise InputError(f"its folder cannot be read ({error.strerror}). Check the path.") from None
        return _in_natural_order(found)

    def has(self, name: str) -> bool:
        return os.path.isfile(self.path / name)

    def read(self, name: str) -> bytes:
        return files.read_bytes(self.path / name)

    def find(self, name: str) -> str | None:
        """The file of that name, which may be compressed or have its ending in capitals."""
        stem, ending = os.path.splitext(name)
        spellings = (name, stem + ending.upper(), *(name + packed for packed in _PACKED_ENDINGS))
        return next(filter(self.has, spellings), None)


def _in_natural_order(names: list[str]) -> list[str]:
    kept = [name for name in names if not PurePosixPath(name).name.startswith((".", "~$"))]
    return sorted(kept, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(12), name))


class Archive(Folder):
    """The files in a zip file."""

    def __init__(self, data: bytes) -> None:
        import zipfile

        try:
            self.zip: ZipFile = zipfile.ZipFile(io.BytesIO(data))
        except Exception as error:  # zipfile lets errors of many types through.
            raise _damaged(error) from None
        entries = self.zip.infolist()
        limits.require(sum(entry.file_size for entry in entries), limits.FILE_BYTES, "bytes once unpacked")
        self._members = {entry.filename for entry in entries if not entry.filename.endswith("/")}

    @cached_property
    def names(self) -> list[str]:
        return _in_natural_order([name for name in self._members if not name.startswith("__MACOSX/")])

    def has(self, name: str) -> bool:
        return name in self._members

    def read(self, name: str) -> bytes:
        if self.zip.getinfo(name).flag_bits & 1:
            raise InputError("is protected by a password. Unpack it first.")
        try:
            with self.zip.open(name) as member:
                # A stated size may be false, and reading no more than that keeps the limit.
                return member.read(self.zip.getinfo(name).file_size + 1)
        except Exception as error:
            raise _damaged(error) from None


class PoolFile:
    """Each view of the content is worked out when a format first asks for it."""

    def __init__(self, folder: Folder, name: str, note: Note, companion: bool = False) -> None:
        self.folder, self.stored_name, self.name = folder, name, unpacked_name(name)
        self.stem, ending = os.path.splitext(self.name)
        self.ending = ending.lower()
        self._note, self._companion = note, companion
        self.data = _unpacked(folder.read(name))

    @classmethod
    def at(cls, path: Path, note: Note, companion: bool = False) -> "PoolFile":
        return cls(Folder(path.parent), path.name, note, companion)

    def note(self, message: str) -> None:
        self._note(f"{self.stored_name}: {message}" if self._companion else message)

    def companion(self, name: str) -> "PoolFile":
        return PoolFile(self.folder, name, self._note, companion=True)

    @cached_property
    def archive(self) -> Archive | None:
        return Archive(self.data) if self.data.startswith(_ZIP) else None

    @property
    def is_workbook(self) -> bool:
        return self.archive is not None and self.archive.has("[Content_Types].xml")

    @cached_property
    def text(self) -> str:
        """Empty for a workbook."""
        if self.is_workbook:
            return ""
        if self.data.startswith(b"\xd0\xcf\x11\xe0"):
            raise NotAPool("is an old or password-protected Excel file. Save it as a plain .xlsx or as CSV.")
        if self.data[257:263] in (b"ustar\0", b"ustar ") or self.archive:
            raise NotAPool("is an archive that kegsim does not open. Unpack it first.")
        text = files.decode(self.data, self.note)
        if not text or text.isspace():
            raise NotAPool("is empty. Check that it was saved or copied whole.")
        return text

    @cached_property
    def start(self) -> str:
        """Enough of the text to tell a format by."""
        return self.text[:100_000].lstrip()

    @cached_property
    def document(self) -> Any:
        """The content if it is JSON or YAML, or else None."""
        if re.match(r"\{|\[\s*\{", self.start) or (self.ending == ".json" and self.start[:1] in ("/", "`")):
            return documents.parse_json(self.text)
        if self.start[:1] != "<" and self.ending not in (".csv", ".tsv") and _YAML_POOL.search(self.text):
            return documents.parse_yaml(self.text)
        return None

    @cached_property
    def xml(self) -> "Element | None":
        return documents.parse_xml(self.text) if self.start[:1] == "<" else None
