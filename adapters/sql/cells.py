"""Between the domain's records and the cells of their rows. A status is stored as its text, and a tuple as JSON."""

import json
from collections.abc import Callable, Sequence
from enum import StrEnum
from functools import cache
from typing import Any, get_origin, get_type_hints

from podwave.domain.contract.values import shared


def is_json(hint: Any) -> bool:
    return get_origin(hint) is tuple


def _read_json(text: str) -> tuple[Any, ...]:
    return () if text == "[]" else tuple(json.loads(text))


@cache
def _readers(kind: Any) -> dict[int, Callable[[str], Any]]:
    """By position, for the fields that are not stored as they are."""
    readers: dict[int, Callable[[str], Any]] = {}
    for position, hint in enumerate(get_type_hints(kind).values()):
        if is_json(hint):
            readers[position] = _read_json
        elif isinstance(hint, type) and issubclass(hint, StrEnum):
            readers[position] = hint
    return readers


@cache
def _json_positions(kind: Any) -> list[int]:
    return [position for position, read in _readers(kind).items() if read is _read_json]


def to_record(kind: Any, cells: Sequence[Any]) -> Any:
    values = [shared(cell) if type(cell) is str else cell for cell in cells]
    for position, read in _readers(kind).items():
        values[position] = read(values[position])
    return kind._make(values)


def to_cell(value: Any) -> Any:
    return (json.dumps(value) if value else "[]") if type(value) is tuple else value


def to_cells(record: tuple[Any, ...]) -> tuple[Any, ...]:
    if not (positions := _json_positions(type(record))):
        return record
    values = list(record)
    for position in positions:
        values[position] = to_cell(values[position])
    return tuple(values)
