"""Sending a dead letter again, where that can neither lose it nor apply anything twice."""

from contextlib import closing
from datetime import tzinfo
from typing import Any

import sqlalchemy as sa

from podwave.adapters.errors import PodwaveError
from podwave.adapters.kafka import clients
from podwave.adapters.kafka.cluster import Cluster
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.kafka.sink import CONTENT_TYPE, send_all
from podwave.adapters.sql import positions
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.views import dead_letters, listings
from podwave.adapters.wire import decoding, envelopes


def resend(
    database: Database, kafka: KafkaSettings, letter: str, mended: bytes | None, zone: tzinfo, now_us: int
) -> str:
    """Returns the topic."""
    with database.reading() as connection:
        row, pruned_us = dead_letters.find(connection, letter), listings.pruned_until_us(connection)
    value, headers = row.value if mended is None else mended, dead_letters.unpack_headers(row.headers)
    try:
        events = decoding.decode_all(value, headers, zone)
    except envelopes.Unreadable as error:
        raise PodwaveError(f"the event would be rejected again: {error}") from None
    if pruned_us and row.time_us < pruned_us and len(events) > 1:
        raise PodwaveError(
            f"the letter lists {len(events)} events and is older than --keep, so those that were accepted would count"
            " twice: give a file with the rejected event alone"
        )
    topic = _topic_of(row, database, kafka)
    # An event without a time of its own goes by its record's, which must not move.
    is_undated = any(event.time_us is None for event in events)
    time_ms = row.timestamp_us // 1_000 if is_undated and row.timestamp_us else None
    if not headers and value and value.lstrip().startswith(b"{") and b'"specversion"' in value:
        headers = [CONTENT_TYPE]
    with clients.producer(kafka) as producer:
        send_all(producer, kafka, [(topic, events[0].warehouse.encode(), value, headers, time_ms)])
    with database.writing() as connection:
        dead_letters.take_off_the_list(connection, letter, now_us)
    return topic


def _topic_of(row: sa.Row[Any], database: Database, kafka: KafkaSettings) -> str:
    """With another site's Kafka, the event would be lost here and take effect there."""
    name: str = row.position.partition(":")[0]
    name = name if name in kafka.topics else kafka.topics[0]
    stored_id = positions.read(database).topic_ids.get(name)
    with closing(Cluster(kafka)) as cluster:
        topic = cluster.topics().get(name)
    if stored_id is None or topic is None or (stored_id and topic.topic_id not in ("", stored_id)):
        raise PodwaveError(
            f"no worker of the database {database.name} reads the topic {name} at {kafka.servers}: give that"
            " worker's --kafka and --topics. To send the event elsewhere, use `dead-letters show` and `podwave send`"
        )
    return name
