import gc
import socket
import threading
from pathlib import Path

import pytest

from podwave.adapters.errors import Unavailable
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
