"""The one place that reads files, and the one place that writes them."""

import csv
import errno
import logging
import math
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any, TextIO

from charset_normalizer import from_bytes

from kegsim.game import limits
from kegsim.game.errors import InputError, suggest
from kegsim.scenarios.text import values

UNFINISHED = ".kegsim-part"
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252"]
_FULL_WIDTH = re.compile("[\\uff10-\\uff19\\uff21-\\uff3a\\uff41-\\uff5a]+")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            limits.require(size, limits.FILE_BYTES, "bytes")
            data = file.read(size + 1 if size else limits.FILE_BYTES + 1)
    except InputError:
        raise
    except FileNotFoundError:
        names = sorted(os.listdir(path.parent)) if path.parent.is_dir() else []
        hint = suggest(path.name, names)
        raise InputError(f"no such file. {hint if hint.startswith('Did') else 'Check the path.'}") from None
    except (OSError, ValueError) as error:
        if isinstance(error, PermissionError) and os.path.isfile(path):
            raise InputError("cannot be read. Close it if another program has it open, or check its rights.") from None
        raise InputError(f"cannot be read ({getattr(error, 'strerror', error)}). Check the path.") from None
    limits.require(len(data), limits.FILE_BYTES, "bytes")
    return data


def decode(data: bytes, note: Callable[[str], None]) -> str:
    # A sample of one letter turns the guessing from prose off, so the first encoding that fits wins.
    found = from_bytes(
        data, cp_isolation=_ENCODINGS, steps=1, chunk_size=1, threshold=math.inf, preemptive_behaviour=False
    ).best()
    if found is None or "\0" in str(found):
        raise InputError("is not text in an encoding that kegsim knows, or is cut short. Save it as UTF-8.")
    if found.encoding == "cp1252" and not data.isascii():
        note("read as Windows-1252. If names look wrong, save it as UTF-8.")
    return tidied(str(found))


def tidied(text: str) -> str:
    """With Unix line ends, one form for each accent and digit, and no invisible spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\u00a0", " ").replace("\ufeff", "").replace("\u200b", "")
        text = _FULL_WIDTH.sub(lambda run: unicodedata.normalize("NFKC", run[0]), text)
    return (text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text).rstrip("\x1a")


def read_text(path: Path) -> str:
    return decode(read_bytes(path), lambda note: logging.getLogger("kegsim").warning("%s: %s", path, note))


def refuse_existing(*paths: Path) -> None:
    for path in paths:
        if os.path.lexists(path):
            raise InputError(f"{path}: already exists. Choose another name, or pass --force to replace it.")


def _replace(unfinished: Path, path: Path) -> None:
    try:
        unfinished.replace(path)
    except PermissionError:
        if not path.is_file():
            raise
        # Windows does not replace a file that another program has open.
        raise InputError(
            f"{path}: cannot be replaced. It is read-only, or open in another program such as Excel. "
            "Close it and run the same command; nothing stored is lost."
        ) from None


@contextmanager
def writing(path: Path) -> Iterator[TextIO]:
    """A file that appears at `path` whole, or not at all."""
    unfinished = path.parent / f".{os.urandom(6).hex()}{UNFINISHED}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with unfinished.open("x", encoding="utf-8", errors="replace", newline="") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        _replace(unfinished, path)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise InputError(
                f"{path}: the disk is full. Free some space and run the same command; nothing stored is lost."
            ) from None
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None
    finally:
        with suppress(OSError):
            unfinished.unlink()


def write_text(path: Path, text: str) -> None:
    with writing(path) as file:
        file.write(text)


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        value = "; ".join(value)
    if isinstance(value, float | Fraction):
        return values.decimal_text(Fraction(repr(float(value))))
    return values.as_text_cell(value) if isinstance(value, str) else value


def csv_writer(file: TextIO, columns: Iterable[str]) -> Callable[[Mapping[str, Any]], None]:
    """Write the headings, and return the function that writes a row."""
    writer, names = csv.writer(file, lineterminator="\n"), list(columns)
    writer.writerow(map(_cell, names))
    return lambda row: writer.writerow([_cell(row.get(name)) for name in names])


def write_table(path: Path, columns: Iterable[str], rows: Iterable[Mapping[str, Any]]) -> None:
    with writing(path) as file:
        write = csv_writer(file, columns)
        for row in rows:
            write(row)
