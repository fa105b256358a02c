"""Finding rows by an id, and naming a few of many."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

import sqlalchemy as sa

MOST_NAMED, MOST_LISTED = 10, 30  # in one line, and in lines


def rows_of(connection: sa.Connection, warehouse: str, column: sa.Column[Any], name: str, *more: Any) -> list[Any]:
    table = column.table
    query = sa.select(table).where(table.c.warehouse == warehouse, column == name, *more).order_by(*table.primary_key)
    return list(connection.execute(query))


def some(names: Iterable[str], most: int = MOST_NAMED) -> str:
    first = list(islice(names, most + 1))
    return ", ".join(first[:most]) + " and more" * (len(first) > most)


def ending_of(move: Any) -> str:
    """Of a row of `moves`."""
    return f"{move.status}: {move.reason}" if move.reason else str(move.status)
