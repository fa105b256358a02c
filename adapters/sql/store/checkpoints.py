"""Checkpoints: a warehouse's live rows at one moment, from which its journal can be replayed.

One is read from a consistent view, so it takes no lock, and is written in one transaction. Its rows are kept by the
names of their fields, so that a later version can still read them.
"""

import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from typing import Any

import sqlalchemy as sa
from pydantic_core import to_json

from podwave.adapters.sql import cells, schema
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.store import loading
from podwave.domain.contract.times import to_us
from podwave.domain.state.plan import Schedule
from podwave.domain.state.records import Head
from podwave.domain.state.warehouse import Warehouse

Part = dict[str, Any]  # some rows of one table: `table`, `fields` and `rows`

_ROWS_PER_PART, _MOST_PART_BYTES = 2_000, 1 << 20
_warehouses, _checkpoints = schema.warehouses, schema.checkpoints
_DEFAULTS = {table.name: cells.defaults(kind) for kind, table in schema.RECORD_TABLES.items()}
_DEFAULTS[_warehouses.name] = asdict(Head()) | cells.defaults(Schedule)
_DROPPED_TABLES = {"habits", "cut_offs"}  # which the checkpoints of earlier releases hold


def take_due(database: Database, every_s: float, *, is_upgrade: bool = False) -> list[str]:
    """For each warehouse that has changed, and whose last is that old by its own clock. Returns their names."""
    with database.reading() as connection:
        own = _checkpoints.c.warehouse == _warehouses.c.warehouse
        is_recent = _checkpoints.c.clock_us > _warehouses.c.now_us - to_us(every_s)
        has_one = sa.exists().where(own, is_recent | (_checkpoints.c.serial == _warehouses.c.events))
        # A running search is in no table, so its warehouse has to wait.
        due = sa.select(_warehouses).where(_warehouses.c.events > 0, _warehouses.c.search.is_(None), ~has_one)
        taken = [
            (row, [zlib.compress(part, 1) for part in _parts(connection, row)]) for row in connection.execute(due).all()
        ]
    for row, parts in taken:
        with database.writing() as connection:
            key = {"warehouse": row.warehouse, "serial": row.events}
            facts = (*key.values(), row.now_us, row.version, row.outbox_serial, is_upgrade)
            database.write(connection, _checkpoints, [facts], replace=False)
            if not any(parts_of(connection, row.warehouse, row.events)):  # or another worker was quicker
                rows = [key | {"number": number, "body": body} for number, body in enumerate(parts)]
                connection.execute(sa.insert(schema.checkpoint_parts), rows)
    return [row.warehouse for row, _ in taken]


def _parts(connection: sa.Connection, row: sa.Row[Any]) -> Iterator[bytes]:
    yield from _encoded(_warehouses.name, _warehouses.c.keys()[1:], [tuple(row)[1:]])
    for kind in loading.LIVE_KINDS:
        query = loading.live(kind, row.now_us).execution_options(yield_per=_ROWS_PER_PART)
        for rows in connection.execute(query, {"name": row.warehouse}).partitions():
            yield from _encoded(
                schema.RECORD_TABLES[kind].name, ["version", *cells.columns(kind)], list(map(tuple, rows))
            )


def _encoded(table: str, fields: Sequence[str], rows: Sequence[Sequence[Any]]) -> Iterator[bytes]:
    body = to_json({"table": table, "fields": fields, "rows": rows})
    if len(body) <= _MOST_PART_BYTES or len(rows) == 1:
        yield body
    else:
        yield from _encoded(table, fields, rows[: len(rows) // 2])
        yield from _encoded(table, fields, rows[len(rows) // 2 :])


def parts_of(connection: sa.Connection, name: str, serial: int) -> Iterator[bytes]:
    table = schema.checkpoint_parts
    own = table.c.warehouse == name, table.c.serial == serial
    for number in connection.scalars(sa.select(table.c.number).where(*own).order_by(table.c.number)).all():
        yield zlib.decompress(connection.scalar(sa.select(table.c.body).where(*own, table.c.number == number)) or b"")


def fetched_row(warehouse: Warehouse, fetched: Iterable[tuple[int, Any]]) -> tuple[Any, ...]:
    rows = [(schema.RECORD_TABLES[type(each)].name, version, cells.by_column(each)) for version, each in fetched]
    return warehouse.name, warehouse.head.events, warehouse.now_us, to_json(rows).decode()


def history_for(connection: sa.Connection, checkpoint: sa.Row[Any], last_serial: int) -> Iterator[bytes]:
    """What had ended before the checkpoint, and is named by the events from there up to this one."""
    table = schema.recalls
    query = sa.select(table.c.serial, table.c.body).where(table.c.warehouse == checkpoint.warehouse)
    found: dict[tuple[str, ...], dict[tuple[Any, ...], None]] = {}
    with connection.execute(
        query.where(table.c.serial > checkpoint.serial).order_by(table.c.serial).execution_options(yield_per=100)
    ) as steps:
        for serial, body in steps:
            for name, version, record in json.loads(body):
                if version <= checkpoint.version:
                    found.setdefault((name, "version", *record), {})[version, *record.values()] = None
            if serial >= last_serial:
                break
    for (name, *fields), rows in found.items():
        yield from _encoded(name, fields, list(rows))


def records_in(part: Part) -> Iterator[dict[str, Any]]:
    """Fields that the version which wrote it did not have get their defaults."""
    if part["table"] in _DROPPED_TABLES:
        return iter(())
    defaults = _DEFAULTS[part["table"]]
    return (defaults | dict(zip(part["fields"], row, strict=True)) for row in part["rows"])


def restore(database: Database, name: str, parts: Iterable[Part]) -> None:
    """Into a database that does not have this warehouse."""
    with database.writing() as connection:
        for part in parts:
            if records := list(records_in(part)):
                table = schema.metadata.tables[part["table"]]
                if table is _warehouses and part["fields"] != table.c.keys()[1:]:  # as a migration would
                    records = [record | {"is_upgraded": True} for record in records]
                rows = [(name, *(record[key] for key in table.c.keys()[1:])) for record in records]
                database.write(connection, table, rows, replace=False)
        sent = connection.scalar(sa.select(_warehouses.c.outbox_serial).where(_warehouses.c.warehouse == name))
        database.write(connection, schema.outbox_cursors, [(name, sent)])
