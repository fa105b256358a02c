"""One step against the database: lock, catch up, and write only what changed.

Locks are taken in one order everywhere: offsets first, then warehouses, each sorted by code point.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

import sqlalchemy as sa

from podwave.adapters.errors import Diverged
from podwave.adapters.ports import DeadLetter, Delivery, Partition
from podwave.adapters.sql import schema
from podwave.adapters.sql.database import Database, by_code_point
from podwave.adapters.sql.lookups import Among
from podwave.adapters.sql.store import history, loading
from podwave.adapters.sql.views import dead_letters
from podwave.adapters.wire.decoding import Incoming
from podwave.adapters.wire.encoding import Outgoing
from podwave.domain import apply
from podwave.domain.state.warehouse import Warehouse

_EVENTS_PER_SLICE = 250  # a long step is written in slices, so that Postgres works while the next is applied
_LOCK_WAREHOUSE = (
    sa.select(schema.warehouses).where(schema.warehouses.c.warehouse == sa.bindparam("name")).with_for_update()
)
_LOCK_OFFSETS = (
    sa.select(schema.offsets)
    .where(sa.tuple_(*schema.offsets.primary_key).in_(sa.bindparam("partitions", expanding=True)))
    .with_for_update()
)
_ACCEPTED = sa.select(*schema.journal.c["identity", "data"]).where(Among(schema.journal.c.identity))


@dataclass
class Cached:
    warehouse: Warehouse
    version: int


@dataclass
class _Opened:
    cached: Cached
    row: sa.Row[Any]
    changed: bool = False
    journal: list[tuple[Any, ...]] = field(default_factory=list)
    outbox: list[tuple[Any, ...]] = field(default_factory=list)

    def take_unwritten(self) -> Iterator[tuple[sa.Table, list[tuple[Any, ...]]]]:
        unsaved, prefix = self.cached.warehouse.unsaved, (self.row.warehouse, self.row.version + 1)
        for kind, records in unsaved.items():
            yield schema.RECORD_TABLES[kind], [prefix + record for record in records.values()]
        yield schema.journal, self.journal
        unsaved.clear()
        self.journal = []


class SqlTransaction:
    def __init__(self, database: Database, connection: sa.Connection, cache: dict[str, Cached]) -> None:
        self._database = database
        self._busy_connection = connection
        self._writes_under_way = ExitStack()
        self._is_sending = False
        self._cache = cache
        self._opened: dict[str, _Opened] = {}

    def __enter__(self) -> "SqlTransaction":
        return self

    def __exit__(self, *exception: Any) -> None:
        self._writes_under_way.__exit__(*exception)

    @property
    def _connection(self) -> sa.Connection:
        self._wait_for_writes()
        return self._busy_connection

    def _send(self, table: sa.Table, rows: list[tuple[Any, ...]]) -> None:
        if rows and not self._is_sending:
            self._is_sending = True
            self._writes_under_way.enter_context(self._database.not_waiting(self._busy_connection))
        self._database.write(self._busy_connection, table, rows)

    def _wait_for_writes(self) -> None:
        self._is_sending = False
        self._writes_under_way.close()

    def claim(self, deliveries: Sequence[Delivery]) -> Sequence[Delivery]:
        partitions = {delivery.partition for delivery in deliveries if delivery.partition}
        if not partitions:
            return deliveries
        in_order = _LOCK_OFFSETS.order_by(*by_code_point(self._connection, *schema.offsets.primary_key))
        rows = self._connection.execute(in_order, {"partitions": list(partitions)})
        stored = {Partition(topic, number): offset for topic, number, offset in rows}
        fresh, ends = [], {}
        for delivery in deliveries:
            if delivery.partition and delivery.offset >= stored.get(delivery.partition, 0):
                fresh.append(delivery)
                ends[delivery.partition] = delivery.offset + 1
        self._database.write(self._connection, schema.offsets, [(*key, end) for key, end in ends.items()])
        return fresh

    def open(self, name: str) -> Warehouse:
        if name not in self._opened:
            row = self._lock(name)
            self._opened[name] = _Opened(self._up_to_date(row), row)
        return self._opened[name].cached.warehouse

    def _lock(self, name: str) -> sa.Row[Any]:
        return self._connection.execute(_LOCK_WAREHOUSE, {"name": name}).first() or self._create(name)

    def _create(self, name: str) -> sa.Row[Any]:
        row = _warehouse_row(Warehouse(name), 0, None, 0)
        self._database.write(self._connection, schema.warehouses, [row], replace=False)
        self._database.write(self._connection, schema.outbox_cursors, [(name, 0)], replace=False)
        return self._connection.execute(_LOCK_WAREHOUSE, {"name": name}).one()

    def _up_to_date(self, row: sa.Row[Any]) -> Cached:
        cached = self._cache.get(row.warehouse)
        if cached and cached.version > row.version:
            raise Diverged(f"warehouse {row.warehouse!r} went back, as if restored from a backup: see the runbook")
        if cached and cached.version == row.version:
            return cached
        # Catching up needs the rows of all that ended meanwhile, and pruning may have taken some.
        if cached and (row.pruned_us is None or row.pruned_us < cached.warehouse.now_us):
            loading.catch_up(self._connection, cached.warehouse, row, cached.version)
            cached.version = row.version
            return cached
        self._cache[row.warehouse] = Cached(loading.load(self._connection, row), row.version)
        return self._cache[row.warehouse]

    def warehouses_in_use(self) -> list[str]:
        stored = self._connection.scalars(
            sa.select(schema.warehouses.c.warehouse).where(schema.warehouses.c.events > 0)
        )
        return [*stored, *(name for name, opened in self._opened.items() if opened.changed)]

    def prepare(self, events: Sequence[Incoming]) -> dict[tuple[str, str], str]:
        by_warehouse = defaultdict(list)
        for event in events:
            by_warehouse[event.warehouse].append(event)
        accepted: dict[tuple[str, str], str] = {}
        for name, own in by_warehouse.items():
            warehouse = self.open(name)
            rows = self._connection.execute(_ACCEPTED, {"name": name, "keys": [event.identity for event in own]})
            accepted |= {(name, identity): data for identity, data in rows}
            history.recall_for_all(self._connection, warehouse, own)
        return accepted

    def recall(self, event: Incoming, time_us: int) -> None:
        history.recall_for_one(lambda: self._connection, self.open(event.warehouse), event.data, time_us)

    def journal(self, event: Incoming, time_us: int) -> None:
        opened = self._opened[event.warehouse]
        opened.journal.append(
            (
                event.warehouse,
                opened.cached.warehouse.head.events,
                opened.cached.warehouse.now_us,
                event.identity,
                event.source,
                event.id,
                event.data.type,
                time_us,
                history.order_of(event),
                event.data.as_json(),
            )
        )
        opened.changed = True
        if len(opened.journal) >= _EVENTS_PER_SLICE:
            for table, rows in opened.take_unwritten():
                self._send(table, rows)

    def post(self, warehouse: str, channel: str, body: bytes) -> Outgoing:
        opened = self._opened[warehouse]
        serial = opened.row.outbox_serial + len(opened.outbox) + 1
        opened.outbox.append((warehouse, serial, opened.cached.warehouse.now_us, channel, body.decode()))
        return Outgoing(warehouse, serial, channel, body)

    def store_dead_letter(self, letter: DeadLetter) -> int:
        table, delivery = schema.dead_letters, letter.delivery
        stored_us = self._connection.scalar(sa.select(table.c.time_us).where(table.c.letter_id == letter.letter_id))
        if stored_us is not None:
            return int(stored_us)
        row = letter._asdict() | {
            "position": delivery.position,
            "value": delivery.value,
            "headers": dead_letters.pack_headers(delivery.headers),
            "timestamp_us": delivery.timestamp_us,
        }
        del row["delivery"]
        self._connection.execute(sa.insert(table), row)
        return letter.time_us

    def skip_outbox(self, name: str, serial: int) -> None:
        """Kafka already holds the warehouse's messages up to `serial`. Call this before opening it."""
        self._lock(name)
        table = schema.warehouses
        self._connection.execute(sa.update(table).where(table.c.warehouse == name).values(outbox_serial=serial))
        self._database.write(self._connection, schema.outbox_cursors, [(name, serial)])

    def write(self) -> None:
        rows: defaultdict[sa.Table, list[tuple[Any, ...]]] = defaultdict(list)
        for opened in self._opened.values():
            cached, row = opened.cached, opened.row
            warehouse = cached.warehouse
            if opened.changed or opened.outbox:
                cached.version += 1
                for table, unwritten in opened.take_unwritten():
                    rows[table] += unwritten
                rows[schema.outbox] += opened.outbox
                posted = row.outbox_serial + len(opened.outbox)
                rows[schema.warehouses].append(_warehouse_row(warehouse, cached.version, row.pruned_us, posted))
            warehouse.forget_history()
        for table, table_rows in rows.items():
            self._send(table, table_rows)
        self._wait_for_writes()


def _warehouse_row(warehouse: Warehouse, version: int, pruned_us: int | None, outbox_serial: int) -> tuple[Any, ...]:
    rules = loading.RULES.dump_json(warehouse.rules).decode()
    due_us = apply.next_due_us(warehouse)
    head = vars(warehouse.head).values()
    return (warehouse.name, version, rules, due_us, pruned_us, outbox_serial, *head, *warehouse.schedule)
