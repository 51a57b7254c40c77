"""The one place that turns what users save into text."""

import codecs
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from itertools import islice, pairwise

from kegsim.game.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The commonest come first.
_CODE_PAGES = {
    "cp1252": "Windows-1252",
    "cp1250": "Windows-1250",
    "mac_roman": "Mac Roman",
    "cp850": "DOS 850",
    "cp1251": "Windows-1251",
    "cp1253": "Windows-1253",
    "cp1254": "Windows-1254",
    "cp1257": "Windows-1257",
    "iso8859_2": "ISO 8859-2",
    "cp1255": "Windows-1255",
    "cp1256": "Windows-1256",
    "cp932": "Shift JIS",
    "gb18030": "GB 18030",
    "cp949": "Windows-949",
    "cp950": "Big5",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_UTF8_WORD = re.compile(
    rb"(?:(?=.*[A-Za-z])|(?=.{8}))(?:[A-Za-z]|[\xc3-\xd1][\x80-\xbf]|[\xe1-\xe9][\x80-\xbf]{2})+", re.DOTALL
)
_JOINS_WORDS = "\u2019\u2013\u2014\u00a0\u00b0\u00ab\u00bb\u201c\u201d"
_FULL_WIDTH = re.compile("[\\uff10-\\uff19\\uff21-\\uff3a\\uff41-\\uff5a]+")
_UNKNOWN = "is not text in an encoding that kegsim knows, or is cut short. Save it as UTF-8."


def decode(data: bytes, note: Callable[[str], None]) -> str:
    """Text with Unix line ends, from UTF-8, UTF-16, UTF-32, a declared encoding or a guessed code page."""
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:4]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    marked = bool(encodings)
    if not marked:
        declared = _DECLARED.match(data)
        encodings = ["utf-8", *([declared[1].decode()] if declared else [])]
    for encoding in encodings:
        with suppress(UnicodeError, LookupError):
            if "\0" not in (text := data.decode(encoding)):
                return tidied(text)
    if marked or b"\0" in data:
        raise InputError(_UNKNOWN)
    encoding = _code_page(data)
    note(f"read as {_CODE_PAGES[encoding]}, which is a guess. If names look wrong, save it as UTF-8.")
    return tidied(data.decode(encoding))


def _code_page(data: bytes) -> str:
    """The code page in which the words look most like words. Pools hold too little prose for statistics alone."""
    foreign = (word[0] for word in _WORD.finditer(data) if not word[0].isascii())
    words = [word[:100] for word in dict.fromkeys(islice(foreign, 20_000))]
    if any(map(_UTF8_WORD.fullmatch, words)):
        lenient = data.decode("utf-8", "replace")
        line = lenient.count("\n", 0, lenient.find("\ufffd")) + 1
        raise InputError(f"line {line}: is not UTF-8, though other text in the file is. Save it all as UTF-8.")
    sample, oddities = b" ".join(words[:500]), {}
    for encoding in _CODE_PAGES:
        with suppress(UnicodeError):
            data.decode(encoding)
            oddities[encoding] = _oddities(sample.decode(encoding, "ignore"))
    fewest = min(oddities.values())
    likely = [encoding for encoding, count in oddities.items() if count == fewest]
    if len(likely) == 1 or likely[0] in list(_CODE_PAGES)[:4]:
        return likely[0]
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=likely).best()
    return best.encoding if best and best.encoding in likely else likely[0]


def _oddities(text: str) -> int:
    """Counts what real words lack: symbols or capitals inside, mixed alphabets, and runs of accented letters."""
    count = len(re.findall("[\u00c0-\u024f]{3}", text))
    for left, right in pairwise(text):
        if (left + right).isascii() or " " in (left, right) or left in _JOINS_WORDS or right in _JOINS_WORDS:
            continue
        scripts = {unicodedata.name(letter, "").partition(" ")[0] for letter in (left, right)}
        mixed = len(scripts) > 1 and not scripts <= {"CJK", "HIRAGANA", "KATAKANA"}
        count += mixed or "HALFWIDTH" in scripts or not (left + right).isalpha() or (left.islower() and right.isupper())
    return count


def tidied(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\u00a0", " ").replace("\ufeff", "").replace("\u200b", "")
        text = _FULL_WIDTH.sub(lambda run: unicodedata.normalize("NFKC", run[0]), text)
    return (text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text).rstrip("\x1a")
