"""Sending messages to Kafka in causal order, across both topics."""

import time
from collections import deque
from collections.abc import Iterable, Sequence

from kafka import KafkaProducer

from podwave.adapters.kafka import clients
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.wire.encoding import Outgoing
from podwave.adapters.wire.envelopes import Headers

SERIAL_HEADER = "podwave-serial"
CONTENT_TYPE = ("content-type", b"application/cloudevents+json")  # or a CloudEvents consumer assumes binary mode

_FRAMING_BYTES = 1_200  # the key, the headers and the record's own fields, at their largest

Record = tuple[str, bytes | None, bytes | None, Headers, int | None]  # topic, key, value, headers, time in ms


def send_all(producer: KafkaProducer, settings: KafkaSettings, records: Iterable[Record]) -> None:
    timeout_s = clients.request_timeout_ms(settings) / 1_000
    with clients.translating(settings):
        futures = [
            producer.send(topic, value, key, list(headers), timestamp_ms=time_ms)
            for topic, key, value, headers, time_ms in records
        ]
        producer.flush(timeout_s)
        for future in futures:  # flush() only logs a failed send
            future.get(timeout_s)


class KafkaSink:
    def __init__(self, producer: KafkaProducer, settings: KafkaSettings) -> None:
        self._producer = producer
        self._settings = settings
        self._last_wave_ms = 0

    def send(self, messages: Sequence[Outgoing]) -> None:
        """Kafka orders only within a partition. So a warehouse's messages go in waves, one topic at a time,
        and each wave is acknowledged before the next is sent."""
        queues: dict[str, deque[Outgoing]] = {}
        for message in messages:
            queues.setdefault(message.warehouse, deque()).append(message)
        while wave := _next_wave(queues.values()):
            # Distinct timestamps let a reader of both topics merge them in causal order.
            while (now_ms := time.time_ns() // 1_000_000) == self._last_wave_ms:
                time.sleep(0.0002)
            self._last_wave_ms = now_ms
            send_all(self._producer, self._settings, (self._record(message, now_ms) for message in wave))

    def _record(self, message: Outgoing, now_ms: int) -> Record:
        headers = [CONTENT_TYPE, (SERIAL_HEADER, b"%d" % message.serial)]
        return (self._settings.out_topics[message.channel], message.warehouse.encode(), message.body, headers, now_ms)


def _next_wave(queues: Iterable[deque[Outgoing]]) -> list[Outgoing]:
    wave: list[Outgoing] = []
    size = 0
    for queue in queues:
        channel = queue[0].channel if queue else None
        while queue and queue[0].channel == channel:
            size += len(queue[0].body) + _FRAMING_BYTES
            if wave and size > clients.WAVE_BYTES:
                return wave
            wave.append(queue.popleft())
    return wave
