"""Numbers, flags and names as people type them."""

import re
import unicodedata
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from kegsim.game import limits
from kegsim.game.errors import InputError, quoted
from kegsim.game.market import BLOOD_GROUPS

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,. '’\u00a0\u202f])\d{3}(?:\1\d{3})*([.,]\d+)?", re.ASCII)  # noqa: RUF001
_SMALL_FLOAT = re.compile(r"[0-9](\.[0-9]+)?[eE]\+0[0-4]")
_MISSING = {
    "",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "null",
    "none",
    "-",
    "?",
    "unknown",
    "tbd",
    "tbc",
    "n.a.",
    "--",
    "\u2013",
    "\u2014",
    ".",
}
_ERROR = re.compile(
    r"#(N/A|NV|NUM!|NULL!|REF!|BEZUG!|VALUE!|VALEUR!|WERT!|NAME\?|NOM\?|DIV/0!|SPILL!|CALC!|ERROR!|#+)|NaN|nan|[Nn]/[Aa]"
)
_BLOOD_GROUP = re.compile(
    r"(?:BLOOD)?(?:GROUP|TYPE)?(O|0|B|A[12]?B?)(?:I{1,3}|IV)?(?:RH(?:ESUS)?D?)?(?:[-+](?:VE)?|POS[A-Z]{0,5}|NEG[A-Z]{0,5})?"
)
_YES = {
    "true",
    "si",
    "sí",
    "sì",
    "sim",
    "\u2713",
    "\u2714",
    "yes",
    "y",
    "t",
    "1",
    "1.0",
    "x",
    "oui",
    "ja",
    "vrai",
    "wahr",
    "altruist",
}
_NO = {"false", "nee", "no", "n", "f", "0", "0.0", "non", "nein", "faux", "falsch", "pair"}
_TOO_LONG = 10**limits.WEIGHT_DIGITS
_FORMULA = ("=", "+", "-", "@", "\t", "\r")


@lru_cache(maxsize=1024)
def word(text: str) -> str:
    """A key or heading without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", text.casefold())


def missing(value: object) -> bool:
    return value is None or str(value).strip().lower() in _MISSING


def is_error(text: str) -> bool:
    """Whether a program wrote this where it had no value, as with #N/A, #REF! and NaN."""
    return bool(_ERROR.fullmatch(text))


def name(value: object, what: str) -> str:
    if type(value) is int:
        return str(value)
    if type(value) is str and (text := value.strip()):
        # Tools that hold every number as a float write the id 7 as 7.0 or 7E+00.
        if "+0" in text and _SMALL_FLOAT.fullmatch(text) and float(text).is_integer():
            return str(int(float(text)))
        return text[:-2] if "." in text and text.endswith(".0") and text[:-2].isdigit() else text
    raise InputError(f"the {what} is missing or is not a name. Give a word or a whole number.")


def number(value: object, what: str, decimal_mark: str | None = None) -> Decimal:
    """An exact number. `decimal_mark` is the file's, where the file shows it, and settles 1,234."""
    text = unicodedata.normalize("NFKC", str(value)).strip().replace("−", "-")
    if grouped := _GROUPED.fullmatch(text):
        mark = grouped[1]
        if mark in ",." and text.count(mark) == 1 and not grouped[2]:
            if mark == "," and decimal_mark is None:
                raise InputError(
                    f"the {what} {quoted(text)} could have a decimal comma or a thousands separator. "
                    f"Write {text.replace(',', '.')} or {text.replace(',', '')}."
                )
            text = text if mark == (decimal_mark or ".") else text.replace(mark, "")
        elif not (grouped[2] or "").startswith(mark):
            text = text.replace(mark, "")
    text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text):
        raise InputError(f"the {what} {quoted(value)} is not a number. Write one such as 3 or 0.75.")
    exact = Decimal(text)
    if exact and max(exact.adjusted(), -int(exact.as_tuple().exponent)) > limits.WEIGHT_DIGITS:
        raise InputError(f"the {what} {quoted(value)} has more than {limits.WEIGHT_DIGITS} digits. Round it.")
    return exact


def refuse_ambiguous_count(value: object) -> None:
    """Where a whole number is due, 1.000 and 1,000 are more likely a thousand than one."""
    text = unicodedata.normalize("NFKC", str(value)).strip()
    if found := re.fullmatch(r"([+-]?[1-9]\d{0,2})[.,](\d{3})", text):
        raise InputError(
            f"{quoted(text)} could have a decimal mark or a thousands separator. "
            f"Write {found[1]}{found[2]} or {found[1]}."
        )


def plain_integer(value: object) -> int | None:
    """The commonest kind of number, without the cost of `number`."""
    if type(value) is str and value.isascii() and value.isdigit() and len(value) <= limits.WEIGHT_DIGITS:
        return int(value)
    return value if type(value) is int and abs(value) < _TOO_LONG else None


def bounded(value: object, what: str, highest: int, decimal_mark: str | None = None, lowest: int = 0) -> float | None:
    found: int | Decimal | None = plain_integer(value)
    if found is None:
        if missing(value):
            return None
        found = number(value, what, decimal_mark)
    if not lowest <= found <= highest:
        raise InputError(f"the {what} {quoted(value)} is out of range. Use {lowest} to {highest}.")
    return float(found)


def is_flag(text: str) -> bool:
    text = text.lower()
    return text in _MISSING or text in _NO or text in _YES


def flag(value: object, what: str) -> bool:
    text = str(value).strip().lower()
    if is_flag(text):
        return text in _YES
    raise InputError(f"{what} is {quoted(value)}. Write yes or no.")


def blood_group(value: object) -> str | None:
    if value is None or missing(value):
        return None
    if value in BLOOD_GROUPS:
        return str(value)
    text = unicodedata.normalize("NFKD", str(value)[:40]).upper().replace("−", "-").replace("–", "-")
    if not (found := _BLOOD_GROUP.fullmatch(re.sub(r"[\s(),./\u0301]", "", text))):
        raise InputError(f"the blood group {quoted(value)} is unknown. Use O, A, B or AB.")
    return re.sub("[12]", "", found[1]).replace("0", "O")


def is_blood_group(text: str) -> bool:
    try:
        return blood_group(text) is not None
    except InputError:
        return False


def without_years(age: object) -> object:
    return re.sub(r"(?<=\d) ?(years?|yrs?|y|ans)$", "", age, flags=re.IGNORECASE) if isinstance(age, str) else age


def decimal_text(value: Fraction, places: int = limits.WEIGHT_DIGITS) -> str:
    """Plain decimals: exact for weights, rounded to `places` otherwise."""
    digits = str(abs(scaled := round(value * 10**places))).rjust(places + 1, "0")
    return ("-" if scaled < 0 else "") + f"{digits[:-places]}.{digits[-places:]}".rstrip("0").rstrip(".")


def as_text_cell(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return "'" + text if text.lstrip("' ").startswith(_FORMULA) else text


def from_text_cell(text: str) -> str:
    return text[1:] if text.startswith("'") and text.lstrip("' ").startswith(_FORMULA) else text
