"""Connecting a client through the first of the bootstrap addresses that answers."""

import threading
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any

from kafka import errors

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
