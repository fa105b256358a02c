"""The kinds of value that messages carry, the spellings accepted for each, and their limits."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from typing import Annotated

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

MAX_ID_CHARS = 256
MAX_QUANTITY = 10**9
MAX_ORDER_LINES = 10_000
MAX_NOTE_CHARS = 1_000

SECOND_US = 1_000_000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_LAST_US = (datetime.max.replace(tzinfo=UTC) - _EPOCH) // _MICROSECOND
# As seconds this is the year 5138, as milliseconds 1973: no real time is near it either way.
_FIRST_EPOCH_MILLISECONDS = 10**11
_DECIMAL = re.compile(r"[+-]?[0-9]{1,30}(\.[0-9]{0,30})?")
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


@lru_cache(maxsize=1 << 17)
def shared(text: str) -> str:
    """One copy of a name that many rows hold. Python 3.12 never frees what sys.intern has seen."""
    return text


def _storable(text: str) -> str:
    if not text.isprintable() and (found := _UNSTORABLE.search(text)):
        raise ValueError("holds a NUL character" if found[0] == "\x00" else "holds a lone surrogate")
    return text


def read_id(value: object) -> str:
    if type(value) is str and 0 < len(value) <= MAX_ID_CHARS and value.isprintable():  # nearly always
        return shared(value)
    if not isinstance(value, str):
        if isinstance(value, bool) or not isinstance(value, int | float | Decimal):
            raise ValueError("must be text or a number")
        number = _read_number(value, MAX_ID_CHARS)
        value = str(int(number)) if number == int(number) else str(number)
    if not value:
        raise ValueError("must not be empty")
    if len(value) > MAX_ID_CHARS:
        raise ValueError(f"is longer than {MAX_ID_CHARS} characters")
    return shared(_storable(value))


def _read_number(value: object, most_digits: int = 30) -> Decimal:
    spelled = isinstance(value, str) and _DECIMAL.fullmatch(value.strip())
    if isinstance(value, bool) or not (spelled or isinstance(value, int | float | Decimal)):
        raise ValueError("must be a number")
    try:
        number = Decimal(str(value))
    except InvalidOperation:
        raise ValueError("must be a number") from None
    # Checked before any arithmetic: 1e999999999 is short to write and endless to expand.
    if not number.is_finite() or abs(number.adjusted()) >= most_digits:
        raise ValueError("is out of range")
    return number


def read_whole_number(value: object) -> int:
    if type(value) is int:
        return value
    number = _read_number(value)
    if number != int(number):
        raise ValueError(f"must be a whole number, not {number}")
    return int(number)


def read_time_us(value: object, zone: tzinfo = UTC) -> int:
    """Read ISO 8601, or epoch seconds or milliseconds. A time without an offset is in `zone`."""
    if isinstance(value, str) and not _DECIMAL.fullmatch(value := value.strip()):
        try:
            value = datetime.fromisoformat(value.upper().removesuffix(" UTC") + "Z" * value.endswith(" UTC"))
        except ValueError:
            raise ValueError("must be an ISO 8601 time, or epoch seconds or milliseconds") from None
    if isinstance(value, datetime):
        time_us = ((value if value.tzinfo else value.replace(tzinfo=zone)) - _EPOCH) // _MICROSECOND
    else:
        number = _read_number(value)
        time_us = int(number * (SECOND_US if number < _FIRST_EPOCH_MILLISECONDS else 1_000))
    if not 0 <= time_us <= _LAST_US:
        raise ValueError("must lie in the years 1970 to 9999")
    return time_us


def format_time(time_us: int) -> str:
    return (_EPOCH + min(time_us, _LAST_US) * _MICROSECOND).isoformat().replace("+00:00", "Z")


def to_us(seconds: float) -> int:
    return round(seconds * SECOND_US)


def _read_instant(value: object, info: ValidationInfo) -> int:
    return read_time_us(value, info.context or UTC)


def _read_note(value: object) -> str:
    if not isinstance(value, str | int):
        raise ValueError("must be text")
    return _storable(str(value)[:MAX_NOTE_CHARS])


_ID_SCHEMA = {"type": ["string", "number"], "minLength": 1, "maxLength": MAX_ID_CHARS}
_TIME_SCHEMA = {"type": ["string", "number"], "description": "ISO 8601, or epoch seconds or milliseconds"}
_WHOLE = BeforeValidator(read_whole_number)

Id = Annotated[str, PlainValidator(read_id), WithJsonSchema(_ID_SCHEMA)]
Note = Annotated[str, BeforeValidator(_read_note)]
Quantity = Annotated[int, Field(ge=1, le=MAX_QUANTITY), _WHOLE]
Count = Annotated[int, Field(ge=0, le=MAX_QUANTITY), _WHOLE]
Signed = Annotated[int, Field(ge=-MAX_QUANTITY, le=MAX_QUANTITY), _WHOLE]
# Microseconds since 1970 in memory, ISO 8601 on the wire. The validation context is the time zone.
Instant = Annotated[int, PlainValidator(_read_instant), PlainSerializer(format_time), WithJsonSchema(_TIME_SCHEMA)]
