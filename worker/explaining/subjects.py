"""Finding what an id names, and explaining it."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import sqlalchemy as sa

from podwave.adapters.errors import PodwaveError
from podwave.adapters.sql import schema
from podwave.adapters.sql.store import loading
from podwave.worker.explaining import floor, orders, put_away
from podwave.worker.explaining.questions import Ask, Question, Questions

_KINDS = {
    "order": (orders.explain, [schema.orders.c.order_id]),
    "station": (floor.explain_station, [schema.stations.c.station]),
    "pod": (floor.explain_pod, [table.c.pod for table in (schema.pods, schema.positions, schema.bins, schema.stock)]),
    "receipt": (put_away.explain, [schema.receipts.c.receipt]),
}


class NotFound(PodwaveError):
    pass


def explain(connection: sa.Connection, name: str, only_in: str | None, loop: Questions | None = None) -> Iterator[str]:
    """Each thing of that name, in each warehouse."""
    table, is_found = schema.warehouses, False
    for row in connection.execute(sa.select(table).order_by(table.c.warehouse)).all():
        if only_in not in (None, row.warehouse):
            continue
        if found := [tell for tell, columns in _KINDS.values() if _has(connection, row.warehouse, columns, name)]:
            ask, is_found = _asking(connection, row, loop), True
            yield from (line for tell in found for line in tell(connection, row.warehouse, name, ask))
    if not is_found:
        raise NotFound(
            f"there is no order {name!r}, nor anything else of that name:"
            " it has not come or been read yet, was rejected, or has been pruned"
        )


def _asking(connection: sa.Connection, row: sa.Row[Any], loop: Questions | None) -> Ask:
    """The warehouse is loaded only if no loop answers."""
    load = cache(partial(loading.load, connection, row))

    def ask(question: Question) -> list[str]:
        answer = loop.ask(row.warehouse, row.version, question) if loop else None
        return list(question(load())) if answer is None else answer

    return ask


def _has(connection: sa.Connection, warehouse: str, columns: list[sa.Column[str]], name: str) -> bool:
    queries = (sa.select(column).where(column.table.c.warehouse == warehouse, column == name) for column in columns)
    return any(connection.execute(query.limit(1)).first() for query in queries)
