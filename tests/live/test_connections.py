"""Outages, TLS, SASL and PgBouncer, on servers that these tests may stop and set up."""

import subprocess
from pathlib import Path

import pytest
from kafka.admin import ScramMechanism, UserScramCredentialUpsertion

from podwave.simulator.day import built_in_day
from tests.support import checker, rigged, soak
from tests.support.bench import event, lines
from tests.support.brokers import LocalKafka
from tests.support.commands import podwave
from tests.support.live import Site
from tests.support.pgbouncer import LocalPgBouncer
from tests.support.relay import dropping_commits
from tests.support.servers import LocalPostgres, free_port, program, wait_until

pytestmark = pytest.mark.xdist_group("kafka")
PASSWORD = "correct-horse"


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    request = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out ca.pem -days 2 -subj /CN=broker"
    command = [program("openssl", "install OpenSSL"), *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    (folder / "broker.pem").write_text((folder / "key.pem").read_text() + (folder / "ca.pem").read_text())
    return folder / "ca.pem"


@pytest.fixture(scope="module")
def broker(certificate):
    modules, prefix = "org.apache.kafka.common.security", "listener.name.secure"
    settings = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": certificate.with_name("broker.pem"),
        f"{prefix}.sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
        f"{prefix}.plain.sasl.jaas.config": f'{modules}.plain.PlainLoginModule required user_podwave="{PASSWORD}";',
        f"{prefix}.scram-sha-256.sasl.jaas.config": f"{modules}.scram.ScramLoginModule required;",
        f"{prefix}.scram-sha-512.sasl.jaas.config": f"{modules}.scram.ScramLoginModule required;",
    }
    with LocalKafka(listeners={"SECURE": ("SASL_SSL", free_port())}, settings=settings) as broker:
        yield broker


def test_tls_and_each_sasl_mechanism(broker, certificate, postgres, tmp_path):
    with Site(broker.address, postgres, tmp_path) as site:
        with site.admin() as admin:
            for mechanism in (ScramMechanism.SCRAM_SHA_256, ScramMechanism.SCRAM_SHA_512):
                admin.alter_user_scram_credentials(
                    [UserScramCredentialUpsertion("podwave", mechanism, PASSWORD.encode())]
                )
        (tmp_path / "password").write_text(PASSWORD + "\n")
        secure = "--kafka", f"127.0.0.1:{broker.listeners['SECURE'][1]}", "--kafka-security", "SASL_SSL"
        secure += "--kafka-username", "podwave"
        trust, secret = ("--kafka-ca-file", certificate), ("--kafka-password-file", tmp_path / "password")
        for count, mechanism in enumerate(("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"), 1):
            site.produce(event("worker.ping", mechanism))
            worker = site.start(*secure, *trust, *secret, "--kafka-mechanism", mechanism, "--log-level", "debug")
            site.wait_for("worker.pong", count)
            worker.stop()
            assert PASSWORD not in worker.text()

        wrong = podwave("check", *site.flags, *secure, *trust, "--kafka-password", "wrong-horse", status=1)
        assert b"uthenticat" in wrong.stdout and b"wrong-horse" not in wrong.stdout + wrong.stderr
        assert b"certificate" in podwave("check", *site.flags, *secure, *secret, status=1).stdout


def open_files(worker):
    return len(list(Path(f"/proc/{worker.process.pid}/fd").iterdir()))


def test_a_worker_sits_out_an_outage_of_either_server(broker, tmp_path):
    with LocalPostgres() as postgres, Site(broker.address, postgres.url, tmp_path) as site:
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
        checker.check(site, site.play(soak.two_warehouses(40, 3), soak.FAULTY_FLOOR, 300, playback=soak.Scattered)())
        assert all(worker.logged("order.closed") and not worker.logged("worker.outage") for worker in workers)
