"""Faults of kafka-python 3.0 that podwave mends in place. Each has a test, which shows when it is no longer needed."""

import socket
from typing import Any

from kafka import errors
from kafka.consumer.fetcher import Fetcher
from kafka.net.inet import KafkaNetSocket
from kafka.net.transport import KafkaSSLTransport
from kafka.record import memory_records
from kafka.record.default_records import DefaultRecordBatch

_connect = KafkaNetSocket.sock_connect
_handshake = KafkaSSLTransport.handshake
_fetch = Fetcher._send_fetches_async
_poll = Fetcher.fetch_records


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


async def _fetch_unless_records_wait(fetcher: Any) -> Any:
    """An answer can come just after a poll has looked for one, and its partition would be left out of the next fetch.

    The poll and that partition would then wait until the broker gave up waiting for records on the other partitions.
    """
    return [] if fetcher._completed_fetches else await _fetch(fetcher)


def _poll_without_fetching_ahead(fetcher: Any, most: int, *, update_offsets: bool, timeout_ms: float) -> Any:
    """A fetch that is sent ahead brings only the first record to come. The rest would always be one step behind."""
    records, _ = fetcher.fetched_records(most, update_offsets=update_offsets)
    return (records, False) if records else _poll(fetcher, most, update_offsets, timeout_ms)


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
    Fetcher._send_fetches_async = _fetch_unless_records_wait
    Fetcher.fetch_records = _poll_without_fetching_ahead
    memory_records.DefaultRecordBatch = _Batch
