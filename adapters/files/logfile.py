"""Event logs: JSON Lines in a file or on stdin, plain or gzipped, in UTF-8, UTF-16 or UTF-32."""

import codecs
import gzip
import io
import json
import select
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.access import GZIP_MAGIC, naming_faults
from podwave.adapters.ports import Delivery, Poll
from podwave.adapters.wire.decoding import MAX_JOURNAL_LINE_BYTES
from podwave.adapters.wire.encoding import Outgoing

_CHUNK_BYTES = 1 << 18
_KEPT_BYTES = MAX_JOURNAL_LINE_BYTES + 2  # enough to show that a line is too long, with or without its CR


def read_log(path: str, stopped: Callable[[], bool] = bool) -> Iterator[list[Delivery]]:
    """The lines of a file, or of stdin for `-`, in groups: as many as have arrived, without waiting for more."""
    pending, number = b"", 0
    for chunk in _as_utf8(_chunks(path, stopped)):
        if len(pending) == _KEPT_BYTES and b"\n" not in chunk:
            continue
        *lines, pending = (pending + chunk).split(b"\n")
        pending = pending[:_KEPT_BYTES]
        deliveries = [_delivery(line, number + index) for index, line in enumerate(lines, 1) if _has_text(line)]
        number += len(lines)
        if deliveries:
            yield deliveries
    if _has_text(pending) and not stopped():
        yield [_delivery(pending, number + 1)]


def _has_text(line: bytes) -> bool:
    return len(line) >= _KEPT_BYTES or bool(line.removeprefix(codecs.BOM_UTF8).strip(b" \t\r\x1a"))


def _delivery(line: bytes, number: int) -> Delivery:
    return Delivery(line[:_KEPT_BYTES].removesuffix(b"\r"), number)


def _chunks(path: str, stopped: Callable[[], bool]) -> Iterator[bytes]:
    with naming_faults(path), ExitStack() as stack:
        raw = sys.stdin.buffer if path == "-" else stack.enter_context(Path(path).open("rb"))
        assert isinstance(raw, io.BufferedReader)
        if not _wait_for(raw, stopped):
            return
        if raw.peek(2)[:2] == GZIP_MAGIC:
            unzipped = stack.enter_context(gzip.GzipFile(fileobj=raw))
            yield from iter(lambda: unzipped.read1(_CHUNK_BYTES), b"")
            return
        while chunk := raw.read1(_CHUNK_BYTES):
            yield chunk
            if not _wait_for(raw, stopped):
                return


def _wait_for(stream: io.BufferedReader, stopped: Callable[[], bool]) -> bool:
    """Wait for input in short spells, so that a signal can end a replay that has gone quiet."""
    while sys.platform != "win32" and not select.select([stream], [], [], 0.2)[0]:
        if stopped():
            return False
    return True


def _as_utf8(chunks: Iterator[bytes]) -> Iterator[bytes]:
    start = b""
    while len(start) < 4 and (chunk := next(chunks, b"")):
        start += chunk
    encoding = json.detect_encoding(start)
    if encoding.startswith("utf-8"):  # left as it is: invalid bytes spoil only their own line
        yield start
        yield from chunks
        return
    decoder = codecs.getincrementaldecoder(encoding)("surrogatepass")
    try:
        yield decoder.decode(start).encode("utf-8", "surrogatepass")
        for chunk in chunks:
            yield decoder.decode(chunk).encode("utf-8", "surrogatepass")
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        raise PodwaveError(f"the log starts as {encoding.upper()} but is damaged: {error.reason}") from None


class LogSource:
    def __init__(self, groups: Iterator[list[Delivery]], stopped: Callable[[], bool] = bool) -> None:
        self._groups = groups
        self._stopped = stopped
        self._ended = False

    def poll(self, due_us: int | None) -> Poll | None:
        if self._ended:
            return None
        if deliveries := next(self._groups, None):
            return Poll(deliveries)
        self._ended = True
        return None if self._stopped() else Poll(ends_log=True)


class StreamSink:
    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream

    def send(self, messages: Sequence[Outgoing]) -> None:
        self._stream.write(b"".join(message.body + b"\n" for message in messages))
        self._stream.flush()
