"""Deleting history, a little at a time, so that no step waits long for the warehouse's lock."""

from typing import Any

import sqlalchemy as sa

from podwave.adapters.sql import schema
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.lookups import Among, in_warehouse
from podwave.domain.contract.times import to_us
from podwave.domain.state.doubt_book import QUIET_US

_PRUNED = "stock orders order_lines batches moves picks slot_goods visits doubts dead_letters"
PRUNED_TABLES = [schema.metadata.tables[name] for name in (*_PRUNED.split(), "stock_changes", "journal", "outbox")]

_ROWS = 2_000
# Hidden from the planner, or it would read and sort all the rows of a warehouse that it takes to be small.
_LIMIT = sa.select(sa.literal(_ROWS)).scalar_subquery()
_LONGEST_PAUSE_S = 60
_EVERY_SERIAL = 2**62


class Pruner:
    def __init__(self, database: Database, keep_s: float | None) -> None:
        self._database = database
        self._keep_s = keep_s
        self._next_us = 0
        self._names: list[str] = []

    def prune_some(self, now_us: int) -> bool:
        """Returns whether there is more to do at once."""
        if self._keep_s is None or not (self._names or now_us >= self._next_us):
            return False
        if not self._names:
            self._next_us = now_us + to_us(min(_LONGEST_PAUSE_S, self._keep_s / 10))
            with self._database.reading() as connection:
                self._names = list(connection.scalars(sa.select(schema.warehouses.c.warehouse)))
        if self._names:
            name = self._names.pop(0)
            with self._database.writing() as connection:
                if _prune(connection, name, now_us, now_us - to_us(self._keep_s)) >= _ROWS:
                    self._names.append(name)
        return bool(self._names)


def _prune(connection: sa.Connection, name: str, now_us: int, before_us: int) -> int:
    """Returns the most rows that went from one table."""
    warehouses, stock, orders, cursors = schema.warehouses, schema.stock, schema.orders, schema.outbox_cursors
    own = warehouses.c.warehouse == name
    pruned_us = connection.scalar(sa.select(warehouses.c.pruned_us).where(own).with_for_update())
    connection.execute(sa.update(warehouses).where(own).values(pruned_us=max(before_us, pruned_us or 0)))

    def some(key: sa.Column[Any], *conditions: Any) -> sa.Select[Any]:
        return sa.select(key).where(in_warehouse(key.table), *conditions).limit(_LIMIT)

    def ended(key: sa.Column[Any], time_name: str, *conditions: Any) -> list[str]:
        return list(connection.scalars(some(key, key.table.c[time_name] < before_us, *conditions), {"name": name}))

    def delete(key: sa.Column[Any], keys: list[str]) -> int:
        if not keys:
            return 0
        return connection.execute(sa.delete(key.table).where(Among(key)), {"name": name, "keys": keys}).rowcount

    def delete_ended(key: sa.Column[Any], time_name: str, *conditions: Any) -> int:
        return delete(key, ended(key, time_name, *conditions))

    def delete_oldest(table: sa.Table, time_name: str, *conditions: Any) -> int:
        """These tables have no index by time, but their serials follow it."""
        serial = table.c.serial
        last = sa.select(sa.func.max(some(serial).order_by(serial).subquery().c.serial)).scalar_subquery()
        old = sa.delete(table).where(in_warehouse(table), serial <= last, table.c[time_name] < before_us, *conditions)
        return connection.execute(old, {"name": name}).rowcount

    kept_serial, kept_outbox_serial = _drop_old_checkpoints(connection, name, before_us)
    closed = ended(orders.c.order_id, "closed_us")
    on_a_wall = sa.select(orders.c.batch).where(
        in_warehouse(orders), orders.c.closed_us.is_(None), orders.c.batch.is_not(None)
    )
    sent_serial = connection.scalar(sa.select(cursors.c.sent_serial).where(cursors.c.warehouse == name))
    serials = some(stock.c.serial, stock.c.closed_us < before_us).scalar_subquery()
    emptied = sa.delete(stock).where(in_warehouse(stock), stock.c.serial.in_(serials))
    return max(
        connection.execute(emptied, {"name": name}).rowcount,
        delete(schema.order_lines.c.order_id, closed),
        delete(orders.c.order_id, closed),
        delete_ended(schema.batches.c.batch, "released_us", schema.batches.c.batch.not_in(on_a_wall)),
        delete_ended(schema.moves.c.move, "closed_us"),
        delete_ended(schema.picks.c.pick, "closed_us"),
        delete_ended(schema.slot_goods.c.pick, "closed_us"),
        delete_ended(schema.puts.c.put, "closed_us"),
        delete_ended(schema.receipts.c.receipt, "closed_us"),
        delete_ended(schema.visits.c.visit, "closed_us"),
        delete_ended(schema.doubts.c.cause, "told_us", schema.doubts.c.told_us < now_us - QUIET_US),
        delete_ended(schema.dead_letters.c.letter_id, "settled_us"),
        delete_oldest(schema.stock_changes, "time_us"),
        delete_oldest(schema.journal, "clock_us", schema.journal.c.serial <= kept_serial),
        delete_oldest(schema.recalls, "clock_us", schema.recalls.c.serial <= kept_serial),
        delete_oldest(schema.outbox, "created_us", schema.outbox.c.serial <= min(sent_serial or 0, kept_outbox_serial)),
    )


def _drop_old_checkpoints(connection: sa.Connection, name: str, before_us: int) -> tuple[int, int]:
    """All that is kept must follow a checkpoint. Returns the serials up to which the journal and the outbox may go."""
    table, journal = schema.checkpoints, schema.journal
    rows = connection.execute(sa.select(table).where(table.c.warehouse == name).order_by(table.c.serial)).all()
    if not rows:
        return _EVERY_SERIAL, _EVERY_SERIAL
    first = next((row for row in reversed(rows) if row.clock_us < before_us), None)
    if first is None:
        has_start = connection.execute(
            sa.select(journal.c.serial).where(journal.c.warehouse == name, journal.c.serial == 1)
        ).first()
        return (0, 0) if has_start else (rows[0].serial, rows[0].outbox_serial)
    for own in (schema.checkpoint_parts, table) if first is not rows[0] else ():
        connection.execute(sa.delete(own).where(own.c.warehouse == name, own.c.serial < first.serial))
    return first.serial, first.outbox_serial
