"""Between the domain's records and the cells of their rows.

A status is stored as its text, and a tuple or a mapping as JSON. A record within a record gets a column for each field,
so `order.planned.station` is the column `planned_station`.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import StrEnum
from functools import cache, lru_cache, partial
from types import UnionType
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

from podwave.domain.contract.values import shared

# Fields that were renamed after their columns had been released.
_RELEASED_NAMES = {
    "tags": "needs",
    "called_without_picks": "called_a_visit",
    "stock_wait_next_look_us": "settles_us",
    "stock_wait_takes_less": "takes_less",
    "stock_wait_is_rushed": "is_rushed",
    "pressing_by_tags": "pressing_by_needs",
}


class _Conversion(NamedTuple):
    """Of a field that is not stored as it is."""

    position: int
    width: int  # in cells
    read: Callable[..., Any]
    write: Callable[[Any], Sequence[Any]]


def _is_record(hint: Any) -> bool:
    return hasattr(hint, "_fields")


def _required(hint: Any) -> Any:
    return get_args(hint)[0] if get_origin(hint) is UnionType else hint


def stored_type(hint: Any) -> tuple[type, bool]:
    """With whether the cell may be null."""
    kind = _required(hint)
    return str if get_origin(kind) or issubclass(kind, StrEnum) else kind, kind is not hint


@cache
def columns(kind: Any) -> dict[str, Any]:
    """Their names, each with the type of its field."""
    found: dict[str, Any] = {}
    for name, hint in get_type_hints(kind).items():
        parts = get_type_hints(hint) if _is_record(hint) else None
        found |= {f"{name}_{part}": own for part, own in parts.items()} if parts else {name: hint}
    return {_RELEASED_NAMES.get(name, name): hint for name, hint in found.items()}


def defaults(kind: Any) -> dict[str, Any]:
    """By column, for the fields that have one."""
    required = len(kind._fields) - len(kind._field_defaults)
    blank = kind(*[None] * required)
    return dict(list(by_column(blank).items())[required:])


def by_column(record: Any) -> dict[str, Any]:
    kind: Any = type(record)
    return dict(zip(columns(kind), to_cells(record), strict=True))


@lru_cache(4_096)
def _read_tuple(text: str) -> tuple[Any, ...]:
    return tuple(json.loads(text))


def _write_tuple(value: tuple[Any, ...]) -> list[str]:
    return [json.dumps(value) if value else "[]"]


def _read_mapping(key_hint: Any, text: str | None) -> dict[Any, Any] | None:
    read_key = _read_tuple if get_origin(key_hint) else key_hint
    return None if text is None else {read_key(key): value for key, value in json.loads(text).items()}


def _write_mapping(value: Mapping[Any, Any] | None) -> list[str | None]:
    if value is None:
        return [None]
    return [json.dumps({json.dumps(key) if type(key) is tuple else key: each for key, each in value.items()})]


def _find_conversions(kind: Any) -> Iterator[_Conversion]:
    for position, hint in enumerate(map(_required, get_type_hints(kind).values())):
        if _is_record(hint):
            yield _Conversion(position, len(hint._fields), hint, tuple)
        elif get_origin(hint) is tuple:
            yield _Conversion(position, 1, _read_tuple, _write_tuple)
        elif get_origin(hint) is Mapping:
            yield _Conversion(position, 1, partial(_read_mapping, get_args(hint)[0]), _write_mapping)
        elif issubclass(hint, StrEnum):
            yield _Conversion(position, 1, hint, lambda status: [status])


@cache
def _conversions(kind: Any) -> list[_Conversion]:
    return list(_find_conversions(kind))


def to_record(kind: Any, cells: Sequence[Any]) -> Any:
    values = [shared(cell) if type(cell) is str else cell for cell in cells]
    for position, width, read, _ in _conversions(kind):
        values[position : position + width] = [read(*values[position : position + width])]
    return kind._make(values)


def to_cells(record: tuple[Any, ...]) -> tuple[Any, ...]:
    if not (conversions := _conversions(type(record))):
        return record
    values = list(record)
    for position, _, _, write in reversed(conversions):
        values[position : position + 1] = write(values[position])
    return tuple(values)
