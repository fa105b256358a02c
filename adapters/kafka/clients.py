"""Making kafka-python's clients from podwave's settings, and translating their errors."""

import json
import logging
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, errors

from podwave.adapters import secrets
from podwave.adapters.errors import PodwaveError, Unavailable
from podwave.adapters.kafka import repairs
from podwave.adapters.kafka.settings import AWS_LOGIN, KafkaSettings
from podwave.adapters.kafka.tokens import tokens_for

WAVE_BYTES = 1_000_000
BATCH_BYTES = WAVE_BYTES + 40_000

_COMMON: dict[str, Any] = {
    "client_id": "podwave",
    "bootstrap_timeout_ms": 5_000,
    "request_timeout_ms": 15_000,
    "reconnect_backoff_max_ms": 1_000,
    "metadata_max_age_ms": 5_000,  # how soon new partitions are seen
    "metrics_enabled": False,
    "session_timeout_ms": 10_000,
    "heartbeat_interval_ms": 1_000,
    "max_poll_interval_ms": 1_800_000,  # a dead worker is found by its heartbeat, so a long step may take its time
    "max_poll_records": 5_000,
    "fetch_max_bytes": 8 << 20,
    "fetch_max_wait_ms": 200,
}
# The guarantees rest on these, so --kafka-option may not change them.
_FIXED = {
    "enable_auto_commit": False,
    "auto_offset_reset": "none",
    "isolation_level": "read_committed",
    "allow_auto_create_topics": False,
    "acks": -1,
    "enable_idempotence": True,
    "batch_size": BATCH_BYTES,  # a wave of messages is one batch: it arrives whole or not at all
    "linger_ms": 1_000,  # every wave is flushed, so this costs no time
    "group_id": None,
    "transactional_id": None,
}


class _LastComplaint(logging.Handler):
    """A failed connection only raises "timed out". Why it failed goes to kafka-python's log."""

    text = ""

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if any(word in text.lower() for word in ("authenticat", "certificate", "[ssl", "sasl")):
            self.text = text


_complaint = _LastComplaint(logging.WARNING)
logging.getLogger("kafka").addHandler(_complaint)
logging.getLogger("kafka").setLevel(logging.WARNING)
repairs.install()


@contextmanager
def translating(settings: KafkaSettings) -> Iterator[None]:
    try:
        yield
    except errors.KafkaConfigurationError as error:
        raise PodwaveError(f"wrong Kafka setting: {error}") from None
    except errors.KafkaError as error:
        hint, _complaint.text = _complaint.text, ""
        hints = [hint, *_likely_causes(settings, hint)] if "bootstrap" in str(error) else [hint]
        cause = f"{error} ({'; '.join(filter(None, hints))})" if any(hints) else str(error)
        raise Unavailable(secrets.scrub(f"cannot use Kafka at {settings.servers}: {cause}")) from None


def _likely_causes(settings: KafkaSettings, complaint: str) -> Iterator[str]:
    """A broker can hang up on a login without a word."""
    if settings.uses_sasl and not complaint:
        yield "authentication may have failed"
    if settings.security.endswith("SSL") and not settings.cert_file and (not complaint or "ALERT" in complaint):
        yield "if the broker asks for a client certificate, give --kafka-cert-file"


def request_timeout_ms(settings: KafkaSettings) -> int:
    """podwave's own waits follow it, since some services ask for a long one."""
    return int((_COMMON | _passed_through(settings))["request_timeout_ms"])


def admin(settings: KafkaSettings) -> KafkaAdminClient:
    return _client(KafkaAdminClient, settings)


def consumer(settings: KafkaSettings, *, in_group: bool) -> KafkaConsumer:
    membership = {"group_id": settings.group} if in_group else {"group_instance_id": None}
    return _client(KafkaConsumer, settings, **membership)


@contextmanager
def producer(settings: KafkaSettings) -> Iterator[KafkaProducer]:
    client = _client(KafkaProducer, settings, max_block_ms=request_timeout_ms(settings))
    try:
        yield client
    finally:
        try:
            client.close(timeout=0.1)
        except errors.KafkaTimeoutError:
            client._sender.force_close()  # close() gives up before this, and its thread would send on for ever


def _client(kind: Any, settings: KafkaSettings, **own: object) -> Any:
    config = _COMMON | _login(settings) | _passed_through(settings) | _FIXED | own
    config = {name: value for name, value in config.items() if name in kind.DEFAULT_CONFIG}
    try:
        with translating(settings):
            return connect(kind, config, settings.addresses)
    except (TypeError, ValueError, AssertionError) as error:
        raise PodwaveError(f"wrong Kafka setting: {error}") from None


def _login(settings: KafkaSettings) -> dict[str, Any]:
    files = {"ssl_cafile": settings.ca_file, "ssl_certfile": settings.cert_file, "ssl_keyfile": settings.key_file}
    config: dict[str, Any] = {name: str(path) for name, path in files.items() if path}
    config["security_protocol"] = settings.security
    if settings.uses_sasl:
        config["sasl_mechanism"] = settings.mechanism
        password = settings.password and secrets.current(settings.password)
        secrets.remember(password)
        config["sasl_plain_username"], config["sasl_plain_password"] = settings.username, password
    if settings.mechanism == AWS_LOGIN and not find_spec("botocore"):
        raise PodwaveError(
            f"--kafka-mechanism {AWS_LOGIN} needs Amazon's library: install podwave with the extra `aws`"
        )
    if settings.mechanism == "OAUTHBEARER":
        config["sasl_oauth_token_provider"] = tokens_for(settings)
        tokens_for(settings).token()  # on the client's own thread, a failure would only be logged
    return config


def _passed_through(settings: KafkaSettings) -> dict[str, Any]:
    known = KafkaAdminClient.DEFAULT_CONFIG | KafkaConsumer.DEFAULT_CONFIG | KafkaProducer.DEFAULT_CONFIG
    config = {}
    for entry in settings.options:
        name, equals, text = entry.partition("=")
        name = name.replace(".", "_")
        if "password" in name:
            secrets.remember(text)
        if not equals or name not in known:
            raise PodwaveError(f"--kafka-option {name}: give NAME=VALUE, with the name of a kafka-python setting")
        if name in _FIXED or name == "kafka_client":
            raise PodwaveError(f"--kafka-option {name}: podwave's guarantees rest on this setting, so it is fixed")
        config[name] = text
        if isinstance(known[name], int | float):
            try:
                config[name] = json.loads(text.lower())
            except ValueError:
                raise PodwaveError(f"--kafka-option {name}: {text!r} is not a number, true or false") from None
    return config


_GRACE_S = 2
_failures: dict[str, int] = {}  # by address, in a row


def connect(kind: Any, config: dict[str, Any], addresses: Sequence[str]) -> Any:
    """kafka-python picks one address at random, and spends all its time on it if that one is silent."""
    *others, last = sorted(addresses, key=lambda address: _failures.get(address, 0))
    for address in others:
        try:
            return _connect_through(address, kind, config)
        except errors.KafkaTimeoutError:
            continue
    return _connect_through(last, kind, config)


def _connect_through(address: str, kind: Any, config: dict[str, Any]) -> Any:
    networks = []
    client: Future[Any] = Future()

    def new_network(**settings: Any) -> Any:
        networks.append(kind.DEFAULT_CONFIG["kafka_client"](**settings))
        return networks[-1]

    def construct() -> None:
        try:
            client.set_result(kind(**config | {"bootstrap_servers": [address], "kafka_client": new_network}))
        except Exception as error:
            client.set_exception(error)

    # On a thread, since kafka-python's own time limit leaves out the TLS handshake.
    threading.Thread(target=construct, daemon=True).start()
    try:
        connected = client.result(config["bootstrap_timeout_ms"] / 1_000 + _GRACE_S)
    except BaseException as error:
        _failures[address] = _failures.get(address, 0) + 1
        for network in networks:  # a client that fails to connect leaves its thread and sockets behind
            network.close()
        if isinstance(error, TimeoutError):
            raise errors.KafkaTimeoutError(f"Unable to bootstrap from {address}, which is silent") from None
        raise
    _failures.pop(address, None)
    return connected
