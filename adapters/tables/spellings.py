"""The usual spellings of ids, numbers and dates in a cell. Each reader raises ValueError with the cause."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from typing import NamedTuple

from podwave.domain.contract.times import format_time, read_time_us
from podwave.domain.contract.values import MAX_METRES, MAX_QUANTITY, read_id

_AS_FORMULA = re.compile(r'="(.*)"')  # how some exports keep Excel from dropping zeros
FORMULA_START = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_FLAGS = dict.fromkeys(("yes", "y", "true", "1", "x", "是"), True) | dict.fromkeys(
    ("no", "n", "false", "0", "否"), False
)
_ROUNDED = re.compile(r"[1-9]([.,][0-9]+)?[eE]\+[0-9]{2,3}")
_FORMULA_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!")  # as a CSV file has them
_EXCEL_DIGITS = 10**15  # it keeps fifteen
_CLOCK = re.compile(r"(上午|下午)? ?\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?", re.IGNORECASE)
_BARE_CLOCK = re.compile(r"(\d\d?)[.h:]?(\d\d)(?:[.:]?(\d\d))?(?: ?(?:uhr|h))?", re.IGNORECASE)
_NUMBERS = {
    name: re.compile(
        rf"(?P<whole>[+-]?([1-9]\d{{0,2}}([{group} '’]\d{{3}})+|\d+))"
        rf"([{mark}](?P<part>\d*))?(?P<power>[eE][+-]?\d\d?)?",
        re.ASCII,
    )
    for name, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_EXCEL_DAY_ZERO = datetime.combine(date(1899, 12, 30), time())
_EXCEL_DAYS = range(25_569, 100_000)  # 1970 to 2173


def read_text(cell: object) -> str:
    if isinstance(cell, str) and cell.startswith("'") and FORMULA_START.match(cell, 1):
        cell = cell[1:]
    if isinstance(cell, str) and (found := _AS_FORMULA.fullmatch(cell)):
        cell = found[1]
    if cell in _FORMULA_ERRORS:
        raise ValueError("is a formula's error")
    if isinstance(cell, date | time | timedelta | bool):
        raise ValueError("is not text: Excel may have taken it for a date")
    is_long_number = isinstance(cell, int | float) and abs(cell) >= _EXCEL_DIGITS and cell % 10 == 0
    if is_long_number or (isinstance(cell, str) and _ROUNDED.fullmatch(cell)):
        raise ValueError("is an id that a spreadsheet has rounded: export the file again, and do not save it from one")
    return unicodedata.normalize("NFC", read_id(cell))  # programs differ in how they store an accent


def read_flag(cell: object) -> bool:
    if (text := str(cell).casefold()) not in _FLAGS:
        raise ValueError("must be yes or no")
    return _FLAGS[text]


def read_number(cell: object, decimal: str) -> Decimal:
    if type(cell) in (int, float):
        return Decimal(str(cell))
    text = unicodedata.normalize("NFKC", str(cell)).replace("−", "-").removeprefix("'")  # a guard against formulas
    if text[:1] + text[-1:] == "()" or text.endswith("-"):  # as accountants write a negative number
        text = "-" + text.strip("()-")
    found = len(text) < 50 and _NUMBERS[decimal].fullmatch(text)
    if not found:
        raise ValueError("is not a number")
    return Decimal(f"{re.sub(r'[^0-9-]', '', found['whole'])}.{found['part'] or 0}{found['power'] or ''}")


def as_number(cell: object) -> Decimal | None:
    """With either decimal mark, for a look at a cell that is not read yet."""
    for decimal in _NUMBERS:
        with suppress(ValueError):
            return read_number(cell, decimal)
    return None


def whole(number: Decimal) -> int:
    if not number.is_finite() or abs(number) > MAX_QUANTITY:
        raise ValueError(f"is beyond {MAX_QUANTITY:,}")
    if number != int(number):
        raise ValueError("is not a whole number")
    return int(number)


def metres(number: Decimal) -> float:
    if not number.is_finite() or abs(number) > MAX_METRES:
        raise ValueError(f"is beyond {MAX_METRES:,}")
    return float(number)


def is_clock_time(cell: object) -> bool:
    return isinstance(cell, time) or (isinstance(cell, str) and bool(_CLOCK.fullmatch(cell)))


def looks_like_a_time(cell: object) -> bool:
    """A plain number does only if it could be a recent date, written as digits or as seconds since 1970."""
    if is_clock_time(cell):
        return True
    if re.fullmatch(r"[\d.,+-]{0,7}|\d+([.,]\d+)?", text := str(cell)) and not re.fullmatch(
        r"20\d{6}(\d{6})?|1\d{9}(\d{3})?", text
    ):
        return False
    for dates in ("dmy", "mdy"):
        with suppress(ValueError):
            return read_time_us(cell, UTC, dates) > 0
    return False


class DayAndClock(NamedTuple):
    """A time that stands in two cells."""

    day: object
    clock: object

    def __str__(self) -> str:
        return f"{self.day} {self.clock}"


def _as_clock(cell: object) -> object:
    """Beside a date, 0830, 083000 and 8.30 are times of day, and so is Excel's fraction of a day."""
    text = str(cell)
    if isinstance(cell, float) and not 0 <= cell < 1:
        text = f"{cell:.0f}" if cell.is_integer() else f"{cell:.2f}"
    elif isinstance(cell, float) or re.fullmatch(r"0([.,](\d|\d{3,20}))?", text):
        return (_EXCEL_DAY_ZERO + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))).time()
    # 0.25 could be either, so it is refused.
    if (found := _BARE_CLOCK.fullmatch(text)) and not re.fullmatch(r"0\.\d\d", text):
        return f"{found[1]}:{found[2]}:{found[3] or '00'}"
    return cell.time() if isinstance(cell, datetime) and cell.year <= 1900 else cell


def read_moment_us(cell: object, read: Callable[..., int | None], zone: tzinfo, dates: str) -> int | None:
    """As in an event, but a small number is a day as Excel counts them."""
    if isinstance(cell, DayAndClock):
        day_us = read_moment_us(cell.day, read, UTC, dates)
        return day_us and read_moment_us(f"{format_time(day_us)[:10]} {_as_clock(cell.clock)}", read, zone, dates)
    try:
        if re.fullmatch(r"[1-9]\d{0,6}([.,]\d*)?", text := unicodedata.normalize("NFKC", str(cell)[:100])):
            days = float(text.replace(",", "."))
            if int(days) not in _EXCEL_DAYS:
                raise ValueError
            moment = _EXCEL_DAY_ZERO + timedelta(seconds=round(days * 86_400))
            cell = moment.date() if days.is_integer() else moment
        return read(cell, zone, dates)
    except ValueError:
        raise ValueError("is not a date or time from 1970 on") from None
