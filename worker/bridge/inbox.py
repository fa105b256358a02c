"""What a bridge reads: its warehouse's pod commands, and what others report about pods and moves."""

import json
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from podwave.adapters.errors import Unavailable
from podwave.adapters.kafka.cluster import Cluster
from podwave.adapters.kafka.reader import Reader
from podwave.adapters.ports import Delivery, Partition
from podwave.adapters.wire.decoding import Incoming
from podwave.adapters.wire.envelopes import DEFAULT_WAREHOUSE
from podwave.adapters.wire.reading import EventReader
from podwave.domain.contract.events import MoveFailed, PodPlaced
from podwave.domain.contract.messages import PodMove, PodReturn
from podwave.worker.logs import log

SOURCE = "podwave/bridge"

_COMMANDS: dict[str, type[PodMove | PodReturn]] = {model.type: model for model in (PodMove, PodReturn)}
_REPORTS = (PodPlaced.type.encode(), MoveFailed.type.encode())
_POLL_MS, _MOST_SILENT_POLLS = 200, 100


class Mail(NamedTuple):
    commands: dict[str, PodMove | PodReturn]  # by id, in their order
    reports: list[Incoming]


class Inbox:
    """It starts from the oldest records. Moves that have ended cancel out before any robot is sent."""

    def __init__(self, cluster: Cluster, warehouse: str, stored: Mapping[Partition, int], events: EventReader) -> None:
        self._cluster, self._warehouse, self._events = cluster, warehouse, events
        self.partitions = self.find_partitions()
        firsts, ends = cluster.first_offsets(self.partitions), cluster.end_offsets(self.partitions)
        self.offsets = {partition: stored.get(partition, first) for partition, first in firsts.items()}
        for partition, offset in self.offsets.items():
            if not firsts[partition] <= offset <= ends[partition]:
                log.error("bridge.records_lost", partition=str(partition), note="watch for moves that stall")
                self.offsets[partition] = firsts[partition]
        self._reader = Reader(cluster.settings, self.offsets)

    def find_partitions(self) -> list[Partition]:
        settings, topics = self._cluster.settings, self._cluster.ensure_topics(create=False)
        return [
            partition for name in (*settings.topics, settings.commands_topic) for partition in topics[name].partitions
        ]

    def close(self) -> None:
        self._reader.close()

    def read(self) -> Mail:
        """All that is there."""
        mail, ends, silent_polls = Mail({}, []), self._cluster.end_offsets(self.partitions), 0
        while not self._reader.has_reached(ends):
            records = self._reader.read(_POLL_MS)
            if (silent_polls := 0 if records else silent_polls + 1) > _MOST_SILENT_POLLS:
                raise Unavailable(f"Kafka at {self._cluster.settings.servers} stopped answering")
            for record in records:
                assert record.partition
                self.offsets[record.partition] = record.offset + 1
                if record.partition.topic == self._cluster.settings.commands_topic:
                    self._take_command(record, mail)
                else:
                    mail.reports.extend(self._reports(record))
        return mail

    def _take_command(self, record: Delivery, mail: Mail) -> None:
        try:
            message = json.loads(record.value or b"")
            if message["type"] in _COMMANDS and message.get("warehouse", DEFAULT_WAREHOUSE) == self._warehouse:
                mail.commands.setdefault(str(message["id"]), _COMMANDS[message["type"]].model_validate(message["data"]))
        except (ValueError, KeyError, TypeError) as error:
            log.warning("bridge.unreadable_command", position=record.position, reason=repr(error)[:300])

    def _reports(self, record: Delivery) -> Iterator[Incoming]:
        """Most events are about other things, and are not worth decoding. The worker rejects the unreadable."""
        raw = b" ".join([record.value or b"", *(value or b"" for _, value in record.headers)]).replace(b"\0", b"")
        may_be_avro = self._events.registry and (record.value or b"").startswith(b"\0")  # whose type may be a number
        if may_be_avro or any(kind in raw for kind in _REPORTS):
            for event in self._events.read(record):
                if isinstance(event, Incoming) and event.warehouse == self._warehouse and event.source != SOURCE:
                    yield event._replace(time_us=event.time_us or record.timestamp_us)
