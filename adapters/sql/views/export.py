"""A stretch of the journal as a log: where it starts from, what came in, and what was sent."""

import hashlib
import heapq
from collections.abc import Iterator
from typing import Any, NamedTuple

import sqlalchemy as sa

from podwave.adapters.sql import schema
from podwave.adapters.sql.store import checkpoints
from podwave.adapters.wire import encoding, journal
from podwave.domain.contract.times import format_time

_ROWS_PER_FETCH = 2_000
_REJECTION = '"type":"event.rejected","time"'  # rejected events are in no journal, so a replay repeats no such notice


class _Start(NamedTuple):
    warehouse: str
    checkpoint: sa.Row[Any] | None  # None for the journal's first entry
    is_whole: bool


class Export:
    def __init__(self, connection: sa.Connection, from_us: int | None, to_us: int | None) -> None:
        self._connection, self._to_us = connection, 2**62 if to_us is None else to_us
        table = schema.warehouses
        names = sorted(connection.scalars(sa.select(table.c.warehouse).where(table.c.events > 0)))
        self._starts = [self._start_of(name, from_us) for name in names]
        self.is_whole = all(start.is_whole for start in self._starts)
        self.start_us = max((start.checkpoint.clock_us for start in self._starts if start.checkpoint), default=None)

    def _start_of(self, name: str, from_us: int | None) -> _Start:
        table, entries = schema.checkpoints, schema.journal
        rows = self._connection.execute(
            sa.select(table).where(table.c.warehouse == name).order_by(table.c.serial)
        ).all()
        if earlier := [row for row in rows if from_us is not None and row.clock_us < from_us]:
            return _Start(name, earlier[-1], True)
        first = self._connection.scalar(sa.select(sa.func.min(entries.c.serial)).where(entries.c.warehouse == name))
        return _Start(name, None, first == 1) if first == 1 or not rows else _Start(name, rows[0], True)

    def lines(self) -> Iterator[bytes]:
        """The last has a digest of all before it."""
        digest = hashlib.blake2b(digest_size=16)
        for line in self._lines():
            digest.update(line)
            yield line
        yield journal.own_line(journal.END_TYPE, None, encoding.to_line({"digest": digest.hexdigest()}))

    def _lines(self) -> Iterator[bytes]:
        yield journal.header_line(self.is_whole, version=journal.version(), **self._upgrade())
        starts = [start for start in self._starts if not start.checkpoint or start.checkpoint.clock_us <= self._to_us]
        for name, checkpoint, _ in starts:
            if checkpoint:
                last = max(
                    (row.serial for row in self._rows(schema.journal, "clock_us", name, checkpoint.serial)), default=0
                )
                parts = checkpoints.parts_of(self._connection, name, checkpoint.serial)
                for part in (*parts, *checkpoints.history_for(self._connection, checkpoint, last)):
                    yield journal.own_line(journal.CHECKPOINT_TYPE, name, part)
        streams = [stream for start in starts for stream in (self._entries(start), self._sent(start))]
        yield from (line for _, line in heapq.merge(*streams, key=lambda pair: pair[0]))

    def _upgrade(self) -> dict[str, str]:
        """Up to then, another version made the messages."""
        table = schema.checkpoints
        serials = {name: checkpoint.serial if checkpoint else 0 for name, checkpoint, _ in self._starts}
        rows = self._connection.execute(sa.select(table).where(table.c.is_upgrade))
        times_us = [row.clock_us for row in rows if row.serial > serials.get(row.warehouse, 0)]
        return {"upgraded": format_time(max(times_us))} if times_us else {}

    def _entries(self, start: _Start) -> Iterator[tuple[int, bytes]]:
        for row in self._rows(
            schema.journal, "clock_us", start.warehouse, start.checkpoint.serial if start.checkpoint else 0
        ):
            yield (
                row.clock_us,
                journal.entry_line(
                    row.warehouse, row.source, row.event_id, row.type, row.time_us, row.clock_us, row.data
                ),
            )

    def _sent(self, start: _Start) -> Iterator[tuple[int, bytes]]:
        for row in self._rows(
            schema.outbox, "created_us", start.warehouse, start.checkpoint.outbox_serial if start.checkpoint else 0
        ):
            if _REJECTION not in row.body:
                yield row.created_us, journal.own_line(journal.SENT_TYPE, row.warehouse, row.body.encode())

    def _rows(self, table: sa.Table, time_name: str, name: str, after: int) -> Iterator[sa.Row[Any]]:
        """By serial, which follows the clock. So nothing after the window is read."""
        query = sa.select(table).where(table.c.warehouse == name).order_by(table.c.serial).limit(_ROWS_PER_FETCH)
        while rows := self._connection.execute(query.where(table.c.serial > after)).all():
            for row in rows:
                if getattr(row, time_name) > self._to_us:
                    return
                yield row
            after = rows[-1].serial
