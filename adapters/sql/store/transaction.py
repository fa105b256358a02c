"""One step against the database: lock, catch up, and write only what changed.

Locks are taken in one order everywhere: offsets first, then warehouses, each sorted by code point.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sqlalchemy as sa

from podwave.adapters.errors import Diverged
from podwave.adapters.ports import DeadLetter, Delivery, Partition
from podwave.adapters.sql import cells, schema
from podwave.adapters.sql.database import Answer, Database
from podwave.adapters.sql.lookups import Among
from podwave.adapters.sql.store import checkpoints, history, loading
from podwave.adapters.sql.views import dead_letters
from podwave.adapters.wire.decoding import Incoming
from podwave.adapters.wire.encoding import Outgoing
from podwave.domain import apply
from podwave.domain.contract.own_events import Pruned
from podwave.domain.state.records import NEVER_US
from podwave.domain.state.warehouse import Warehouse

_EVENTS_PER_SLICE = 250  # a long step is written in slices, so that Postgres works while the next is applied
_warehouses, _offsets = schema.warehouses, schema.offsets
_WAREHOUSE = sa.select(_warehouses).where(_warehouses.c.warehouse == sa.bindparam("name"))
_LOCK_WAREHOUSE = _WAREHOUSE.with_only_columns(
    *_warehouses.c["version", "pruned_us", "outbox_serial"]
).with_for_update()
_LOCK_OFFSET = (
    sa.select(_offsets.c.next_offset)
    .where(_offsets.c.topic == sa.bindparam("topic"), _offsets.c.partition == sa.bindparam("number"))
    .with_for_update()
)
_ACCEPTED = sa.select(*schema.journal.c["identity", "data"]).where(Among(schema.journal.c.identity))


@dataclass
class Cached:
    warehouse: Warehouse
    version: int


class _Locked(NamedTuple):
    version: int
    pruned_us: int | None
    outbox_serial: int


@dataclass
class _Opened:
    cached: Cached
    row: _Locked
    changed: bool = False
    journal: list[tuple[Any, ...]] = field(default_factory=list)
    outbox: list[tuple[Any, ...]] = field(default_factory=list)

    def take_unwritten(self) -> Iterator[tuple[sa.Table, list[tuple[Any, ...]]]]:
        unsaved, prefix = self.cached.warehouse.unsaved, (self.cached.warehouse.name, self.row.version + 1)
        for kind, records in unsaved.items():
            yield schema.RECORD_TABLES[kind], [prefix + cells.to_cells(record) for record in records.values()]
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
        self._offsets: dict[Partition, int] = {}  # to write
        self._locks: dict[str, Answer] = {}  # by warehouse, like the next
        self._repeats: dict[str, Answer] = {}

    def __enter__(self) -> "SqlTransaction":
        return self

    def __exit__(self, *exception: Any) -> None:
        for opened in self._opened.values():
            opened.cached.warehouse.history.detach()
        self._writes_under_way.__exit__(*exception)

    @property
    def _connection(self) -> sa.Connection:
        self._wait_for_writes()
        return self._busy_connection

    def _without_waiting(self) -> sa.Connection:
        if not self._is_sending:
            self._is_sending = True
            self._writes_under_way.enter_context(self._database.not_waiting(self._busy_connection))
        return self._busy_connection

    def _send(self, table: sa.Table, rows: list[tuple[Any, ...]]) -> None:
        if rows:
            self._database.write(self._without_waiting(), table, rows)

    def _ask(self, query: sa.Select[Any], **values: Any) -> Answer:
        """Questions that are asked one after the other travel together."""
        answer = self._database.ask(self._without_waiting(), query, is_fixed=query is not _ACCEPTED, **values)

        def rows() -> Sequence[Any]:
            self._wait_for_writes()
            return answer()

        return rows

    def _ask_for_repeats(self, name: str, events: Sequence[Incoming]) -> Answer:
        return self._ask(_ACCEPTED, name=name, keys=[event.identity for event in events])

    def _wait_for_writes(self) -> None:
        self._is_sending = False
        self._writes_under_way.close()

    def take_offsets(
        self, deliveries: Sequence[Delivery], names: Collection[str] = (), events: Sequence[Incoming] = ()
    ) -> dict[Partition, int]:
        partitions = sorted({delivery.partition for delivery in deliveries if delivery.partition})
        offsets = {each: self._ask(_LOCK_OFFSET, topic=each.topic, number=each.number) for each in partitions}
        if all(name in self._cache for name in names):  # a new one must be made first, and then locked in its turn
            self._locks = {name: self._ask(_LOCK_WAREHOUSE, name=name) for name in sorted(names)}
            self._repeats = {name: self._ask_for_repeats(name, own) for name, own in _by_warehouse(events).items()}
        stored = {partition: offset for partition, rows in offsets.items() for (offset,) in rows()}
        for delivery in deliveries:
            if delivery.partition and not delivery.is_before(stored):
                self._offsets[delivery.partition] = delivery.offset + 1
        return stored

    def open(self, name: str) -> Warehouse:
        if name not in self._opened:
            row = self._lock(name)
            cached = self._up_to_date(name, row)
            cached.warehouse.history.fetch = history.Archive(lambda: self._connection, cached.warehouse).fetch
            cached.warehouse.history.pruned_us = row.pruned_us or NEVER_US
            self._opened[name] = _Opened(cached, row)
        return self._opened[name].cached.warehouse

    def _lock(self, name: str) -> _Locked:
        if not (rows := (self._locks.pop(name, None) or self._ask(_LOCK_WAREHOUSE, name=name))()):
            row = _warehouse_row(Warehouse(name), 0, None, 0)
            self._database.write(self._connection, schema.warehouses, [row], replace=False)
            self._database.write(self._connection, schema.outbox_cursors, [(name, 0)], replace=False)
            rows = self._ask(_LOCK_WAREHOUSE, name=name)()
        return _Locked._make(rows[0])

    def _up_to_date(self, name: str, locked: _Locked) -> Cached:
        cached = self._cache.get(name)
        if cached and cached.version > locked.version:
            raise Diverged(f"warehouse {name!r} went back, as if restored from a backup: see the runbook")
        if cached and cached.version == locked.version:
            return cached
        row = self._connection.execute(_WAREHOUSE, {"name": name}).one()
        if cached and loading.can_catch_up(cached.warehouse, row):
            loading.catch_up(self._connection, cached.warehouse, row, cached.version)
            cached.version = row.version
            return cached
        self._cache[name] = Cached(loading.load(self._connection, row), row.version)
        return self._cache[name]

    def warehouses_in_use(self) -> list[str]:
        stored = self._connection.scalars(
            sa.select(schema.warehouses.c.warehouse).where(schema.warehouses.c.events > 0)
        )
        return [*stored, *(name for name, opened in self._opened.items() if opened.changed)]

    def prepare(self, events: Sequence[Incoming]) -> dict[tuple[str, str], str]:
        accepted: dict[tuple[str, str], str] = {}
        for name, own in _by_warehouse(events).items():
            warehouse = self.open(name)
            rows = self._repeats.pop(name, None) or self._ask_for_repeats(name, own)
            accepted |= {(name, identity): data for identity, data in rows()}
            history.fetch_ahead(warehouse, own)
        return accepted

    def journal(self, event: Incoming, time_us: int) -> None:
        opened = self._opened[event.warehouse]
        head = opened.cached.warehouse.head
        opened.journal.append(journal_row(event, head.events, head.now_us, time_us))
        opened.changed = True
        if len(opened.journal) >= _EVENTS_PER_SLICE or type(event.data) is Pruned:
            for table, rows in opened.take_unwritten():
                self._send(table, rows)
        if type(event.data) is Pruned:  # of a replayed journal: from here on, all history is asked for anew
            opened.row = opened.row._replace(pruned_us=event.data.before)
            opened.cached.warehouse.history.pruned_us = event.data.before
            opened.cached.warehouse.forget_history()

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
        rows[schema.offsets] = [(*partition, end) for partition, end in self._offsets.items()]
        for opened in self._opened.values():
            cached, row = opened.cached, opened.row
            warehouse = cached.warehouse
            if opened.changed or opened.outbox:
                cached.version += 1
                for table, unwritten in opened.take_unwritten():
                    rows[table] += unwritten
                rows[schema.outbox] += opened.outbox
                # A long step may fetch what its own earlier slices wrote, which is no history.
                fetched = [(version, each) for version, each in warehouse.fetched if version < cached.version]
                if opened.changed and fetched:
                    rows[schema.recalls].append(checkpoints.fetched_row(warehouse, fetched))
                posted = row.outbox_serial + len(opened.outbox)
                rows[schema.warehouses].append(_warehouse_row(warehouse, cached.version, row.pruned_us, posted))
            warehouse.fetched.clear()
            warehouse.forget_history()
        for table, table_rows in rows.items():
            self._send(table, table_rows)
        self._wait_for_writes()


def journal_row(event: Incoming, serial: int, clock_us: int, time_us: int) -> tuple[Any, ...]:
    data, named = event.data, (event.identity, event.source, event.id, event.data.type)
    return event.warehouse, serial, clock_us, *named, time_us, vars(data).get("order"), data.as_json()


def _by_warehouse(events: Sequence[Incoming]) -> dict[str, list[Incoming]]:
    by_warehouse = defaultdict(list)
    for event in events:
        by_warehouse[event.warehouse].append(event)
    return by_warehouse


def _warehouse_row(warehouse: Warehouse, version: int, pruned_us: int | None, outbox_serial: int) -> tuple[Any, ...]:
    rules = loading.RULES.dump_json(warehouse.rules).decode()
    due_us = apply.next_due_us(warehouse)
    head = vars(warehouse.head).values()
    return (
        warehouse.name,
        version,
        rules,
        due_us,
        pruned_us,
        outbox_serial,
        *head,
        *cells.to_cells(warehouse.schedule),
    )
