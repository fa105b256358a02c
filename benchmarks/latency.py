"""How soon a picker is answered, beside a bare relay: python -m benchmarks.load latency one-step"""

import io
import itertools
import json
import multiprocessing
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from random import Random
from statistics import median, quantiles

import confluent_kafka
import psycopg
from confluent_kafka import Consumer, Producer
from kafka import TopicPartition

from benchmarks import traffic
from benchmarks.common import print_table, timed
from podwave.adapters.files.logfile import StreamSink
from podwave.adapters.kafka import clients
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.kafka.sink import send_all
from podwave.adapters.ports import Delivery, Partition, Poll
from podwave.adapters.sql import positions
from podwave.adapters.sql.store.stores import SqlStore
from podwave.adapters.wire.encoding import to_line
from podwave.domain.contract.rules import Rules
from podwave.worker.clocks import WallClock
from podwave.worker.loop import Worker
from servers.deployment import Site

NewSite = Callable[..., Site]
EVENTS_PER_S, LATENCY_S, PODS = 200, 60, 2_500
STATIONS = 30
SINGLE_STEPS = 2_000


def latencies_ms(site: Site, pods: int) -> list[float]:
    """Confirms a pick in every tenth event. A move's last pick must be answered by a command for that move.

    Each pod is reported to have arrived soon after it is called, as a fleet would report it.
    """
    random, open_picks, on_their_way, asked_s, waits_ms = Random(2), deque(), deque(), {}, []
    with closing(_reader_of_commands(site)) as reader:
        producer, started_s = Producer({"bootstrap.servers": site.kafka.servers, "linger.ms": 0}), time.perf_counter()
        for number in range(EVENTS_PER_S * LATENCY_S):
            while True:
                if record := reader.poll(max(0, started_s + number / EVENTS_PER_S - time.perf_counter())):
                    data = json.loads(record.value())["data"]
                    if data.get("move") in asked_s:
                        waits_ms.append(1_000 * (time.perf_counter() - asked_s.pop(data["move"])))
                    on_their_way += [data["move"]] if "priority" in data else []
                    open_picks += [(data["move"], pick) for pick in data.get("picks", ())]
                else:
                    break
            if number % 10 == 0 and open_picks:
                move, pick = open_picks.popleft()
                document = traffic.event(
                    "site", "pick.confirmed", pick["pick"], pick=pick["pick"], quantity=pick["quantity"]
                )
                if all(other != move for other, _ in open_picks):
                    asked_s[move] = time.perf_counter()
            elif number % 10 == 5 and on_their_way:
                move = on_their_way.popleft()
                document = traffic.event("site", "pod.arrived", move, move=move)
            elif number % 20 == 1:
                document = traffic.order("site", f"N{number}", random, pods)
            else:
                place = {"pod": f"P{random.randrange(pods)}", "sku": f"S{random.randrange(2 * pods)}"}
                document = traffic.event("site", "stock.adjusted", f"a{number}", delta=1, **place)
            topic, key, value, *_ = traffic.record(site, document)
            producer.produce(topic, value, key)
            producer.poll(0)
        producer.flush()
    return waits_ms


def _reader_of_commands(site: Site) -> Consumer:
    """With Confluent's compiled client, as the events are sent. In Python, the load would take over half a core."""
    reader, topic = (
        Consumer({"bootstrap.servers": site.kafka.servers, "group.id": "latency"}),
        site.kafka.commands_topic,
    )
    numbers = reader.list_topics(topic).topics[topic].partitions
    reader.assign([confluent_kafka.TopicPartition(topic, number, 0) for number in numbers])
    return reader


def relay(kafka: KafkaSettings, url: str) -> None:
    """Consume, insert, commit, produce. It answers each confirmed pick with another."""

    def ask_for_a_pick() -> None:
        data = {"move": "M", "picks": [{"pick": f"K{next(numbers)}", "quantity": 1}]}
        send_all(producer, kafka, [(kafka.commands_topic, b"site", json.dumps({"data": data}).encode(), (), None)])

    numbers, consumer = itertools.count(), clients.consumer(kafka, in_group=False)
    with clients.producer(kafka) as producer, psycopg.connect(url) as connection:
        connection.execute(traffic.BARE_TABLE)
        consumer.assign([TopicPartition(t, n) for t in kafka.topics for n in consumer.partitions_for_topic(t)])
        consumer.seek_to_beginning()
        ask_for_a_pick()
        while True:
            documents = [json.loads(each.value) for records in consumer.poll(200).values() for each in records]
            if documents:
                connection.cursor().executemany(traffic.BARE_INSERT, list(map(traffic.bare_row, documents)))
                connection.commit()
            if any(each["type"] == "pick.confirmed" for each in documents):
                ask_for_a_pick()


def relay_latencies_ms(site: Site) -> list[float]:
    process = multiprocessing.get_context("spawn").Process(target=relay, args=(site.kafka, site.url))
    process.start()
    try:
        time.sleep(5)
        return latencies_ms(site, PODS)
    finally:
        process.kill()
        process.join()


def latency(new_site: NewSite) -> None:
    def measures(waits_ms: list[float]) -> tuple[float, float]:
        return median(waits_ms), quantiles(waits_ms, n=100)[-1]

    def row(refill: str | None) -> list[object]:
        waits_ms, rounds = bare_ms, ""
        if refill:
            with new_site() as site:
                traffic.seconds_to_take_in(
                    site, list(traffic.site_events(PODS, 5_000 + 12 * STATIONS, refill=refill, stations=STATIONS))
                )
                site.wait_for("pod.move", 2 * STATIONS)
                waits_ms = latencies_ms(site, PODS)
                rounds = str(len(site.workers[-1].logged("planning.round")))
        pairs = zip(measures(waits_ms), measures(bare_ms), strict=True)
        return [
            refill or "bare relay",
            len(waits_ms),
            rounds,
            *(f"{own:.0f} ms, {own / bare:.1f}" for own, bare in pairs),
        ]

    with new_site() as site:
        bare_ms = relay_latencies_ms(site)
    header = ["refill", "answers", "plans", "median, and to the relay's", "p99, and to the relay's"]
    print_table("From a confirmed pick to the next command", header, map(row, (None, "batch", "rolling")))


def one_step(new_site: NewSite) -> None:
    """In this process, without Kafka. The two take turns, since a shared machine's speed drifts."""
    partition, steps_s, inserts_s = Partition("stock", 0), [], []
    counts = list(traffic.site_events(PODS, 0, stations=0))

    def insert(document: dict) -> None:
        connection.execute(traffic.BARE_INSERT, traffic.bare_row(document))
        connection.commit()

    with new_site() as site, psycopg.connect(site.url) as connection:
        connection.execute(traffic.BARE_TABLE)
        positions.register(site.database, {partition: 0}, {})
        worker = Worker(SqlStore(site.database), StreamSink(io.BytesIO()), Rules(), WallClock())
        worker.step(Poll([Delivery(to_line(each), line) for line, each in enumerate(counts)]))
        for offset, count in enumerate(counts[:SINGLE_STEPS]):
            place = {"pod": count["data"]["pod"], "sku": count["data"]["sku"]}
            document = traffic.event("site", "stock.adjusted", f"a{offset}", delta=1, **place)
            steps_s.append(timed(worker.step, Poll([Delivery(to_line(document), offset, partition)]))[1])
            inserts_s.append(timed(insert, document)[1])
    step_ms, insert_ms = 1_000 * median(steps_s), 1_000 * median(inserts_s)
    row = [f"{step_ms:.2f} ms", f"{insert_ms:.2f} ms", f"{step_ms / insert_ms:.1f}"]
    print_table("A step for one stock.adjusted", ["step", "a bare insert and commit", "ratio"], [row])
