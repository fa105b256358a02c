import gc
import socket
import threading
from contextlib import closing
from pathlib import Path

import pytest

from podwave.adapters.errors import PodwaveError, Unavailable
from podwave.adapters.kafka import clients
from podwave.adapters.kafka.settings import KafkaSettings


def count_open_files():
    return len(list(Path("/dev/fd").iterdir()))


@pytest.mark.parametrize(
    "connect",
    [
        clients.admin,
        lambda settings: clients.consumer(settings, in_group=True),
        lambda s: clients.producer(s).__enter__(),
    ],
    ids=["admin", "consumer", "producer"],
)
def test_a_client_that_cannot_connect_leaves_no_thread_or_socket_behind(connect, request):
    gc.disable()  # a worker collects seldom, so nothing may be left to the collector
    request.addfinalizer(gc.enable)
    files_before = count_open_files()
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        settings = KafkaSettings(f"127.0.0.1:{unanswered.getsockname()[1]}", options=("bootstrap_timeout_ms=200",))
        before = set(threading.enumerate())
        with pytest.raises(Unavailable):
            connect(settings)
    for thread in set(threading.enumerate()) - before:
        thread.join(5)
        assert not thread.is_alive()
    assert count_open_files() <= files_before


def test_a_tls_handshake_that_is_never_answered_has_a_time_limit():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(Unavailable, match="bootstrap"):
            clients.admin(KafkaSettings(address, security="SSL", options=("bootstrap_timeout_ms=200",)))


def test_the_longer_waits_that_event_hubs_asks_for_are_taken(kafka):
    waits = "request_timeout_ms=60000", "session_timeout_ms=30000", "connections_max_idle_ms=180000"
    settings = KafkaSettings(kafka, options=waits)
    with clients.producer(settings) as producer:
        assert producer.config["max_block_ms"] == 60_000
    with closing(clients.consumer(settings, in_group=True)) as consumer:
        assert consumer.config["session_timeout_ms"] == 30_000


def test_amazons_login_says_what_it_needs(monkeypatch):
    with pytest.raises(PodwaveError, match="goes with SASL_SSL"):
        KafkaSettings("localhost:1", mechanism="AWS_MSK_IAM")
    monkeypatch.setattr(clients, "find_spec", lambda name: None)
    with pytest.raises(PodwaveError, match="extra `aws`"):
        clients.admin(KafkaSettings("localhost:1", security="SASL_SSL", mechanism="AWS_MSK_IAM"))
