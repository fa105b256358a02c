"""What `replay` does besides the loop: starting from an export's checkpoint, keeping its own, and checking messages."""

import json
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import tzinfo
from typing import Any

import sqlalchemy as sa

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.export_file import ExportFile
from podwave.adapters.ports import Delivery
from podwave.adapters.sql import schema
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.store import checkpoints
from podwave.adapters.wire import encoding
from podwave.adapters.wire.decoding import Incoming
from podwave.adapters.wire.reading import EventReader
from podwave.domain.contract.times import format_time, to_us
from podwave.worker.outcome import Outcome

Groups = Iterator[list[Delivery]]


def from_checkpoints(groups: Groups, export: ExportFile, database: Database, on_header: Callable[[], None]) -> Groups:
    """The events of a log. An export's checkpoints are restored before its first entry."""
    for group in groups:
        had_header, events = export.header is not None, list(export.events_in(group))
        if export.header is not None and not had_header:
            on_header()
        if len(events) > (export.header is not None and not had_header):
            _restore(export, database)
        if events:
            yield events
    _restore(export, database)


def _restore(export: ExportFile, database: Database) -> None:
    while export.checkpoints:
        name, parts = export.checkpoints.popitem()
        with database.reading() as connection:
            events = connection.scalar(
                sa.select(schema.warehouses.c.events).where(schema.warehouses.c.warehouse == name)
            )
        try:
            if events is None:
                checkpoints.restore(database, name, parts)
            elif events < next(checkpoints.records_in(parts[0]))["events"]:
                raise PodwaveError(
                    f"the database has an earlier state of warehouse {name!r} than the export starts from"
                )
        except (KeyError, ValueError, TypeError, sa.exc.IntegrityError, sa.exc.DataError):
            raise PodwaveError(f"{export.name}: the checkpoint of {name!r} was edited: export it again") from None


def cut_for_checkpoints(groups: Groups, every_s: float, zone: tzinfo) -> Groups:
    """A checkpoint falls between two steps, so a step ends whenever the log's clock has gone on that far."""
    reader, cut_us = EventReader(zone), None
    for group in groups:
        start = 0
        for end, delivery in enumerate(group, 1):
            events = (each for each in reader.read(delivery) if isinstance(each, Incoming))
            time_us = max((each.clock_us or each.time_us or 0 for each in events), default=0)
            if time_us and (cut_us is None or time_us >= cut_us + to_us(every_s)):
                yield group[start:end]
                start, cut_us = end, time_us
        if group[start:]:
            yield group[start:]


class Check:
    """Holds what a replay says against what the export says was sent."""

    def __init__(self, export: ExportFile) -> None:
        self._export, self.count = export, 0
        self._unread: Groups = iter(())
        self._sent: defaultdict[str, deque[dict[str, Any]]] = defaultdict(deque)
        self._said: defaultdict[str, deque[tuple[bytes, Incoming]]] = defaultdict(deque)

    def reading(self, groups: Groups) -> Groups:
        """After a difference it reads the rest, since only the last line tells whether the file was edited."""
        self._unread = groups
        return groups

    def note(self, outcome: Outcome) -> None:
        if not self._export.has_sent:
            raise PodwaveError(f"--check: {self._export.name} does not say what was sent. Give it a new export")
        for sent in self._export.sent:
            self._sent[str(sent.get("warehouse"))].append(sent)
        for message, cause in zip(outcome.outgoing, outcome.causes, strict=True):
            if cause:
                self._said[message.warehouse].append((message.body, cause))
        for name, said in self._said.items():
            while said and self._sent[name]:
                if json.loads(said[0][0]) != self._sent[name][0]:
                    self._fail(name)
                said.popleft()
                self._sent[name].popleft()
                self.count += 1

    def finish(self) -> None:
        self.note(Outcome())
        for name in sorted({*self._sent, *self._said}):
            if self._sent[name] or self._said[name]:
                self._fail(name)
        if damage := self._export.damage():
            raise PodwaveError(damage)

    def _fail(self, name: str) -> None:
        for group in self._unread:
            list(self._export.events_in(group))
            self._export.sent.clear()
        damage = self._export.damage()
        sent, said, cause = "nothing more", "nothing more", ""
        with suppress(IndexError):
            sent = encoding.to_line(self._sent[name][0]).decode()
        if self._said[name]:
            body, event = self._said[name][0]
            said = body.decode()
            cause = f" after {event.data.type} {event.id} at {format_time(event.clock_us or 0)}"
            cause += f" {event.data.as_json()}"
        raise PodwaveError(
            f"{f'{damage}. ' if damage else ''}message {self.count + 1:,} differs{cause}. Sent: {sent} Replayed: {said}"
        )
