"""No command does lasting harm to a live site's topics by accident."""

import json
import re
from contextlib import closing
from pathlib import Path

import sqlalchemy as sa
from kafka import TopicPartition

from podwave.adapters.kafka.cluster import Cluster
from podwave.adapters.kafka.sink import CONTENT_TYPE
from servers.deployment import Site
from servers.processes import wait_until
from tests.support.bench import event, lines
from tests.support.commands import as_log, documents, failure, podwave
from tests.support.releases import unpacked

PLAYED = b"1 order: 1 picked. 1 pod move, 1 pick.\n"


def day(warehouse):
    return [
        event("stock.counted", "1", 0, warehouse, pod="P", sku="mug", quantity=5),
        event("station.opened", "2", 0, warehouse, station="ST", slots=1),
        event("order.created", "3", 0, warehouse, order="A", lines=lines(mug=2)),
    ]


def simulate(site, warehouse, *flags, status=0):
    log = as_log(each | {"source": "trial"} for each in day(warehouse))
    return podwave("simulate", "-", *site.kafka_flags, "--speed", 100, *flags, stdin=log, status=status)


def test_the_simulator_keeps_away_from_a_live_site(site):
    site.start()
    site.produce(*day("leeds"))
    site.wait_for("pod.move")
    servers, *topics = site.kafka_flags[1:]
    shell = {"PODWAVE_KAFKA": servers, "PODWAVE_WAREHOUSE": "trial"}
    assert "may serve a live site: warehouse 'leeds'" in failure("simulate", *topics, env=shell)
    for warehouse, *flags in (["leeds"], ["default"], ["trial", "--warehouse", "leeds"], ["leeds", "--no-fleet"]):
        assert b"may serve a live site" in simulate(site, warehouse, *flags, status=1).stderr
    assert len(site.records(site.kafka.topics)) == 3

    assert simulate(site, "trial").stdout == simulate(site, "leeds", "--warehouse", "two").stdout == PLAYED
    assert simulate(site, "default", "--not-live").stdout == PLAYED
    assert site.rows("SELECT quantity FROM stock WHERE warehouse = 'leeds'") == [(5,)]
    assert sum(CONTENT_TYPE not in record.headers for record in site.records(site.kafka.topics)) == 3


def test_the_simulator_knows_a_live_warehouse_whose_events_have_gone(site):
    site.start()
    site.produce(*day("leeds"))
    site.wait_for("pod.move")
    with site.admin() as admin:
        admin.delete_records({TopicPartition(site.kafka.topics[0], number): -1 for number in range(2)})
    assert b"warehouse 'leeds' may be live" in simulate(site, "leeds", status=1).stderr
    assert {json.loads(record.value)["type"] for record in site.records(site.kafka.topics)} == {"worker.ping"}


def test_a_worker_with_other_topics_may_not_take_the_commands_of_running_ones(site, url):
    site.url = url
    first = site.start()
    first.wait_for("worker.ready")
    assert "`podwave run` has used" in failure("replay", "-", "--database", site.url)
    name = f"{site.kafka.group}.trial"
    other = "--group", name, "--topics", name, "--commands-topic", f"{name}.commands"
    assert f"workers of the group {site.kafka.group} are using the database" in failure("run", *site.flags, *other)
    first.stop()
    site.start(*other).wait_for("worker.ready")


def test_watch_leaves_the_workers_group_alone(site):
    site.produce({"id": "1"}, topic=site.kafka.commands_topic)
    assert podwave("watch", *site.kafka_flags, "--from-start", "--count", 1).stdout
    with closing(Cluster(site.kafka)) as cluster:
        assert cluster.group_offsets() == {}


def test_send_refuses_an_export_any_part_of_one_and_a_file_that_is_cut_short(site):
    export = unpacked("0006", "postgres-export.jsonl")
    confirmations = b"\n".join(line for line in export.splitlines() if b"pick.confirmed" in line)
    for log in (export, confirmations):
        assert "This is from an export" in failure("send", "-", *site.kafka_flags, stdin=log)
    assert "nothing was sent. line 3" in failure("send", "-", *site.kafka_flags, stdin=as_log(day("leeds"))[:-20])
    assert not site.records(site.kafka.topics)


def test_a_send_that_fails_halfway_can_be_finished_without_doubling_anything(site, tmp_path):
    name = f"{site.kafka.group}.small"
    with site.admin() as admin:
        admin.create_topics({name: {"configs": {"max.message.bytes": "100"}}}, wait_for_metadata=True)
    log = as_log([{"type": "stock.adjusted", "data": {"pod": "P", "sku": "mug", "delta": 5}}])
    said = failure("send", "-", *site.kafka_flags, "--topics", name, stdin=log, env={"TMPDIR": str(tmp_path)})
    copy = Path(re.search(r"To finish, send (\S+),", said)[1])
    for _ in range(2):
        podwave("send", copy, *site.kafka_flags)
    first, second = site.records(site.kafka.topics)
    assert first.value == second.value == copy.read_bytes().strip()
    assert first.headers == [CONTENT_TYPE] and json.loads(first.value)["source"] == "podwave/send"


def test_a_dead_letter_goes_to_no_other_site_and_repeats_nothing_that_is_forgotten(site, kafka, postgres, tmp_path):
    added = event("stock.adjusted", "1", pod="P", sku="mug", delta=5)
    site.produce(json.dumps([added, event("pick.confirmed", "2", pick="K9", quantity=1)]).encode())
    site.start().wait_for("event.rejected")
    [letter] = [each["letter"] for each in documents(podwave("dead-letters", "list", "--database", site.url).stdout)]
    with Site(kafka, postgres, tmp_path) as other:
        said = failure("dead-letters", "resend", letter, *other.kafka_flags, "--database", site.url)
        assert "no worker of the database" in said and not other.records(other.kafka.topics)

    with site.database.writing() as connection:
        connection.execute(sa.text("UPDATE warehouses SET pruned_us = (SELECT time_us + 1 FROM dead_letters)"))
    assert "older than --keep" in failure("dead-letters", "resend", letter, *site.flags)
    assert site.rows("SELECT settled_us FROM dead_letters") == [(None,)]
    podwave("dead-letters", "resend", letter, "-", *site.flags, stdin=as_log([added | {"id": "3"}]))
    wait_until(lambda: site.rows("SELECT quantity FROM stock") == [(10,)], "the mended event")
