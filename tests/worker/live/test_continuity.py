"""When Kafka and the database part, the worker stops and names the cause, and `recover` is the way on."""

import time
from collections import Counter

from kafka import KafkaProducer, TopicPartition

from servers.postgres import new_database
from stress import checker, rigged
from tests.support.bench import data_of, event, lines, picks_in, released
from tests.support.commands import failure, podwave


def pongs(site, count):
    return [message["data"]["ping"] for message in site.wait_for("worker.pong", count)]


def stopped_by(worker):
    assert worker.process.wait(120) == 3
    return worker.text().splitlines()[-1]


def test_retention_past_the_stored_offset(site):
    site.produce(event("worker.ping", "read"))
    worker = site.start()
    pongs(site, 1)
    worker.stop()
    site.produce(event("worker.ping", "lost"), event("worker.ping", "kept"))
    with site.admin() as admin:
        admin.delete_records({TopicPartition(*site.records(site.kafka.topics)[0].partition): 2})

    assert "retention has removed offsets 1 to 1" in stopped_by(site.start())
    assert "--accept retention" in failure("recover", *site.flags, "--accept", "restored", status=3)
    podwave("recover", *site.flags, "--accept", "retention")
    site.start()
    assert pongs(site, 2) == ["read", "kept"]


def test_a_topic_that_is_deleted_during_a_rebalance_stops_the_worker(site):
    worker = site.start(program=rigged.program("hurried+rebalancing"))
    worker.wait_for("worker.ready")
    with site.admin() as admin:
        admin.delete_topics([site.kafka.topics[0]])
    assert "was deleted" in stopped_by(worker)


def test_recreated_topics_and_new_partitions(site):
    site.produce(event("worker.ping", "before"))
    worker = site.start(program=rigged.program("hurried"))
    pongs(site, 1)
    names = [site.kafka.topics[0], site.kafka.notices_topic]
    with site.admin() as admin:
        admin.delete_topics(names)
        assert "was deleted" in stopped_by(worker)
        admin.create_topics({name: {"num_partitions": 1} for name in names}, wait_for_metadata=True)
    site.produce(event("worker.ping", "before"), event("worker.ping", "after"))
    assert b"deleted and recreated" in podwave("check", *site.flags, status=1).stdout

    podwave("recover", *site.flags, "--accept", "recreated", "--resend", "1h")
    site.start()
    assert pongs(site, 2) == ["before", "after"]
    with site.admin() as admin:
        admin.create_partitions({names[0]: 3})
    producer = KafkaProducer(bootstrap_servers=site.kafka.servers)
    producer.send(names[0], b'{"id": "new partition", "type": "worker.ping"}', partition=2).get(30)
    producer.close()
    assert pongs(site, 3)[-1] == "new partition"


def test_a_new_database_on_used_topics_is_told_to_get_its_own(site, postgres):
    site.produce(event("worker.ping", "trial"))
    worker = site.start()
    pongs(site, 1)
    worker.stop()
    with new_database(postgres) as url:
        podwave("migrate", "--database", url)
        for advice in (
            stopped_by(site.start("--database", url)),
            podwave("check", *site.flags, "--database", url, status=1).stdout.decode(),
        ):
            assert "it is new" in advice and "new --group" in advice and "--accept" not in advice


def test_a_database_restored_from_an_older_backup(site, postgres):
    def send(kind, event_id, **data):
        site.produce(event(kind, event_id, **data) | {"time": time.time()})

    def run_until(kind, count, *flags):
        worker = site.start(*flags)
        site.wait_for(kind, count)
        worker.stop()

    for sku in "abc":
        send("stock.counted", sku, pod=sku.upper(), sku=sku, quantity=5)
        send("place.opened", sku, place=sku, x=ord(sku), y=5)
        send("pod.placed", sku, pod=sku.upper(), place=sku)
    send("station.opened", "s", station="ST", slots=1)
    send("order.created", "1", order="done", lines=lines(a=1))
    run_until("pod.move", 1)
    site.database.engine.dispose()
    with new_database(postgres, template=site.url) as backup:
        send("pick.confirmed", "k1", pick="K1", quantity=1)
        send("order.created", "2", order="on the wall", lines=lines(b=2, c=2))
        run_until("pod.move", 3)
        send("pick.confirmed", "k2", pick="K2", quantity=2)
        send("order.created", "3", order="pending", lines=lines(a=1))
        restored = "--database", backup

        assert "restored from a backup" in stopped_by(site.start(*restored))
        told = podwave("recover", *site.flags, *restored, "--accept", "restored").stdout.decode()
        assert "order on the wall in slot 1 of ST is handed over" in told
        send("station.opened", "again", station="ST", slots=1)
        run_until("pod.move", 4, *restored)

        [messages] = checker.first_deliveries(site.records(site.kafka.out_topics.values())).values()
        assert released(messages) == ["done", "on the wall", "pending"]
        assert [pick["pick"] for pick in picks_in(messages)] == ["K1", "K2", "K3", "K4"]
        assert {(data["pod"], data["place"]) for data in data_of(messages, "pod.return")} == set(
            zip("ABC", "abc", strict=True)
        )
        kinds = Counter(message["type"] for message in messages)
        assert (kinds["order.closed"], kinds["pod.return"], kinds["pick.stray"], kinds["event.rejected"]) == (
            1,
            3,
            0,
            0,
        )
        assert podwave("stock", *restored).stdout.count(b'"quantity":5') == 1
        assert b'"sku":"b","quantity":3' in podwave("stock", *restored).stdout
        assert b'"K4"' in podwave("replay", "-", "--strict", stdin=podwave("export", *restored).stdout).stdout
