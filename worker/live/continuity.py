"""Checking that Kafka and the database still continue each other, before any event is read."""

import json
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from podwave.adapters.errors import Diverged, Unavailable
from podwave.adapters.kafka.cluster import Cluster, Topic, leaderless_note
from podwave.adapters.kafka.reader import read_between
from podwave.adapters.kafka.sink import SERIAL_HEADER
from podwave.adapters.ports import Partition
from podwave.adapters.sql import positions
from podwave.adapters.sql.database import Database
from podwave.adapters.wire.encoding import Outgoing

_LAST_MESSAGES = 20  # the very last may be a repeat of an old one
_FRESH_START = (
    "Give it new topics (--topics, --commands-topic, --notices-topic) and a new --group, or it would take in the"
    " other database's stock and orders. Only if it is to replace one that was lost, see the runbook"
)


class Break(NamedTuple):
    kind: str  # as `podwave recover --accept` names it
    subject: str
    text: str
    is_new_database: bool = False


class TopicMissing(Unavailable):
    """A broker that has just started knows no topics for a moment. So this is an outage until it lasts."""

    def __init__(self, name: str) -> None:
        super().__init__(f"Kafka does not list the topic {name}")
        self.if_it_lasts = _deleted(name)


def require_the_same_topics(cluster: Cluster, database: Database, stored_ids: Mapping[str, str]) -> dict[str, Topic]:
    topics = cluster.topics()
    for name in cluster.settings.all_topics:
        if name in stored_ids and name not in topics:
            raise TopicMissing(name)
    refuse(list(_recreated_topics(cluster.settings.all_topics, topics, stored_ids)))
    gained = {name: topic.topic_id for name, topic in topics.items() if stored_ids.get(name) == ""}
    if any(gained.values()):
        positions.note_topic_ids(database, gained)
    return topics


def require_no_break(cluster: Cluster, database: Database, *, read_outputs: bool = True) -> dict[str, Topic]:
    """For a worker, which can wait to see whether a topic is really gone."""
    topics = require_the_same_topics(cluster, database, positions.read(database).topic_ids)
    refuse(find_breaks(cluster, database, topics, read_outputs=read_outputs))
    return topics


def starting_offsets(cluster: Cluster, database: Database, partitions: Collection[Partition]) -> dict[Partition, int]:
    """The stored offsets. A partition that is new to the database is read from its start."""
    topics = require_no_break(cluster, database, read_outputs=False)
    topic_ids = {name: topic.topic_id for name, topic in topics.items()}
    positions.register(database, cluster.first_offsets(partitions), topic_ids)
    stored = positions.read(database).offsets
    return {partition: stored[partition] for partition in partitions}


def refuse(breaks: list[Break]) -> None:
    if new := [found for found in breaks if found.is_new_database]:
        raise Diverged(f"{new[0].text}. {_FRESH_START}")
    if breaks:
        kinds = " ".join(f"--accept {kind}" for kind in dict.fromkeys(found.kind for found in breaks))
        raise Diverged(f"{breaks[0].text}. To go on, see the runbook and run `podwave recover {kinds}`")


def refuse_going_back(earlier: positions.Positions, later: positions.Positions) -> None:
    if any(later.offsets.get(partition, -1) < offset for partition, offset in earlier.offsets.items()):
        refuse([Break("restored", "", "the database's offsets went back, as if it was restored from a backup")])


def find_breaks(
    cluster: Cluster, database: Database, topics: Mapping[str, Topic], *, read_outputs: bool = True
) -> list[Break]:
    if note := leaderless_note(topics):
        raise Unavailable(note)
    # Other workers move on meanwhile. So read what must be lower first, and what must be higher last.
    partitions = [
        partition for name in cluster.settings.topics if name in topics for partition in topics[name].partitions
    ]
    firsts = cluster.first_offsets(partitions)
    read_before = cluster.group_offsets()
    sent = list(own_messages(cluster, _LAST_MESSAGES)) if read_outputs else []
    stored = positions.read(database)
    ends = cluster.end_offsets(partitions)

    breaks = list(_recreated_topics(cluster.settings.all_topics, topics, stored.topic_ids))
    recreated = {found.subject for found in breaks}
    for partition in partitions:
        if partition.topic in recreated:
            continue
        offset, name = stored.offsets.get(partition), str(partition)
        if offset is not None and offset < firsts[partition]:
            text = f"retention has removed offsets {offset} to {firsts[partition] - 1} of {name}, which were never read"
            breaks.append(Break("retention", name, text))
        elif offset is not None and offset > ends[partition]:
            text = f"{name} ends at offset {ends[partition]}, before the stored {offset}: it was truncated or recreated"
            breaks.append(Break("recreated", partition.topic, text))
        elif (read := read_before.get(partition, 0)) > (firsts[partition] if offset is None else offset):
            text = f"the group has read {name} up to offset {read}, but the database knows only of {offset or 0}"
            breaks.append(_behind(stored, name, text))
    for name in sorted({m.warehouse for m in sent if m.serial > stored.outbox_serials.get(m.warehouse, 0)}):
        text = f"Kafka holds messages for warehouse {name!r} that the database does not know"
        breaks.append(_behind(stored, name, text))
    return breaks


def _behind(stored: positions.Positions, subject: str, text: str) -> Break:
    """A database that a worker has ever run on knows its topics."""
    is_new = not stored.topic_ids
    return Break("restored", subject, f"{text}: it {'is new' if is_new else 'was restored from a backup'}", is_new)


def own_messages(cluster: Cluster, last: int | None = None) -> Iterator[Outgoing]:
    """What podwave has sent: all that Kafka still holds, or the `last` few of each partition."""
    settings, topics = cluster.settings, cluster.topics()
    channels = {name: channel for channel, name in settings.out_topics.items() if name in topics}
    partitions = [partition for name in channels for partition in topics[name].partitions]
    starts, ends = cluster.first_offsets(partitions), cluster.end_offsets(partitions)
    if last:
        starts = {partition: max(start, ends[partition] - last) for partition, start in starts.items()}
    for record in read_between(settings, starts, ends):
        if (serial := dict(record.headers).get(SERIAL_HEADER)) and record.value and record.partition:
            yield Outgoing(
                json.loads(record.value)["warehouse"], int(serial), channels[record.partition.topic], record.value
            )


def _recreated_topics(names: list[str], topics: Mapping[str, Topic], stored_ids: Mapping[str, str]) -> Iterator[Break]:
    """Older ZooKeeper clusters give no ids, and their topics gain them in an upgrade."""
    for name in names:
        if name in stored_ids and name not in topics:
            yield _deleted(name)
        elif stored_ids.get(name) and topics[name].topic_id not in ("", stored_ids[name]):
            yield Break("recreated", name, f"the topic {name} was deleted and recreated")


def _deleted(name: str) -> Break:
    return Break("recreated", name, f"the topic {name} was deleted")
