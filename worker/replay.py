"""A replay: the loop over a log, perhaps from an export's checkpoint, and checked against what was sent."""

import json
import sys
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import tzinfo
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import sqlalchemy as sa

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.export_file import ExportFile
from podwave.adapters.files.logfile import LogSource, StreamSink, read_log
from podwave.adapters.ports import Delivery
from podwave.adapters.sql import schema
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.store import checkpoints
from podwave.adapters.sql.store.pruning import Pruner
from podwave.adapters.sql.store.stores import SqlStore, TrialStore
from podwave.adapters.terminal import Stop
from podwave.adapters.wire import encoding
from podwave.adapters.wire.decoding import Incoming
from podwave.adapters.wire.reading import EventReader
from podwave.domain.contract.messages import EventRejected
from podwave.domain.contract.rules import Rules
from podwave.domain.contract.times import format_time, to_us
from podwave.worker import logs
from podwave.worker.clocks import Clock
from podwave.worker.loop import Worker
from podwave.worker.outcome import Outcome

Groups = Iterator[list[Delivery]]

_HAS_ITS_OWN_RULES = (
    "an export is replayed with its own settings. To try others, use `podwave compare EXPORT --with FLAGS`"
)


@contextmanager
def trial_store(url: str | None) -> Iterator[SqlStore]:

    with ExitStack() as stack:
        stack.enter_context(logs.noting_compilation())
        if url:
            yield TrialStore(stack.enter_context(Database(url)))
        else:
            folder = stack.enter_context(TemporaryDirectory(prefix="podwave-"))
            database = stack.enter_context(Database(f"sqlite:///{Path(folder, 'podwave.db')}", durable=False))
            schema.metadata.create_all(database.engine)
            yield SqlStore(database)


class Replay:
    """With `checkpoint_s` it keeps checkpoints of its own."""

    def __init__(
        self,
        path: str,
        store: SqlStore,
        keep_s: float | None,
        checkpoint_s: float | None,
        stop: Stop,
        *,
        is_checked: bool,
    ) -> None:
        self.export, self.store, self.stop = ExportFile(path), store, stop
        self.sink = StreamSink(sys.stdout.buffer)
        self._check = Check(self.export) if is_checked else None
        self._pruner, self._checkpoint_s, self._looked_us = Pruner(store.database, keep_s), checkpoint_s, 0
        self._rejected, self._first_rejection = 0, ""

    def read(self, rules: Rules, reader: EventReader, zone: tzinfo, typed_rules: Collection[str]) -> None:
        def on_header() -> None:
            if note := self.export.other_version():
                logs.log.warning("export.other_version", note=note)
            if typed_rules:
                logs.log.warning("export.flags_overruled", flags=sorted(typed_rules), note=_HAS_ITS_OWN_RULES)

        groups = read_log(self.export.name, self.stop)
        groups = self._check.reading(groups) if self._check else groups
        groups = from_checkpoints(groups, self.export, self.store.database, on_header)
        groups = cut_for_checkpoints(groups, self._checkpoint_s, zone) if self._checkpoint_s else groups
        Worker(self.store, self.sink, rules, Clock(), reader, self.observe).run(LogSource(groups, self.stop), self.stop)

    def observe(self, outcome: Outcome) -> None:
        if outcome.rejected and not self._rejected:
            notice = next(message for _, message in outcome.messages if isinstance(message, EventRejected))
            self._first_rejection = f"{notice.position}: {notice.reason}"
        self._rejected += outcome.rejected
        logs.log_outcome(outcome)
        if self._check:
            self._check.note(outcome)
        self.export.sent.clear()
        if self._checkpoint_s and outcome.now_us > self._looked_us:
            checkpoints.take_due(self.store.database, self._checkpoint_s)
            self._looked_us = outcome.now_us
        while self._pruner.prune_some(outcome.now_us):
            pass

    def finish(self) -> str | None:
        """Returns what the check has found, if there was one."""
        if self.stop():
            return None
        if self._check:
            self._check.finish()
            return f"all {self._check.count:,} messages are the same as those that were sent."
        if damage := self.export.damage():
            logs.log.warning("export.damaged", note=damage)
        return None

    def refuse_rejections(self) -> None:
        if self._rejected:
            raise PodwaveError(
                f"rejected {self._rejected} of the events in {self.export.name}, the first at {self._first_rejection}"
            )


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
