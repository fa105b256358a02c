"""Checking that Kafka and the database still continue each other, before any event is read."""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from podwave.adapters.errors import Diverged
from podwave.adapters.kafka.cluster import Cluster, Topic
from podwave.adapters.ports import Partition
from podwave.adapters.sql import positions
from podwave.adapters.sql.database import Database


class Break(NamedTuple):
    kind: str  # as `podwave recover --accept` names it
    subject: str
    text: str


def starting_offsets(cluster: Cluster, database: Database, partitions: Collection[Partition]) -> dict[Partition, int]:
    """The stored offsets. A partition that is new to the database is read from its start."""
    refuse(find_breaks(cluster, database))
    topic_ids = {name: topic.topic_id for name, topic in cluster.topics().items()}
    positions.register(database, cluster.first_offsets(partitions), topic_ids)
    stored = positions.read(database).offsets
    return {partition: stored[partition] for partition in partitions}


def refuse(breaks: list[Break]) -> None:
    if breaks:
        kinds = " ".join(f"--accept {kind}" for kind in dict.fromkeys(found.kind for found in breaks))
        raise Diverged(f"{breaks[0].text}. To go on, see the runbook and run `podwave recover {kinds}`")


def find_breaks(cluster: Cluster, database: Database) -> list[Break]:
    # Other workers move on meanwhile. So read what must be lower first, and what must be higher last.
    topics = cluster.topics()
    partitions = [
        partition for name in cluster.settings.topics if name in topics for partition in topics[name].partitions
    ]
    firsts = cluster.first_offsets(partitions)
    stored = positions.read(database)
    ends = cluster.end_offsets(partitions)

    breaks = list(recreated_topics(cluster.settings.all_topics, topics, stored.topic_ids))
    recreated = {found.subject for found in breaks}
    for partition in partitions:
        if partition.topic in recreated:
            continue
        offset, name = stored.offsets.get(partition), f"{partition.topic}:{partition.number}"
        if offset is not None and offset < firsts[partition]:
            text = f"retention has removed offsets {offset} to {firsts[partition] - 1} of {name}, which were never read"
            breaks.append(Break("retention", name, text))
        elif offset is not None and offset > ends[partition]:
            text = f"{name} ends at offset {ends[partition]}, before the stored {offset}: it was truncated or recreated"
            breaks.append(Break("recreated", partition.topic, text))
    return breaks


def recreated_topics(names: list[str], topics: Mapping[str, Topic], stored_ids: Mapping[str, str]) -> Iterator[Break]:
    for name in names:
        if name in stored_ids and name not in topics:
            yield Break("recreated", name, f"the topic {name} was deleted")
        elif name in stored_ids and topics[name].topic_id != stored_ids[name]:
            yield Break("recreated", name, f"the topic {name} was deleted and recreated")
