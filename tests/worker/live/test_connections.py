"""Outages and PgBouncer, on servers that these tests may stop and set up."""

import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psycopg

from podwave.adapters.kafka import clients
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.simulator.day import built_in_day
from servers.brokers import LocalKafka
from servers.deployment import Site
from servers.pgbouncer import LocalPgBouncer
from servers.postgres import LocalPostgres
from servers.processes import wait_until
from stress import checker, rigged, soak
from tests.support.bench import event, lines
from tests.support.commands import podwave
from tests.support.relay import dropping_commits


def open_files(worker):
    return len(list(Path(f"/proc/{worker.process.pid}/fd").iterdir()))


def test_a_worker_sits_out_an_outage_of_either_server(tmp_path):
    with LocalKafka() as broker, LocalPostgres() as postgres, Site(broker.address, postgres.url, tmp_path) as site:
        worker = site.start("--http", 0, "--kafka-option", "request_timeout_ms=4000")
        site.produce(event("station.opened", "s", station="ST", slots=9, refill="rolling"))
        site.produce(event("stock.counted", "c", pod="P", sku="mug", quantity=9))
        worker.wait_for("worker.ready")
        files_before = open_files(worker)
        for count, server in enumerate((postgres, broker), 1):
            order = event("order.created", f"o{count}", order=count, lines=lines(mug=1))
            assert worker.get("/readyz")[0] == 200
            server.stop()
            if server is postgres:
                site.produce(order)
            worker.wait_for("worker.outage", count)
            assert [worker.get(path)[0] for path in ("/readyz", "/healthz", "/metrics")] == [503, 200, 200]
            server.start()
            site.database.engine.dispose()
            worker.wait_for("worker.recovered", count)
            site.produce(order)
            site.wait_for("batch.release", count)
        assert len(worker.logged("worker.outage")) == 2
        assert open_files(worker) <= files_before + 5, "the failed attempts left clients behind"
        assert [len(message["data"]["orders"]) for message in site.messages("batch.release")] == [1, 1]


def test_a_connection_that_drops_during_a_commit_loses_and_doubles_nothing(site):
    drops = []
    with dropping_commits(site.url, drops) as url:
        worker = site.start("--database", url)
        worker.wait_for("worker.ready")
        finish = site.play(built_in_day(orders=60), soak.FAULTY_FLOOR, speed=300)
        for count, lost in enumerate(("request", "answer"), 1):
            drops.append(lost)
            worker.wait_for("worker.recovered", count)
        checker.check(site, finish())
        worker.stop()


def test_two_workers_behind_pgbouncer(site):
    with LocalPgBouncer(site.url) as bouncer:
        podwave("migrate", "--database", bouncer.url)
        workers = [site.start("--database", bouncer.url, program=rigged.program("none")) for _ in range(2)]
        wait_until(lambda: all(worker.logged("worker.ready") for worker in workers), "both workers")
        checker.check(site, site.play(soak.two_warehouses(40, 3), soak.FAULTY_FLOOR, 300, kafka_day=soak.Scattered)())
        assert all(worker.logged("order.closed") and not worker.logged("worker.outage") for worker in workers)


def test_a_silent_address_among_the_brokers_fails_no_start(kafka):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        servers = f"127.0.0.1:{silent.getsockname()[1]},{kafka}"
        for _ in range(8):
            clients.admin(KafkaSettings(servers, options=("bootstrap_timeout_ms=2000",))).close()


def test_monitoring_that_waits_for_a_locked_table_leaves_the_loop_its_connections(site):
    worker = site.start("--http", 0)
    worker.wait_for("worker.ready")
    with psycopg.connect(site.url) as holder, ThreadPoolExecutor(20) as pool:
        holder.execute("LOCK TABLE dead_letters")
        answers = pool.map(worker.get, ["/metrics"] * 19 + ["/"])
        site.produce(event("worker.ping", "meanwhile"))
        site.wait_for("worker.pong")
        assert [status for status, _ in answers] == [200] * 19 + [503]
    assert not worker.logged("worker.outage")
