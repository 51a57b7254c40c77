"""The one place that decodes what users save, and the one place that writes files."""

import codecs
import errno
import logging
import os
import re
import secrets
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from kegsim.game import limits
from kegsim.game.errors import InputError, suggest

UNFINISHED = ".kegsim-part"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FALLBACK = "cp1252"
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5][\x80-\xbf]")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            limits.require(size, limits.FILE_BYTES, "bytes")
            data = file.read(size + 1 if size else limits.FILE_BYTES + 1)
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


def decode(data: bytes, path: Path) -> str:
    """Text with Unix line ends, from UTF-8, UTF-16, UTF-32, a declared encoding or Windows-1252."""
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:4]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    elif not encodings:
        declared = _DECLARED.match(data)
        encodings = ["utf-8", *([declared[1].decode()] if declared else []), _FALLBACK]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except (UnicodeError, LookupError):
            continue
        if encoding == _FALLBACK:
            _accept_fallback(data, path)
        if "\0" not in text:
            return _tidied(text)
    raise InputError("is not text in an encoding that kegsim knows, or is cut short. Save it as UTF-8.")


def _accept_fallback(data: bytes, path: Path) -> None:
    lenient = data.decode("utf-8", "replace")
    if _UTF8_LETTER.search(data):
        line = lenient.count("\n", 0, lenient.find("\ufffd")) + 1
        raise InputError(f"line {line}: is not UTF-8, though other text in the file is. Save it all as UTF-8.")
    logging.getLogger("kegsim").warning("%s: read as Windows-1252. If names look wrong, save it as UTF-8.", path)


def _tidied(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).lstrip("\ufeff").replace("\u00a0", " ")
    return (text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text).rstrip("\x1a")


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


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
    unfinished = path.parent / f".{secrets.token_hex(6)}{UNFINISHED}"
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
