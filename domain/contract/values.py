"""The kinds of value that messages carry, the spellings accepted for each, and their limits."""

import re
from collections.abc import Callable
from datetime import UTC, tzinfo
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from typing import Annotated

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema
from pydantic.alias_generators import to_camel, to_pascal

from podwave.domain.contract.times import (
    NEVER,
    format_time,
    read_due_us,
    read_optional_us,
    read_start_us,
    read_time_us,
    says_never,
)

MAX_ID_CHARS = 256
NAME_MARK = "\0"
MAX_QUANTITY = 10**9
MAX_ORDER_LINES = 10_000
MAX_NOTE_CHARS = 1_000
NO_EXPIRY_US = 2**62  # an expiry of "never", which is later than any date
MAX_METRES = 10**8  # room for a national grid's coordinates

_DECIMAL = re.compile(r"[+-]?[0-9]{1,30}(\.[0-9]{0,30})?")
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


@lru_cache(maxsize=1 << 17)
def shared(text: str) -> str:
    """One copy of a name that many rows hold. Python 3.12 never frees what sys.intern has seen."""
    return text


def named(name: object) -> str:
    """Marks an id within a sentence, so that a page can link it. No id or note can hold the mark."""
    return f"{NAME_MARK}{name}{NAME_MARK}"


def spellings_of(field: str) -> list[str]:
    """Its own name first, then camelCase and PascalCase. A name that Python keeps for itself ends in an underscore."""
    field = field.removesuffix("_")
    acronyms = [field.upper()] if field in ("id", "sku") else []
    return list(dict.fromkeys([field, to_camel(field), to_pascal(field), *acronyms]))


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


def _read_instant(value: object, info: ValidationInfo) -> int:
    return read_time_us(value, info.context or UTC)


def _optional_time(read: Callable[[object, tzinfo], int | None]) -> PlainValidator:
    return PlainValidator(lambda value, info: None if value is None else read(value, info.context or UTC))


def _read_expiry(value: object, zone: tzinfo) -> int | None:
    return NO_EXPIRY_US if says_never(value) else read_optional_us(value, zone)


def _format_expiry(expires_us: int) -> str:
    return NEVER if expires_us == NO_EXPIRY_US else format_time(expires_us)


def _read_note(value: object) -> str:
    if not isinstance(value, str | int):
        raise ValueError("must be text")
    return _storable(str(value)[:MAX_NOTE_CHARS])


_ID_SCHEMA = {"type": ["string", "number"], "minLength": 1, "maxLength": MAX_ID_CHARS}
_TIME_SCHEMA = {"type": ["string", "number"], "description": "ISO 8601, or a count of seconds since 1970"}
_WHOLE = BeforeValidator(read_whole_number)

Id = Annotated[str, PlainValidator(read_id), WithJsonSchema(_ID_SCHEMA)]
Tags = Annotated[list[Id], Field(max_length=100, fail_fast=True)]
Note = Annotated[str, BeforeValidator(_read_note)]
Quantity = Annotated[int, Field(ge=1, le=MAX_QUANTITY), _WHOLE]
Count = Annotated[int, Field(ge=0, le=MAX_QUANTITY), _WHOLE]
Signed = Annotated[int, Field(ge=-MAX_QUANTITY, le=MAX_QUANTITY), _WHOLE]
Metres = Annotated[float, Field(ge=-MAX_METRES, le=MAX_METRES), BeforeValidator(lambda x: float(_read_number(x)))]
Size = Annotated[float, Field(ge=0, le=MAX_QUANTITY), BeforeValidator(lambda x: float(_read_number(x)))]
SlotSize = Annotated[float, Field(gt=0, le=MAX_QUANTITY), BeforeValidator(lambda x: float(_read_number(x)))]
# Microseconds since 1970 in memory, ISO 8601 on the wire. The validation context is the time zone.
Instant = Annotated[int, PlainValidator(_read_instant), PlainSerializer(format_time), WithJsonSchema(_TIME_SCHEMA)]
_OPTIONAL_TIME_SCHEMA = WithJsonSchema(_TIME_SCHEMA | {"type": ["string", "number", "null"]})
_AS_TIME = PlainSerializer(format_time, when_used="unless-none")
Due = Annotated[int | None, _optional_time(read_due_us), _AS_TIME, _OPTIONAL_TIME_SCHEMA]
Start = Annotated[int | None, _optional_time(read_start_us), _AS_TIME, _OPTIONAL_TIME_SCHEMA]
NewDue = Annotated[  # which can also say that there is none any more
    int | None,
    _optional_time(lambda value, zone: read_due_us(value, zone) or NO_EXPIRY_US),
    PlainSerializer(_format_expiry, when_used="unless-none"),
    WithJsonSchema({"type": ["string", "number", "null"], "description": 'A time, a date, or "never"'}),
]
Expiry = Annotated[
    int | None,
    _optional_time(_read_expiry),
    PlainSerializer(_format_expiry, when_used="unless-none"),
    WithJsonSchema({"type": ["string", "number", "null"], "description": 'A time, a date, or "never"'}),
]
