"""What the guide tells an integrator to do, done on real servers."""

import json
import os
import re
import subprocess
from pathlib import Path

import psycopg

from podwave.adapters.kafka import clients
from podwave.adapters.kafka.sink import SERIAL_HEADER, send_all
from servers.connect import LocalConnect
from servers.deployment import TOKEN
from servers.postgres import LocalPostgres
from servers.processes import wait_until
from tests.support.commands import documents, failure, podwave

ROOT = Path(__file__).parents[3]
GUIDE = (ROOT / "docs/integration.md").read_text()


class LogicalPostgres(LocalPostgres):
    options = "-c", "wal_level=logical"


def test_the_guides_conversation_is_true(site):
    site.start()
    variables = os.environ | {"GATEWAY": site.start_gateway().address, "TOKEN": TOKEN, "no_proxy": "127.0.0.1"}
    turns = re.findall(r"```sh\n(curl .*?)```.*?```json\n(.*?)```", GUIDE, re.DOTALL)
    assert len(turns) >= 2
    for commands, answers in turns:
        output = subprocess.run(["sh", "-ec", commands], env=variables, capture_output=True, check=True).stdout
        said = json.loads(output.partition(b"}")[2])["messages"]
        assert [{"type": message["type"], "data": message["data"]} for message in said] == documents(answers)
    watched = documents(podwave("watch", *site.kafka_flags, "--from-start", "--count", 4).stdout)
    assert watched[-len(said) :] == said


def test_send_sends_nothing_if_any_event_is_invalid(site):
    log = b'{"type": "worker.ping"}\n{"type": "move.failed", "data": {}}\n'
    assert "nothing was sent. line 2: data.move: is required" in failure("send", "-", *site.kafka_flags, stdin=log)
    slip = b'{"type": "stock.blocked", "data": {"block": "B", "sku": "mug", "lott": "L2"}}'
    assert "did you mean lot?" in failure("send", "-", *site.kafka_flags, stdin=slip)
    assert not site.records(site.kafka.topics)
    done = podwave("send", "-", *site.kafka_flags, "--warehouse", "leeds", stdin=slip.replace(b"lott", b"author"))
    assert b"data.author is not a field" in done.stderr
    assert json.loads(site.records(site.kafka.topics)[0].value)["warehouse"] == "leeds"


def test_watch_merges_the_topics_drops_repeats_and_passes_gaps(site):
    topics = site.kafka.commands_topic, site.kafka.notices_topic
    records = [
        (
            topics[serial % 2],
            b"w",
            json.dumps({"warehouse": "w", "id": serial}).encode(),
            [(SERIAL_HEADER, b"%d" % serial)],
            None,
        )
        for serial in (4, 6, 4, 10, 3, 5, 7)
    ]
    with clients.producer(site.kafka) as producer:
        send_all(producer, site.kafka, records)
    said = documents(podwave("watch", *site.kafka_flags, "--from-start", "--count", 6).stdout)
    assert [message["id"] for message in said] == [3, 4, 5, 6, 7, 10]


def test_an_insert_into_the_example_outbox_ends_in_a_move_and_a_quiet_outbox_holds_no_log_back(site):
    lines = (ROOT / "examples/debezium/connector.properties").read_text().splitlines()
    connector = dict(line.split("=", 1) for line in lines if line[:1].isalpha())
    site.start()
    with LogicalPostgres() as server, psycopg.connect(server.url, autocommit=True) as wms:
        wms.execute((ROOT / "examples/debezium/outbox.sql").read_text())
        connector |= {"database.hostname": "127.0.0.1", "database.port": server.port}
        wms.execute("CREATE ROLE debezium LOGIN REPLICATION; GRANT SELECT ON podwave_outbox TO debezium")
        connector |= {"database.dbname": "postgres"}
        connector["transforms.outbox.route.topic.replacement"] = site.kafka.topics[0]
        connector["heartbeat.interval.ms"] = int(connector["heartbeat.interval.ms"]) // 20
        with LocalConnect(site.kafka.servers, connector):
            wait_until(
                lambda: wms.execute("SELECT 1 FROM pg_replication_slots WHERE active").fetchone(), "Debezium", 180
            )
            wms.execute(re.search(r"```sql\n(.*?)```", GUIDE, re.DOTALL)[1])
            [move] = site.wait_for("pod.move")
            wms.execute("CREATE DATABASE elsewhere")  # the log is the whole server's
            [end] = wms.execute("SELECT pg_current_wal_lsn()").fetchone()
            confirmed = "SELECT 1 FROM pg_replication_slots WHERE confirmed_flush_lsn >= %s"
            wait_until(lambda: wms.execute(confirmed, [end]).fetchone(), "the slot to move on", 90)
    assert len(site.records(site.kafka.topics)) == 3  # no heartbeat is among the events
    assert (move["warehouse"], move["data"]["pod"], move["data"]["picks"][0]["quantity"]) == ("leeds", "P1", 2)
