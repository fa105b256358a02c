"""Deleting history, a little at a time, so that no step waits long for the warehouse's lock.

What has been pruned can change a later decision: the id of a closed order is free again, for example. So pruning is an
entry in the journal, and a replay forgets the same things at the same point.
"""

from typing import Any

import sqlalchemy as sa

from podwave.adapters.sql import schema
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.lookups import Among, in_warehouse
from podwave.adapters.sql.store.transaction import journal_row
from podwave.adapters.wire.decoding import Incoming
from podwave.domain.contract.own_events import Pruned
from podwave.domain.contract.times import to_us
from podwave.domain.state.doubts import QUIET_US

_orders, _warehouses = schema.orders, schema.warehouses
_OPEN = in_warehouse(_orders), _orders.c.closed_us.is_(None)
_OPEN_ORDERS = sa.select(_orders.c.order_id).where(*_OPEN, _orders.c.station.is_not(None))
_OPEN_BATCHES = sa.select(_orders.c.batch).where(*_OPEN, _orders.c.batch.is_not(None))

# For each table: its key, the time at which a row ended, and what else must hold for it to go.
_Ended = tuple[sa.Column[Any], sa.Column[Any], *tuple[Any, ...]]
_READ_BY_RULES: list[_Ended] = [
    (schema.stock.c.serial, schema.stock.c.closed_us),
    (schema.picks.c.pick, schema.picks.c.closed_us, schema.picks.c.order_id.not_in(_OPEN_ORDERS)),
    (schema.puts.c.put, schema.puts.c.closed_us),
    (schema.receipts.c.receipt, schema.receipts.c.closed_us),
    (schema.visits.c.visit, schema.visits.c.closed_us),
    (schema.blocks.c.block, schema.blocks.c.changed_us, ~schema.blocks.c.is_active),
]
_FOR_OPERATORS: list[_Ended] = [
    (schema.batches.c.batch, schema.batches.c.released_us, schema.batches.c.batch.not_in(_OPEN_BATCHES)),
    (schema.moves.c.move, schema.moves.c.closed_us),
    (schema.slot_goods.c.pick, schema.slot_goods.c.closed_us),
    (schema.tote_goods.c.pick, schema.tote_goods.c.closed_us),
    (schema.dead_letters.c.letter_id, schema.dead_letters.c.settled_us),
]
PRUNED_TABLES = [
    *(key.table for key, *_ in (*_READ_BY_RULES, *_FOR_OPERATORS)),
    *(_orders, schema.order_lines, schema.stock_changes, schema.doubts),
    *(schema.journal, schema.recalls, schema.outbox, schema.checkpoints, schema.checkpoint_parts),
]

_ROWS = 2_000
# Hidden from the planner, or it would read and sort all the rows of a warehouse that it takes to be small.
_LIMIT = sa.select(sa.literal(_ROWS)).scalar_subquery()
_LONGEST_PAUSE_S = 60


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
                self._names = list(connection.scalars(sa.select(_warehouses.c.warehouse)))
        if self._names:
            name = self._names.pop(0)
            with self._database.writing() as connection:
                if _Pass(self._database, connection, name, now_us - to_us(self._keep_s)).prune() >= _ROWS:
                    self._names.append(name)
        return bool(self._names)


class _Pass:
    """Over one warehouse, under its lock."""

    def __init__(self, database: Database, connection: sa.Connection, name: str, before_us: int) -> None:
        self._database, self._connection, self._name, self._before_us = database, connection, name, before_us
        self._row = connection.execute(
            sa.select(_warehouses).where(_warehouses.c.warehouse == name).with_for_update()
        ).one()

    def prune(self) -> int:
        """Returns the most rows that went from one table."""
        closed = self._keys_of(_orders.c.order_id, _orders.c.closed_us)
        self._delete(schema.order_lines, Among(schema.order_lines.c.order_id), keys=closed)
        self._delete(_orders, Among(_orders.c.order_id), keys=closed)
        forgotten = max(
            len(closed), self._delete_oldest(schema.stock_changes, "time_us"), *map(self._delete_ended, _READ_BY_RULES)
        )
        if forgotten and self._before_us > (self._row.pruned_us or 0):
            self._note_in_the_journal()
        doubts, cursors = schema.doubts, schema.outbox_cursors
        told_long_ago = doubts.c.cause, doubts.c.told_us, doubts.c.told_us < self._row.now_us - QUIET_US
        serial, outbox_serial = self._drop_old_checkpoints()
        sent_serial = self._connection.scalar(sa.select(cursors.c.sent_serial).where(cursors.c.warehouse == self._name))
        return max(
            forgotten,
            *map(self._delete_ended, [*_FOR_OPERATORS, told_long_ago]),
            self._delete_oldest(schema.journal, "clock_us", schema.journal.c.serial <= serial),
            self._delete_oldest(schema.recalls, "clock_us", schema.recalls.c.serial <= serial),
            self._delete_oldest(
                schema.outbox, "created_us", schema.outbox.c.serial <= min(sent_serial or 0, outbox_serial)
            ),
        )

    def _note_in_the_journal(self) -> None:
        """The new version makes each worker read the new horizon, and the journal's next serial."""
        row, serial = self._row, self._row.events + 1
        event = Incoming.own(self._name, serial, row.now_us, Pruned(before=self._before_us))
        self._database.write(self._connection, schema.journal, [journal_row(event, serial, row.now_us, row.now_us)])
        changes = {"pruned_us": self._before_us, "events": serial, "version": row.version + 1}
        self._connection.execute(sa.update(_warehouses).where(_warehouses.c.warehouse == self._name).values(changes))

    def _delete(self, table: sa.Table, *conditions: Any, **values: Any) -> int:
        assert table in PRUNED_TABLES, "`check` would not test the right to delete from it"
        if values.get("keys") == []:
            return 0
        return self._connection.execute(sa.delete(table).where(*conditions), {"name": self._name, **values}).rowcount

    def _some(self, key: sa.Column[Any], *conditions: Any) -> sa.Select[Any]:
        return sa.select(key).where(in_warehouse(key.table), *conditions).limit(_LIMIT)

    def _keys_of(self, key: sa.Column[Any], ended: sa.Column[Any], *conditions: Any) -> list[Any]:
        query = self._some(key, ended < self._before_us, *conditions)
        return list(self._connection.scalars(query, {"name": self._name}))

    def _delete_ended(self, rule: _Ended) -> int:
        key = rule[0]
        if not (keys := self._keys_of(*rule)):
            return 0
        if isinstance(keys[0], str):
            return self._delete(key.table, Among(key), keys=keys)
        return self._delete(key.table, in_warehouse(key.table), key.in_(keys))

    def _delete_oldest(self, table: sa.Table, time_name: str, *conditions: Any) -> int:
        """These tables have no index by time, but their serials follow it."""
        serial = table.c.serial
        last = sa.select(sa.func.max(self._some(serial).order_by(serial).subquery().c.serial)).scalar_subquery()
        return self._delete(
            table, in_warehouse(table), serial <= last, table.c[time_name] < self._before_us, *conditions
        )

    def _drop_old_checkpoints(self) -> tuple[int, int]:
        """All that is kept must follow a checkpoint. Returns the serials up to which journal and outbox may go."""
        table, journal = schema.checkpoints, schema.journal
        own = sa.select(table).where(table.c.warehouse == self._name).order_by(table.c.serial)
        rows = self._connection.execute(own).all()
        first = next((row for row in reversed(rows) if row.clock_us < self._before_us), None)
        if first is None:
            start = sa.select(journal.c.serial).where(journal.c.warehouse == self._name, journal.c.serial == 1)
            return (0, 0) if not rows or self._connection.scalar(start) else (rows[0].serial, rows[0].outbox_serial)
        if first is not rows[0]:
            for each in (schema.checkpoint_parts, table):
                self._delete(each, in_warehouse(each), each.c.serial < first.serial)
        return first.serial, first.outbox_serial
