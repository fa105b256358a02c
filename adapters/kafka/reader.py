"""Reading partitions outside any consumer group: podwave's own messages, for the simulator and for checks."""

import heapq
import time
from collections.abc import Iterator, Mapping
from contextlib import closing
from typing import Any

from kafka import TopicPartition, errors

from podwave.adapters.errors import Unavailable
from podwave.adapters.kafka import clients
from podwave.adapters.kafka.repairs import DamagedBatch
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.ports import Delivery, Partition

_PATIENCE_S = 20
_PROBE_MS = 3_000
_LAST_TIMESTAMP_MS = 253_402_300_800_000  # the year 10000; some producers send nanoseconds


class Reader:
    def __init__(self, settings: KafkaSettings, starts: Mapping[Partition, int]) -> None:
        self._settings = settings
        self._consumer = clients.consumer(settings, in_group=False)
        self._consumer.assign([TopicPartition(*partition) for partition in starts])
        for partition, offset in starts.items():
            self._consumer.seek(TopicPartition(*partition), offset)

    def close(self) -> None:
        self._consumer.close(autocommit=False)

    def read(self, wait_ms: float) -> list[Delivery]:
        with clients.translating(self._settings):
            return deliveries_of(self._consumer.poll(wait_ms))

    def has_reached(self, ends: Mapping[Partition, int]) -> bool:
        with clients.translating(self._settings):
            return all((self._consumer.position(TopicPartition(*key), 1_000) or 0) >= end for key, end in ends.items())


def is_damaged(settings: KafkaSettings, partition: Partition, offset: int) -> bool:
    """Whether the record at the offset is in a batch that cannot be read."""
    with closing(clients.consumer(settings, in_group=False)) as consumer:
        consumer.assign([TopicPartition(*partition)])
        consumer.seek(TopicPartition(*partition), offset)
        try:
            consumer.poll(_PROBE_MS, max_records=1)
        except DamagedBatch:
            return True
        except errors.OffsetOutOfRangeError:
            pass
    return False


def read_between(
    settings: KafkaSettings, starts: Mapping[Partition, int], ends: Mapping[Partition, int]
) -> Iterator[Delivery]:
    """The records from `starts` up to `ends`, and perhaps a few later ones."""
    ends = {partition: end for partition, end in ends.items() if starts[partition] < end}
    if not ends:
        return
    with closing(Reader(settings, {partition: starts[partition] for partition in ends})) as reader:
        heard_s = time.monotonic()
        while not reader.has_reached(ends):
            if deliveries := reader.read(200):
                yield from deliveries
                heard_s = time.monotonic()
            elif time.monotonic() - heard_s > _PATIENCE_S:
                raise Unavailable(f"Kafka at {settings.servers} stopped answering")


def deliveries_of(batches: Mapping[TopicPartition, list[Any]]) -> list[Delivery]:
    """Each partition in its own order, and the partitions merged by timestamp, so that few events overtake."""
    return list(heapq.merge(*(_of_partition(*batch) for batch in batches.items()), key=lambda d: d.timestamp_us or 0))


def _of_partition(key: TopicPartition, records: list[Any]) -> Iterator[Delivery]:
    partition = Partition(*key)
    for record in records:
        timestamp_us = record.timestamp * 1_000 if 0 <= (record.timestamp or -1) < _LAST_TIMESTAMP_MS else None
        yield Delivery(record.value, record.offset, partition, record.headers, timestamp_us)
