"""Keeping a simulated day away from a real site. Its picks would count, and robots would carry its moves out."""

from collections import Counter
from collections.abc import Iterator, Set
from contextlib import closing

from podwave.adapters.errors import PodwaveError
from podwave.adapters.kafka.cluster import Cluster
from podwave.adapters.kafka.reader import read_between
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.ports import Delivery
from podwave.adapters.wire.decoding import Incoming
from podwave.adapters.wire.reading import EventReader
from podwave.domain.contract.events import WorkerPing

SIMULATED_HEADER = ("podwave-simulated", b"true")
WHAT_TO_DO = (
    "Use a Kafka of its own, such as that of `make stack`. If the fleet and the WMS heed only their own warehouse,"
    " name a new one with --warehouse. If nothing here is real, give --not-live"
)

_RECORDS_A_PARTITION = 5_000
_FLEET_TYPES = ("place.opened", "place.closed", "pod.placed", "pod.arrived", "move.failed", "fleet.counted")


def look(kafka: KafkaSettings, warehouses: Set[str], *, has_fleet: bool, may_share: bool) -> dict[str, int]:
    """Raises if another sender is at work in these warehouses or, unless they `may_share` the topics, in any.

    For each of them that has not been simulated before, returns the number of pings that it has had.
    """
    pings, simulated, reader = Counter[str](), set(), EventReader()
    for record in _latest_records(kafka):
        for event in reader.read(record):
            if not isinstance(event, Incoming) or (may_share and event.warehouse not in warehouses):
                continue
            if isinstance(event.data, WorkerPing):
                pings[event.warehouse] += 1
            elif SIMULATED_HEADER in record.headers:
                simulated.add(event.warehouse)
            elif has_fleet or event.data.type not in _FLEET_TYPES:
                raise PodwaveError(
                    f"Kafka at {kafka.servers} may serve a live site: warehouse {event.warehouse!r} has events that"
                    f" are not simulated, such as {event.data.type} at {record.position}. {WHAT_TO_DO}"
                )
    return {name: pings[name] for name in warehouses - simulated}


def _latest_records(kafka: KafkaSettings) -> Iterator[Delivery]:
    with closing(Cluster(kafka)) as cluster:
        topics = cluster.topics()
        partitions = [partition for name in kafka.topics if name in topics for partition in topics[name].partitions]
        firsts, ends = cluster.first_offsets(partitions), cluster.end_offsets(partitions)
    starts = {partition: max(first, ends[partition] - _RECORDS_A_PARTITION) for partition, first in firsts.items()}
    return read_between(kafka, starts, ends)
