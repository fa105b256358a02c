"""Reading events as one of a consumer group, from the offsets that the database holds."""

import threading
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any

from kafka import ConsumerRebalanceListener, OffsetAndMetadata, TopicPartition, errors

from podwave.adapters.errors import Unavailable
from podwave.adapters.kafka import clients
from podwave.adapters.kafka.reader import deliveries_of, is_damaged
from podwave.adapters.kafka.repairs import DamagedBatch
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.ports import Delivery, Partition

_JOINING_POLL_MS = 1_000  # a join that ends between two polls is thrown away, so leave few gaps

StartingOffsets = Callable[[Collection[Partition]], Mapping[Partition, int]]


class _Listener(ConsumerRebalanceListener):  # type: ignore[misc]
    """Runs on the client's I/O thread, where nothing may block. The loop does the real work."""

    def __init__(self, consumer: Any) -> None:
        self._consumer = consumer
        self.lock = threading.Lock()
        self.joined = False
        self.generation = 0

    def on_partitions_revoked(self, revoked: object) -> None:
        self.joined = False

    def on_partitions_assigned(self, assigned: Collection[TopicPartition]) -> None:
        with self.lock:
            self._consumer.pause(*assigned)
            for partition in assigned:
                self._consumer.seek(partition, 0)  # any position, lest the client look for one of its own
            self.joined = True
            self.generation += 1


class KafkaSource:
    def __init__(self, settings: KafkaSettings, starting_offsets: StartingOffsets) -> None:
        self._settings = settings
        self._starting_offsets = starting_offsets
        self._consumer = clients.consumer(settings, in_group=True)
        self._listener = _Listener(self._consumer)
        self._consumer.subscribe(settings.topics, listener=self._listener)
        self._generation = 0
        self.positions: dict[Partition, int] = {}

    def close(self) -> None:
        with suppress(errors.KafkaError):
            self._consumer.close(autocommit=False, timeout_ms=2_000)

    @property
    def is_reading(self) -> bool:
        return self._listener.joined and self._generation == self._listener.generation

    def read(self, wait_ms: float) -> list[Delivery]:
        with clients.translating(self._settings):
            if self._listener.joined and not self.is_reading:
                self._resume()
            try:
                batches = self._consumer.poll(wait_ms if self.is_reading else _JOINING_POLL_MS)
            except errors.OffsetOutOfRangeError as error:
                raise Unavailable(f"an offset is no longer in Kafka's log: {error}") from None
            except DamagedBatch as damage:
                raise self._naming_the_partition(damage) from None
            if self.is_reading:
                # The position also passes transaction markers, which no record stands for.
                for partition in self.positions:
                    with suppress(errors.IllegalStateError):  # just taken away
                        position = self._consumer.position(TopicPartition(*partition), timeout_ms=0)
                        self.positions[partition] = position or self.positions[partition]
        return deliveries_of(batches)

    def _naming_the_partition(self, damage: DamagedBatch) -> Exception:
        for partition, position in sorted(self.positions.items()):
            if position <= damage.last_offset and is_damaged(self._settings, partition, damage.last_offset):
                span = f"{partition}:{damage.first_offset}-{damage.last_offset}"
                advice = f"if no other replica can take over, give them up with `podwave recover --skip {span}`"
                return Unavailable(f"the records {span} are damaged: {advice}")
        return damage

    def _resume(self) -> None:
        generation = self._listener.generation
        offsets = self._starting_offsets([Partition(*partition) for partition in self._consumer.assignment()])
        with self._listener.lock:
            if generation == self._listener.generation:
                for partition, offset in offsets.items():
                    self._consumer.seek(TopicPartition(*partition), offset)
                    self._consumer.resume(TopicPartition(*partition))
                self.positions, self._generation = dict(offsets), generation

    def share_positions(self) -> None:
        """Copy the offsets to the group: for lag monitors, and to tell later if the database went back in time."""
        if self.is_reading and self.positions:
            with clients.translating(self._settings):
                self._consumer.commit_async(
                    {TopicPartition(*key): OffsetAndMetadata(offset, "", -1) for key, offset in self.positions.items()}
                )

    def lag(self) -> dict[Partition, int]:
        lags = {}
        for partition, position in self.positions.items():
            with suppress(errors.IllegalStateError, KeyError):
                lags[partition] = max(0, (self._consumer.highwater(TopicPartition(*partition)) or 0) - position)
        return lags
