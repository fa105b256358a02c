"""The events of a large site, and two plain ways of storing them to compare with."""

import json
import time
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from random import Random

import psycopg
from kafka import TopicPartition

from podwave.adapters.kafka import clients
from podwave.adapters.kafka.sink import send_all
from servers.deployment import Site, WorkerProcess
from servers.processes import wait_until

SKUS_PER_POD, STATIONS = 8, 10
BARE_TABLE = "CREATE TABLE bare (id text PRIMARY KEY, type text, data jsonb)"
BARE_INSERT = "INSERT INTO bare VALUES (%s, %s, %s)"


def event(warehouse: str, kind: str, event_id: str, **data: object) -> dict:
    return {"specversion": "1.0", "id": event_id, "source": "wms", "type": kind, "warehouse": warehouse, "data": data}


def order(warehouse: str, name: str, random: Random, pods: int) -> dict:
    skus = random.sample(range(2 * pods), random.choice((1, 1, 2, 3)))
    return event(warehouse, "order.created", name, order=name, lines=[{"sku": f"S{n}", "quantity": 1} for n in skus])


def site_events(
    pods: int, orders: int, warehouse: str = "site", refill: str = "batch", stations: int = STATIONS
) -> Iterator[dict]:
    """The stations, and then counts and orders mixed. Each SKU is in four pods."""
    random = Random(1)
    for number in range(stations):
        yield event(warehouse, "station.opened", f"ST{number}", station=f"ST{number}", slots=12, refill=refill)
    skus = [sku for _ in range(4) for sku in random.sample(range(2 * pods), 2 * pods)]
    for pod in range(pods):
        for sku in dict.fromkeys(skus[pod * SKUS_PER_POD : (pod + 1) * SKUS_PER_POD]):
            yield event(warehouse, "stock.counted", f"{pod}-{sku}", pod=f"P{pod}", sku=f"S{sku}", quantity=50)
        for number in range(pod * orders // pods, (pod + 1) * orders // pods):
            yield order(warehouse, f"O{number}", random, pods)


def record(site: Site, document: dict) -> tuple:
    topic = site.kafka.topics[{"order": 0, "stock": 1}.get(document["type"].partition(".")[0], 2)]
    return topic, document["warehouse"].encode(), json.dumps(document).encode(), (), None


def produce(site: Site, documents: list[dict]) -> None:
    with clients.producer(site.kafka) as producer:
        for start in range(0, len(documents), 10_000):
            send_all(producer, site.kafka, [record(site, each) for each in documents[start : start + 10_000]])


def start(site: Site, *flags: object) -> WorkerProcess:
    return site.start(*flags, settings=())


def seconds_to_take_in(site: Site, documents: list[dict], workers: int = 1, *flags: object) -> float:
    """The events are there first. Timed by the journal's clock, from the first step's start to the last commit."""
    produce(site, documents)
    for _ in range(workers):
        start(site, *flags)
    read = partial(site.rows, "SELECT sum(next_offset) FROM offsets")
    wait_until(lambda: read()[0][0] == len(documents), "the intake", 900, 0.1)
    ended_s = time.time()
    return ended_s - site.rows("SELECT min(clock_us) FROM journal WHERE serial = 1")[0][0] / 1e6


def bare_row(document: dict) -> tuple[str, str, str]:
    return document["id"], document["type"], json.dumps(document["data"])


def bare_rate(site: Site, count: int, *, in_bulk: bool) -> float:
    """Events a second that are consumed, parsed and inserted: a poll at a time, or in a transaction each."""
    with closing(clients.consumer(site.kafka, in_group=False)) as consumer, psycopg.connect(site.url) as connection:
        connection.execute(BARE_TABLE)
        partitions = [TopicPartition(t, n) for t in site.kafka.topics for n in consumer.partitions_for_topic(t)]
        consumer.assign(partitions)
        for partition in partitions:
            consumer.seek(partition, 0)
        started_s, done = time.perf_counter(), 0
        while done < count:
            documents = [json.loads(each.value) for records in consumer.poll(500).values() for each in records]
            rows = [bare_row(each) for each in documents][: count - done]
            for group in [rows] if in_bulk else ([row] for row in rows):
                connection.cursor().executemany(BARE_INSERT, group)
                connection.commit()
            done += len(rows)
        seconds = time.perf_counter() - started_s
        connection.execute("DROP TABLE bare")
    return count / seconds
