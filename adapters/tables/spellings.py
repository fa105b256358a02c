"""The usual spellings of ids, numbers and dates in a cell. Each reader raises ValueError with the cause."""

import re
import unicodedata
from datetime import date, datetime, time, timedelta, tzinfo
from decimal import Decimal

from podwave.domain.values import MAX_QUANTITY, read_id, read_time_us

_AS_FORMULA = re.compile(r'="(.*)"')  # how some exports keep Excel from dropping zeros
_NUMBERS = {
    name: re.compile(
        rf"(?P<whole>[+-]?([1-9]\d{{0,2}}([{group} '’]\d{{3}})+|\d+))"
        rf"([{mark}](?P<part>\d*))?(?P<power>[eE][+-]?\d\d?)?",
        re.ASCII,
    )
    for name, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DATE = re.compile(
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?P<mark>[-/.年 ]) ?(?P<b>\d{1,2}|[a-z]{3,9})[-/.月, ]{1,2}(?P<c>\d{1,4})日?"
    r"(?:[t, ]{0,3}(?P<early>上午|下午)? ?(?<!\d)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d{1,9})?))?"
    r" ?(?P<late>am|pm)?)? ?(?P<offset>z|utc|[+-]\d\d:?\d\d)?"
)
_EXCEL_DAY_ZERO = datetime.combine(date(1899, 12, 30), time())
_EXCEL_DAYS = range(25_569, 100_000)  # 1970 to 2173


def read_text(cell: object) -> str:
    if isinstance(cell, str) and (found := _AS_FORMULA.fullmatch(cell)):
        cell = found[1]
    if isinstance(cell, date | time | timedelta | bool):
        raise ValueError("is not text: Excel may have taken it for a date")
    return unicodedata.normalize("NFC", read_id(cell))  # programs differ in how they store an accent


def read_number(cell: object, decimal: str) -> Decimal:
    if type(cell) in (int, float):
        return Decimal(str(cell))
    text = unicodedata.normalize("NFKC", str(cell)).replace("−", "-")
    if text[:1] + text[-1:] == "()" or text.endswith("-"):  # as accountants write a negative number
        text = "-" + text.strip("()-")
    found = len(text) < 50 and _NUMBERS[decimal].fullmatch(text)
    if not found:
        raise ValueError("is not a number")
    return Decimal(f"{re.sub(r'[^0-9-]', '', found['whole'])}.{found['part'] or 0}{found['power'] or ''}")


def whole(number: Decimal) -> int:
    if not number.is_finite() or abs(number) > MAX_QUANTITY:
        raise ValueError(f"is beyond {MAX_QUANTITY:,}")
    if number != int(number):
        raise ValueError("is not a whole number")
    return int(number)


def read_moment_us(cell: object, dates: str, zone: tzinfo) -> int:
    if isinstance(cell, date):
        return read_time_us(cell if isinstance(cell, datetime) else datetime.combine(cell, time()), zone)
    text = unicodedata.normalize("NFKC", str(cell)[:100]).lower()
    try:
        if found := _DATE.fullmatch(text):
            return read_time_us(_as_iso(found, dates), zone)
        if re.fullmatch(r"(19|20)\d{6}(\d{6})?", text):
            return read_time_us(f"{text[:8]}T{text[8:] or '00'}", zone)
        if re.fullmatch(r"\d{1,8}([.,]\d*)?", text):
            days = float(text.replace(",", "."))
            if int(days) not in _EXCEL_DAYS:
                raise ValueError
            return read_time_us(_EXCEL_DAY_ZERO + timedelta(seconds=round(days * 86_400)), zone)
        return read_time_us(text, zone)
    except ValueError:
        raise ValueError("is not a date or time from 1970 on") from None


def _as_iso(found: re.Match[str], dates: str) -> str:
    first, second, third = found["a"], found["b"], found["c"]
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    elif first.isalpha() or (dates == "mdy" and second.isdigit() and found["mark"] != "."):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    hour, half = int(found["hour"] or 0), found["late"] or found["early"]
    if half:
        hour = hour % 12 + 12 * (half in ("pm", "下午"))
    month_number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
    calendar_day = date(int(year) + 2000 * (len(year) == 2), month_number, int(day))
    offset = (found["offset"] or "").replace("utc", "z")
    return f"{calendar_day}T{hour:02}:{found['minute'] or '00'}:{found['second'] or '00'}{offset}"
