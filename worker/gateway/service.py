"""Starting and stopping the gateway."""

import socket
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from types import FrameType
from typing import NamedTuple

import uvicorn
from prometheus_client import Gauge

from podwave.adapters.errors import PodwaveError
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.sql.database import Database
from podwave.adapters.terminal import Stop
from podwave.worker.gateway.answers import Answers
from podwave.worker.gateway.intake import Sender
from podwave.worker.gateway.problems import Limit
from podwave.worker.gateway.routes import Gateway, make_app
from podwave.worker.gateway.tokens import Tokens
from podwave.worker.gateway.waiting import Changes
from podwave.worker.health import Health
from podwave.worker.logs import log

MOST_POSTS, _MOST_CONNECTIONS = 256, 2_000
_DATABASE_READERS, _DATABASE_PATIENCE_S = 6, 10
_KEEP_ALIVE_S = 75  # longer than a proxy keeps an idle connection, which would else meet a closed one
_LAST_REQUESTS_S = 10


class Settings(NamedTuple):
    kafka: KafkaSettings
    database_url: str
    http: tuple[str, int]
    token_file: Path
    create_topics: bool
    warehouses: Sequence[str]
    strict_fields: bool


class _Server(uvicorn.Server):
    changes: Changes

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self.changes.is_closing = True
        super().handle_exit(sig, frame)


def serve(settings: Settings, stop: Stop) -> None:
    """It also starts while Kafka is away, since the screens can still read."""
    tokens, health = Tokens(settings.token_file), Health("gateway", "podwave_gateway")
    sender = Sender(settings.kafka, health, create_topics=settings.create_topics)
    with Database(settings.database_url, patience_s=_DATABASE_PATIENCE_S, readers=_DATABASE_READERS) as database:
        database.require_schema()
        changes, posts = Changes(database), Limit(MOST_POSTS, "posts under way")
        for name, limit in ("waiting_requests", changes.limit), ("open_posts", posts):
            gauge = Gauge(f"podwave_gateway_{name}", "At this moment.", registry=health.registry)
            gauge.set_function(partial(getattr, limit, "count"))
        parts = database, tokens, sender, Answers(database), changes, posts, health
        config = uvicorn.Config(
            make_app(Gateway(*parts, settings.warehouses, settings.strict_fields)),
            log_config=None,
            access_log=False,
            server_header=False,
            lifespan="off",
            ws="none",
            limit_concurrency=_MOST_CONNECTIONS,
            timeout_keep_alive=_KEEP_ALIVE_S,
            timeout_graceful_shutdown=_LAST_REQUESTS_S,
        )
        server = _Server(config)
        server.changes = changes
        with _listening(*settings.http) as door, sender.running():
            log.info("http.listening", host=settings.http[0], port=door.getsockname()[1])
            if not stop():
                server.run([door])
    log.info("gateway.stopped")


def _listening(host: str, port: int) -> socket.socket:
    try:
        door = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise PodwaveError(f"--http: cannot listen on {host}:{port}: {error.strerror}") from None
    door.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each answer's body would wait for an ACK
    return door
