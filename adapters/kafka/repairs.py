"""Faults of kafka-python 3.0 that podwave mends in place. Each has a test, which shows when it is no longer needed."""

import socket
from typing import Any

from kafka.net.inet import KafkaNetSocket

_connect = KafkaNetSocket.sock_connect


async def _connect_or_close(factory: Any, net: Any, sock: socket.socket, *address: Any, **limits: Any) -> Any:
    """The socket of each refused attempt would stay open until the garbage collector found it."""
    try:
        return await _connect(factory, net, sock, *address, **limits)
    except BaseException:
        sock.close()
        raise


def install() -> None:
    KafkaNetSocket.sock_connect = _connect_or_close
