"""Read-only views of the tables, for people and their tools."""

from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from podwave.adapters.sql import schema
from podwave.adapters.sql.database import by_code_point
from podwave.adapters.wire import journal

_ROWS_PER_FETCH = 5_000


def stock_rows(connection: sa.Connection) -> Iterator[dict[str, Any]]:
    """`reserved` is what open picks will take from the bin."""
    stock, picks = schema.stock, schema.picks
    place = ("warehouse", "pod", "bin", "sku")
    open_picks = sa.select(*picks.c[place], sa.func.sum(picks.c.quantity)).where(picks.c.closed_us.is_(None))
    reserved = {tuple(row[:4]): int(row[4]) for row in connection.execute(open_picks.group_by(*picks.c[place]))}
    query = sa.select(*stock.c[place], stock.c.quantity).order_by(*by_code_point(connection, *stock.c[place]))
    for row in connection.execute(query.execution_options(yield_per=_ROWS_PER_FETCH)):
        yield row._asdict() | {"bin": row.bin or None, "reserved": reserved.get(tuple(row[:4]), 0)}


def journal_is_whole(connection: sa.Connection) -> bool:
    table, warehouses = schema.journal, schema.warehouses
    first = sa.exists().where(table.c.warehouse == warehouses.c.warehouse, table.c.serial == 1)
    return connection.execute(sa.select(warehouses).where(warehouses.c.events > 0, ~first)).first() is None


def journal_lines(connection: sa.Connection) -> Iterator[bytes]:
    table = schema.journal
    columns = table.c["warehouse", "source", "event_id", "type", "time_us", "clock_us", "data"]
    query = sa.select(*columns).order_by(
        table.c.clock_us, *by_code_point(connection, table.c.warehouse), table.c.serial
    )
    for row in connection.execute(query.execution_options(yield_per=_ROWS_PER_FETCH)):
        yield journal.entry_line(*row)
