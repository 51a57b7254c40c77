"""Dates and day numbers as people type them. A date becomes its number of days since 1 January 1970."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta

from kegsim.game.errors import InputError, at, quoted
from kegsim.scenarios.text import values
from kegsim.scenarios.text.names import unaccented

ORDERS = ("dmy", "mdy", "ymd")
_EPOCH = date(1970, 1, 1)
_EXCEL_EPOCH = 25569
_LAST_DAY = 10**7
_TIME = re.compile(
    r"(?:T|,? +(?:at +)?)\d{1,2}[:h]\d\d(?::\d\d(?:[.,]\d+)?)? *(?:[ap]\.?m\.?)? *(?:Z|UTC|GMT|[+-]\d\d:?\d*)?$", re.I
)
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/. \u5e74]) ?(\d{1,2}) ?[-/. \u6708] ?(\d{1,4})[.\u65e5]?", re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)", re.ASCII)
_DAY_NUMBER = re.compile(r"(?:day *)?([+-]?\d+(?:[.,]\d+)?)(?: *days?)?", re.I | re.ASCII)
_NO_DATE = {
    "active",
    "waiting",
    "stillwaiting",
    "stillactive",
    "ongoing",
    "present",
    "current",
    "open",
    "never",
    "no",
    "notyet",
    "nat",
    "inf",
}
# English, French, German, Spanish, Italian, Dutch and Portuguese, by their first letters.
_MONTHS = {
    "jan": "jan|ene|gen",
    "feb": "feb|fev",
    "mar": "mar|mrz|mrt|maa|mae",
    "apr": "apr|avr|abr",
    "may": "may|mai|mag|mei",
    "jun": "jun|juin|giu",
    "jul": "jul|juil|lug",
    "aug": "aug|aou|ago",
    "sep": "sep|set",
    "oct": "oct|okt|ott|out",
    "nov": "nov",
    "dec": "dec|dez|dic",
}


def as_text(day: float) -> str:
    return (_EPOCH + timedelta(days=day)).isoformat()


def shown(day: float, calendar: bool) -> str:
    return as_text(day) if calendar else f"day {day:.10g}"


def day_in(text: str, what: str, calendar: bool) -> float:
    """A date that the user gives about a file, which counts in dates or in day numbers."""
    if calendar and len(days := set(readings(text).values())) == 1:
        return days.pop()
    if not calendar and (number := _DAY_NUMBER.fullmatch(text.strip())):
        return float(values.number(number[1], what))
    form = "a date such as 2024-03-31" if calendar else "a day number, as the file has them"
    raise InputError(f"{what} is {quoted(text)}. Write {form}.")


def is_blank(text: str) -> bool:
    """Whether a cell says that there is no date, as for a pair who still waits."""
    return values.missing(text) or values.word(text) in _NO_DATE


def order_in(heading: str) -> str | None:
    """The order that a heading such as 'Listed (dd/mm/yyyy)' states."""
    found = re.search(r"(dd|jj|tt)\W?mm|(mm\W?(?:dd|jj))", heading.lower())
    if found is None:
        return None
    return "ymd" if re.search(r"(yy|aa)\W?$", heading.lower()[: found.start()]) else "dmy" if found[1] else "mdy"


def _day(year: str, month: str, day: str) -> int | None:
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    if len(year) in (2, 4) and len(day) <= 2:
        with suppress(ValueError):
            return (date(century + int(year), int(month), int(day)) - _EPOCH).days
    return None


def _with_month_name(text: str) -> int | None:
    from dateutil import parser

    text = re.sub(r"\bde\b|(?<=\d)er\b|\.", " ", unaccented(text).lower())
    for month, spellings in _MONTHS.items():
        text, found = re.subn(rf"(?<![a-z])(?:{spellings})[a-z]*", f" {month} ", text)
        if found:
            with suppress(ValueError, OverflowError):
                # A part that the text lacks is taken from the default, and so differs between the two.
                one, other = (
                    parser.parse(text, default=datetime(year, 1, year % 10), dayfirst=True, ignoretz=True)
                    for year in (2001, 2002)
                )
                return (one.date() - _EPOCH).days if one == other and one.year >= 1900 else None
    return None


def readings(text: str) -> dict[str, int]:
    """The day that `text` is in each order of day, month and year in which it is a date."""
    text = _TIME.sub("", text[:80].strip().lstrip("'"))
    if numeric := _NUMERIC.fullmatch(text):
        first, mark, second, third = numeric.groups()
        found = {
            "dmy": _day(third, second, first),
            "mdy": _day(third, first, second),
            "ymd": _day(first, second, third),
        }
        if len(first) == 4:
            found = dict.fromkeys(ORDERS, found["ymd"])
        elif mark != "-" and (found["dmy"] is not None or found["mdy"] is not None):
            # Nobody puts a two-digit year first between slashes or full stops, unless told so.
            found["ymd if stated"] = found.pop("ymd")
        return {order: day for order, day in found.items() if day is not None}
    compact = _COMPACT.fullmatch(text)
    day = _day(*compact.groups()) if compact else _with_month_name(text) if re.search("[A-Za-z]", text) else None
    return {} if day is None else dict.fromkeys(ORDERS, day)


def is_day(text: str) -> bool:
    return bool(_DAY_NUMBER.fullmatch(text) or _NUMERIC.match(text) or readings(text))


class DateColumn:
    """The cells of one column, which must all put day and month in the same order."""

    def __init__(self, what: str, places: Mapping[str, str], stated: str | None = None) -> None:
        """`places` says where each text stands."""
        self.what, self.places, self.stated = what, places, stated
        self.dates: dict[str, dict[str, int]] = {}
        self.numbers: dict[str, float] = {}
        self.orders = [stated] if stated else list(ORDERS)
        self._settled_by = ""
        for text, place in places.items():
            with at(place):
                self._add(text)

    def _add(self, text: str) -> None:
        if not (found := readings(text)):
            if (
                not (number := _DAY_NUMBER.fullmatch(text))
                or abs(day := float(values.number(number[1], self.what))) > _LAST_DAY
            ):
                raise InputError(f"the {self.what} {quoted(text)} is not a date. Write one such as 2024-03-31.")
            self.numbers[text] = day
            return
        if self.stated == "ymd" and "ymd if stated" in found:
            found["ymd"] = found["ymd if stated"]
        if not (orders := [order for order in self.orders if order in found]):
            other = quoted(self._settled_by) if self._settled_by else f"the stated order, {self.stated}"
            raise InputError(
                f"the {self.what} {quoted(text)} has day and month in another order than {other}. "
                "Write all dates as 2024-03-31."
            )
        if orders != self.orders:
            self.orders, self._settled_by = orders, text
        self.dates[text] = found

    def days(self, shared_orders: list[str]) -> dict[str, float]:
        """`shared_orders` are those that fit all the file's columns, and settle what this one leaves open."""
        orders = [order for order in self.orders if order in shared_orders] or self.orders
        for text, found in self.dates.items():
            if len(days := sorted({found[order] for order in orders})) > 1:
                raise InputError(
                    f"{self.places[text]}: the {self.what} {quoted(text)} is ambiguous: it could be "
                    f"{' or '.join(map(as_text, days))}, and no other date shows which is day and which is month. "
                    "Write dates as 2024-03-31, or give --date-order dmy or mdy (in a scenario: pool.date_order)."
                )
        return {text: found[orders[0]] for text, found in self.dates.items()} | self.numbers


def _is_excel_date(number: float) -> bool:
    """A date from 1982 to 2064 whose cell has lost its format."""
    return 30_000 <= number <= 60_000


def settle(columns: list[DateColumn], note: Callable[[str], None]) -> tuple[list[dict[str, float]], bool]:
    """The day of each text in each column, and whether they are dates rather than plain day numbers."""
    shared = [order for order in ORDERS if all(order in column.orders for column in columns)]
    days = [column.days(shared) for column in columns]
    numbers = [number for column in columns for number in column.numbers.values()]
    calendar = any(column.dates for column in columns) or (bool(numbers) and all(map(_is_excel_date, numbers)))
    for column, found in zip(columns, days, strict=True):
        for text, number in column.numbers.items() if calendar else ():
            if not _is_excel_date(number):
                raise InputError(
                    f"{column.places[text]}: the {column.what} {quoted(text)} is a day number, but others are dates. "
                    "Write them all in one way."
                )
            found[text] = int(number) - _EXCEL_EPOCH
            note("numbers such as 45292 are read as dates, as Excel counts them.")
    return days, calendar
