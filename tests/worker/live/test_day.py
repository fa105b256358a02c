import json

from kafka import KafkaProducer

from benchmarks import groceries
from podwave.domain.contract.times import read_time_us
from podwave.simulator.day import built_in_day
from podwave.simulator.settings import FloorSettings
from servers.deployment import PODWAVE
from stress import checker, rigged
from tests.support.bench import event, lines, picks_in
from tests.support.commands import as_log, podwave


def test_a_day_with_a_restart_halfway_loses_and_doubles_nothing(site):
    first = site.start()
    first.wait_for("worker.ready")
    floor = FloorSettings(failed_moves=0.03, blocked_pods=0.02, short_picks=0.02, repeats=0.05)
    finish = site.play(built_in_day(orders=150), floor, speed=300)
    first.wait_for("order.closed", 75)
    first.stop()
    second = site.start("--seed", 5)
    simulation = finish()
    second.stop()

    assert len(second.logged("order.closed")) > 20
    assert checker.check(site, simulation)["repeated messages"] == 0
    checker.check_that_the_export_repeats_the_day(site)


def test_a_day_of_groceries_with_a_kill(site):
    fefo = "--fefo", 7 * groceries.DAY_S / 100  # the simulator squeezes expiry times too
    first = site.start(*fefo, "--http", 0)
    first.wait_for("worker.ready")
    finish = site.play(groceries.grocery_day(120, "rolling", seed=1), groceries.FLOOR, speed=100)
    first.wait_for("order.closed", 40)
    assert "First to expire" in first.get("/")[1]
    first.kill()
    second = site.start(*fefo)
    history = finish().floors["site"].history
    second.stop()

    checker.check(site, finish())
    checker.check_that_the_export_repeats_the_day(site)
    assert history.requested_moves and history.turns
    assert not site.rows("SELECT visit FROM visits WHERE closed_us IS NULL")
    [(recalled_us,)] = site.rows("SELECT clock_us FROM journal WHERE type = 'stock.blocked'")
    unusable_us = dict(site.rows("SELECT lot, min(expires_us) FROM stock GROUP BY lot"))
    unusable_us[groceries.RECALLED_LOT] = recalled_us
    for message in site.messages():
        for pick in picks_in([message]):
            assert read_time_us(message["time"]) <= unusable_us[pick["lot"]]


def test_every_form_of_record_is_read_and_bad_ones_do_not_stop_the_partition(site):
    topic, ping = site.kafka.topics[0], lambda name: json.dumps({"id": name, "type": "worker.ping"}).encode()
    for codec in ("gzip", "snappy", "lz4", "zstd"):
        producer = KafkaProducer(bootstrap_servers=site.kafka.servers, compression_type=codec)
        producer.send(topic, ping(codec).ljust(2_000), b"k").get(30)
        producer.close()
    producer = KafkaProducer(bootstrap_servers=site.kafka.servers, transactional_id=site.kafka.group)
    producer.init_transactions()
    for name, end in (("aborted", producer.abort_transaction), ("committed", producer.commit_transaction)):
        producer.begin_transaction()
        producer.send(topic, ping(name), b"k").get(30)
        end()
    producer.close()
    site.produce(None, b"\xff", b"\0\0\0\0\1" + ping("registry"))
    site.produce(b"{}", headers=[("ce_id", b"binary"), ("ce_type", b"worker.ping")])

    site.start()
    pongs = [message["data"]["ping"] for message in site.wait_for("worker.pong", 7)]
    assert pongs == ["gzip", "snappy", "lz4", "zstd", "committed", "registry", "binary"]
    assert [message["data"]["position"].split(":")[0] for message in site.messages("event.rejected")] == [topic] * 2


def test_the_simulate_command_plays_a_log_to_its_end(site):
    site.start()
    log = [
        event("stock.counted", "1", pod="P", sku="mug", quantity=5),
        event("station.opened", "2", station="ST", slots=4),
        event("order.created", "3", order="A", lines=lines(mug=2)),
        event("order.created", "4", order="B", lines=lines(jug=1)),
    ]
    done = podwave("simulate", "-", *site.kafka_flags, "--speed", 100, stdin=as_log(log))
    assert done.stdout == b"2 orders: 1 picked, 1 left waiting. 1 pod move, 1 pick.\n"
    again = podwave("simulate", "-", *site.kafka_flags, stdin=as_log(log), status=1)
    assert b"has been played in warehouse 'default' before" in again.stderr
    elsewhere = podwave("simulate", "-", *site.kafka_flags, "--speed", 100, "--warehouse", "two", stdin=as_log(log))
    assert elsewhere.stdout == done.stdout


def test_the_simulator_leaves_other_warehouses_alone(site):
    def day(warehouse):
        return [
            event("stock.counted", "1", 0, warehouse, pod="P", sku="mug", quantity=5),
            event("station.opened", "2", 0, warehouse, station="ST", slots=1),
            event("order.created", "3", 0, warehouse, order="A", lines=lines(mug=2)),
        ]

    worker = site.start()
    worker.wait_for("worker.ready")
    finish = site.play([*day("trial"), event("planning.requested", "4", 400, "trial")], FloorSettings(), speed=100)
    site.wait_for("pod.move")
    site.produce(*day("real"))
    site.wait_for("pod.move", 2)
    assert list(finish().floors) == ["trial"]
    assert site.rows("SELECT quantity FROM stock WHERE warehouse = 'real'") == [(5,)]


def test_the_simulate_command_says_when_no_worker_answers(site):
    simulator = site.spawn([*PODWAVE, "simulate", *site.kafka_flags])
    assert "podwave run" in simulator.wait_for("simulation.no_worker")["note"]


def test_a_worker_answers_while_it_compiles_and_can_be_stopped_then(site, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "empty"))
    site.produce(
        event("stock.counted", "1", pod="P", sku="mug", quantity=1),
        event("order.created", "2", order="A", lines=lines(mug=1)),
        event("station.opened", "3", station="ST", slots=1),
    )
    worker = site.start(program=rigged.program("compiling"))
    site.wait_for("pod.move")
    worker.stop()
    assert worker.logged("planner.compiling") and not worker.logged("planner.compiled")
