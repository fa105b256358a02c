"""Times as events and tables spell them. In memory a time is microseconds since 1970."""

import re
import unicodedata
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from decimal import Decimal

SECOND_US = 1_000_000
NEVER = "never"

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_LAST_US = (datetime.max.replace(tzinfo=UTC) - _EPOCH) // _MICROSECOND
# Programs that cannot leave a time out write the first or the last day that they know.
_REAL_TIMES_US = range(*((datetime(year, 1, 1, tzinfo=UTC) - _EPOCH) // _MICROSECOND for year in (1971, 9999)))
_END_OF_DAY = time(23, 59, 59)
# As seconds this is after the year 9999, and as milliseconds in 1978. Finer units follow in steps of a thousand.
_MOST_EPOCH_SECONDS = 26 * 10**10

_NUMBER = re.compile(r"[+-]?[0-9]{1,30}(\.[0-9]{0,30})?")
_DIGITS = re.compile(r"((?:19|20)\d\d|9999)(\d\d)(\d\d)(?:(\d\d)(\d\d)(?:(\d\d)(\d{3})?)?)?")
_ODATA = re.compile(r"/date\((-?[0-9]{1,18})([+-][0-9]{4})?\)/")
_ZONE_NAME = re.compile(r"(?:(?<=z)|(?<=[+-]\d\d:\d\d))\[[^]]*]$")  # Java adds it after the offset
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_WRITTEN = re.compile(
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?P<mark>[-/.年 ]) ?(?P<b>\d{1,2}|[a-z]{3,9})[-/.月, ]{1,2}(?P<c>\d{1,4})日?"
    r"(?:[t, ]{0,3}(?P<early>上午|下午)? ?(?<!\d)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d{1,9})?))?"
    r" ?(?P<late>am|pm)?)? ?(?P<offset>z|utc|[+-]\d\d:?\d\d)?"
)
_UNREADABLE = "must be an ISO 8601 time, a date, or a count of seconds since 1970"


class _TwoReadings(ValueError):
    pass


def read_time_us(value: object, zone: tzinfo = UTC, dates: str | None = None) -> int:
    """A time without an offset is in `zone`, and a date is its start. `dates` is dmy or mdy, for 12/11/2018."""
    time_us = _read(value, zone, dates, time())
    if not 0 <= time_us <= _LAST_US:
        raise ValueError("must lie in the years 1970 to 9999")
    return time_us


def second_reading_us(value: object, time_us: int, zone: tzinfo) -> int | None:
    """When clocks go back, a local time comes twice. `time_us` is the first of them, as `read_time_us` gives it."""
    if time_us not in _REAL_TIMES_US:
        return None
    local = (_EPOCH + time_us * _MICROSECOND).astimezone(zone)
    again_us = (local.replace(fold=1) - _EPOCH) // _MICROSECOND
    return again_us if again_us > time_us and _is_local(value) else None


def read_due_us(value: object, zone: tzinfo = UTC, dates: str | None = None) -> int | None:
    """As `read_optional_us`, but a date is its end."""
    return read_optional_us(value, zone, dates, _END_OF_DAY)


def read_optional_us(
    value: object, zone: tzinfo = UTC, dates: str | None = None, time_of_day: time = time()
) -> int | None:
    """As `read_time_us`, but a time that stands for "never" is None."""
    if isinstance(value, str) and value.strip().startswith(("0000-00-00", "00000000")):
        return None
    if says_never(value):
        return None
    number = _as_number(value)
    if number is not None and 0 < number * SECOND_US < _REAL_TIMES_US.start and not _DIGITS.fullmatch(f"{number:.0f}"):
        raise ValueError(f"is {str(value).strip()}, which could be {_readings(value)}: write the date as 2026-03-16")
    time_us = _read(value, zone, dates, time_of_day)
    return time_us if time_us in _REAL_TIMES_US else None


def read_start_us(value: object, zone: tzinfo = UTC) -> int:
    """As `read_optional_us`, but "never" and the year 9999 are the last time there is, and a blank date the first."""
    if (time_us := read_optional_us(value, zone)) is not None:
        return time_us
    is_blank = isinstance(value, str) and value.strip().startswith(("0000-00-00", "00000000"))
    is_far_off = not is_blank and (says_never(value) or _read(value, zone, None, time()) >= _REAL_TIMES_US.stop)
    return _LAST_US if is_far_off else 0


def says_never(value: object) -> bool:
    return isinstance(value, str) and value.strip().lower() == NEVER


def _readings(number: object) -> str:
    """Of a number that is too small to be a time. Barcodes and old programs write dates so."""
    digits, days = str(number).strip(), []
    patterns = ("%y%m%d", "%d%m%y", "%m%d%y") if len(digits) == 6 else ("%d%m%Y", "%m%d%Y")
    for pattern in patterns:
        with suppress(ValueError):
            if len(digits) in (6, 8):
                days.append(f"{datetime.strptime(digits, pattern).replace(tzinfo=UTC):%Y-%m-%d}")
    return ", ".join([*dict.fromkeys(days), "or days or seconds since 1970"]).removeprefix("or ")


def format_time(time_us: int) -> str:
    return (_EPOCH + min(time_us, _LAST_US) * _MICROSECOND).isoformat().replace("+00:00", "Z")


def to_us(seconds: float) -> int:
    return round(seconds * SECOND_US)


def _read(value: object, zone: tzinfo, dates: str | None, time_of_day: time) -> int:
    try:
        moment = _as_moment(value, dates, time_of_day)
    except _TwoReadings:
        raise
    except (ValueError, TypeError, OverflowError):
        raise ValueError(_UNREADABLE) from None
    if isinstance(moment, int):
        return moment
    return ((moment if moment.tzinfo else moment.replace(tzinfo=zone)) - _EPOCH) // _MICROSECOND


def _is_local(value: object) -> bool:
    moment = _as_moment(value, None, time())
    return isinstance(moment, datetime) and moment.tzinfo is None


def _as_moment(value: object, dates: str | None, time_of_day: time) -> datetime | int:
    if isinstance(value, str) and value[10:11] == "T":  # nearly always
        try:
            return datetime.fromisoformat(value)
        except ValueError:
            pass
    if (number := _as_number(value)) is not None:
        return _from_number(number, time_of_day)
    if isinstance(value, str):
        return _from_text(unicodedata.normalize("NFKC", value.strip()[:100]).lower(), dates, time_of_day)
    if isinstance(value, list):
        return _from_parts(value, time_of_day)
    if isinstance(value, date):
        return value if isinstance(value, datetime) else datetime.combine(value, time_of_day)
    raise TypeError


def _as_number(value: object) -> Decimal | None:
    if type(value) in (int, float, Decimal) or (isinstance(value, str) and _NUMBER.fullmatch(value.strip())):
        number = Decimal(str(value))
        # Checked before any arithmetic: 1e999999999 is short to write and endless to expand.
        return number if number.is_finite() and abs(number.adjusted()) < 30 else None
    return None


def _from_number(number: Decimal, time_of_day: time) -> datetime | int:
    """20260320 and 20260320120000 are dates. Other numbers count from 1970, in whichever unit is likely."""
    if found := _DIGITS.fullmatch(str(number).removesuffix(".0")):
        parts = [int(part) for part in found.groups() if part]
        return _from_parts(parts[:6] + [milliseconds * 10**6 for milliseconds in parts[6:]], time_of_day)
    while abs(number) >= _MOST_EPOCH_SECONDS:
        number /= 1_000
    return int(number * SECOND_US)


def _from_parts(parts: list[int], time_of_day: time) -> datetime:
    """Year, month, day, and perhaps hour, minute, second and nanosecond, as Java's Jackson writes them."""
    if not 3 <= len(parts) <= 7 or any(type(part) is not int for part in parts):
        raise ValueError
    hour, minute, second, nanosecond = [*parts[3:], 0, 0, 0, 0][:4]
    clock = time(hour, minute, second, nanosecond // 1_000) if parts[3:] else time_of_day
    return datetime.combine(date(*parts[:3]), clock)


def _from_text(text: str, dates: str | None, time_of_day: time) -> datetime | int:
    if found := _ODATA.fullmatch(text):
        return int(found[1]) * 1_000
    text = _ZONE_NAME.sub("", text)
    if not (found := _WRITTEN.fullmatch(text)):
        return datetime.fromisoformat(text.upper())
    readings = set()
    orders = [dates] if dates else ["dmy", "mdy"]
    for order in orders:
        try:
            readings.add(datetime.fromisoformat(_as_iso(found, order, time_of_day)))
        except ValueError:
            continue
    if len(readings) > 1:
        raise _TwoReadings("could have the day or the month first: write the year first")
    [moment] = readings
    return moment


def _as_iso(found: re.Match[str], dates: str, time_of_day: time) -> str:
    first, second, third = found["a"], found["b"], found["c"]
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    elif first.isalpha() or (dates == "mdy" and second.isdigit() and found["mark"] != "."):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    month_number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
    calendar_day = date(int(year) + 2000 * (len(year) == 2), month_number, int(day))
    offset = (found["offset"] or "").replace("utc", "z").upper()
    if not found["hour"]:
        return f"{calendar_day}T{time_of_day}{offset}"
    hour, half = int(found["hour"]), found["late"] or found["early"]
    if half:
        hour = hour % 12 + 12 * (half in ("pm", "下午"))
    return f"{calendar_day}T{hour:02}:{found['minute']}:{found['second'] or '00'}{offset}"
