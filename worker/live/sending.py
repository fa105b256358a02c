"""Sending events for a person: those of a file, or a dead letter, so that none is lost or applied twice."""

import json
import tempfile
import uuid
from collections.abc import Callable
from contextlib import closing
from datetime import tzinfo
from typing import Any

import sqlalchemy as sa

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.logfile import read_log
from podwave.adapters.kafka import clients
from podwave.adapters.kafka.cluster import Cluster
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.kafka.sink import CONTENT_TYPE, send_all
from podwave.adapters.ports import Delivery
from podwave.adapters.sql import positions
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.views import dead_letters, listings
from podwave.adapters.wire import decoding, encoding, envelopes, journal
from podwave.adapters.wire.reading import EventReader
from podwave.adapters.wire.unknown_fields import known_names

_MOST_FAULTS_NAMED = 5
_SOURCE = encoding.SOURCE + "/send"
_IS_AN_EXPORT = (
    "nothing was sent. This is from an export, whose arrivals and picks answer the commands of another run."
    f" Use `podwave replay`. To send one of its events all the same, take out the field {journal.CLOCK_FIELD}"
)

Warn = Callable[[str], None]


def read_events(
    path: str, zone: tzinfo, now_us: int, warehouse: str, warn: Warn, *, strict_fields: bool = False
) -> list[tuple[str, bytes]]:
    """Each with its warehouse. Raises if any is invalid, so that a file is sent whole or not at all."""
    events, faults = [], []
    for line in (line for group in read_log(path) for line in group):
        try:
            events += [
                _completed({"warehouse": warehouse} | fields, zone, now_us, warn, strict_fields)
                for fields in envelopes.unwrap(line.value)
            ]
        except envelopes.Unreadable as error:
            faults.append(f"{line.position}: {error}")
    if faults:
        more = f"; and {len(faults) - _MOST_FAULTS_NAMED:,} more" * (len(faults) > _MOST_FAULTS_NAMED)
        raise PodwaveError(f"nothing was sent. {'; '.join(faults[:_MOST_FAULTS_NAMED])}{more}")
    if not events:
        raise PodwaveError(f"{'stdin' if path == '-' else path} has no events")
    return events


def send_events(kafka: KafkaSettings, topic: str, events: list[tuple[str, bytes]]) -> None:
    """After a failure, the user's own file would get new ids, and what had arrived would count twice."""
    with clients.producer(kafka) as producer:
        try:
            send_all(producer, kafka, ((topic, name.encode(), body, [CONTENT_TYPE], None) for name, body in events))
        except (PodwaveError, KeyboardInterrupt) as error:
            with tempfile.NamedTemporaryFile(prefix="podwave-send-", suffix=".jsonl", delete=False) as copy:
                copy.writelines(body + b"\n" for _, body in events)
            raise PodwaveError(
                f"{str(error) or 'interrupted'}. Some events may have arrived."
                f" To finish, send {copy.name}, which has them all with their ids, so that none counts twice"
            ) from None


def _completed(fields: dict[str, object], zone: tzinfo, now_us: int, warn: Warn, is_strict: bool) -> tuple[str, bytes]:
    """In its plain form, so that the worker's --timezone does not matter."""
    if journal.CLOCK_FIELD in fields or fields.get("type") == journal.HEADER_TYPE:
        raise PodwaveError(_IS_AN_EXPORT)
    if fields.get("id") in (None, ""):  # CloudEvents needs a source too, but beside a given id it would hide a repeat
        fields = fields | {"id": uuid.uuid4().hex, "source": fields.get("source") or _SOURCE}
    event = decoding.validate(fields, zone, is_strict=is_strict)
    for path, advice in event.slips:  # the worker would only doubt it, but a person can put it right first
        raise envelopes.Unreadable(f"{path}: there is no such field; {advice}")
    if known := known_names(type(event.data)):
        for name in sorted(envelopes.data_of(fields).keys() - known):
            warn(f"data.{name} is not a field of {event.data.type}, and was left out")
    time_us = event.time_near(now_us) or now_us
    document = encoding.envelope(event.id, event.source, event.data.type, time_us, event.warehouse)
    if not event.source:
        del document["source"]
    body = encoding.to_line(document | {"data": json.loads(event.data.as_json())})
    envelopes.unwrap(body)  # it may have grown too large
    return event.warehouse, body


def resend(
    database: Database, kafka: KafkaSettings, letter: str, mended: bytes | None, reader: EventReader, now_us: int
) -> str:
    """Returns the topic."""
    with database.reading() as connection:
        row, pruned_us = dead_letters.find(connection, letter), listings.pruned_until_us(connection)
    value, headers = row.value if mended is None else mended, dead_letters.unpack_headers(row.headers)
    events = []
    for reading in reader.read(Delivery(value, 0, headers=headers)):
        if not isinstance(reading, decoding.Incoming):
            raise PodwaveError(f"the event would be rejected again: {reading or 'it is the header of an export'}")
        events.append(reading)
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
