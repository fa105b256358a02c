"""Faults of kafka-python 3.0 that podwave mends in place. Each has a test, which shows when it is no longer needed."""

import socket
from typing import Any

from kafka import errors
from kafka.net.inet import KafkaNetSocket
from kafka.net.transport import KafkaSSLTransport
from kafka.record import memory_records
from kafka.record.default_records import DefaultRecordBatch

_connect = KafkaNetSocket.sock_connect
_handshake = KafkaSSLTransport.handshake


async def _connect_or_close(factory: Any, net: Any, sock: socket.socket, *address: Any, **limits: Any) -> Any:
    """The socket of each refused attempt would stay open until the garbage collector found it."""
    try:
        return await _connect(factory, net, sock, *address, **limits)
    except BaseException:
        sock.close()
        raise


async def _shake_hands_or_close(transport: Any) -> None:
    """So would the socket of a TLS handshake that fails or is given up."""
    sock = transport._sock
    try:
        await _handshake(transport)
    except BaseException:
        sock.close()
        raise


class DamagedBatch(errors.CorruptRecordError):  # type: ignore[misc]
    def __init__(self, first_offset: int, last_offset: int) -> None:
        super().__init__(f"the records at offsets {first_offset} to {last_offset} are damaged")
        self.first_offset, self.last_offset = first_offset, last_offset


class _LenientBytes(bytes):
    def __getitem__(self, index: Any) -> Any:
        part = super().__getitem__(index)
        return _LenientBytes(part) if isinstance(index, slice) else part

    def decode(self, encoding: str = "utf-8", errors: str = "replace") -> str:
        return super().decode(encoding, errors)


class _Batch(DefaultRecordBatch):  # type: ignore[misc]
    """Reads a header key that is not UTF-8 as the broker does, and says which records a damaged batch holds."""

    _buffer: bytes

    def validate_crc(self) -> bool:
        if not super().validate_crc():
            raise DamagedBatch(self.base_offset, self.last_offset)
        return True

    def __iter__(self) -> Any:
        try:
            super().__iter__()  # unpacks the batch
            records: list[Any] = []
            while len(records) < self.records_count:
                try:
                    records.append(self._read_msg())
                except UnicodeDecodeError:
                    self._buffer = _LenientBytes(self._buffer)
        except Exception as error:  # each codec has its own
            raise DamagedBatch(self.base_offset, self.last_offset) from error
        return iter(records)


def install() -> None:
    KafkaNetSocket.sock_connect = _connect_or_close
    KafkaSSLTransport.handshake = _shake_hands_or_close
    memory_records.DefaultRecordBatch = _Batch
