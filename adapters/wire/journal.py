"""The journal as a log. Each entry carries the clock at which it was applied, so a replay repeats the day."""

import hashlib
from contextlib import suppress
from functools import cache
from importlib import metadata
from importlib.metadata import PackageNotFoundError
from pathlib import Path

from podwave.adapters.wire import encoding
from podwave.domain import apply
from podwave.domain.contract.times import format_time

HEADER_TYPE = "podwave.journal"
CHECKPOINT_TYPE, SENT_TYPE, END_TYPE = "podwave.checkpoint", "podwave.sent", "podwave.end"
FORMAT = 1
CLOCK_FIELD = "podwaveclock"


@cache
def version() -> str:
    """With a mark of the rules' source, since those decide what a replay gives."""
    folder, digest = Path(apply.__file__).parent, hashlib.blake2b(digest_size=4)
    for path in sorted(folder.rglob("*.py")):
        digest.update(path.read_bytes())
    with suppress(PackageNotFoundError):
        return f"{metadata.version('podwave')}+{digest.hexdigest()}"
    return digest.hexdigest()


def own_line(kind: str, warehouse: str | None, data: bytes) -> bytes:
    """A line of an export that is no entry of the journal."""
    fields = {
        "type": kind,
        "specversion": "1.0",
        "id": hashlib.blake2b(data, digest_size=8).hexdigest(),
        "source": encoding.SOURCE,
    }
    return b'%s,"data":%s}' % (encoding.to_line(fields | ({"warehouse": warehouse} if warehouse else {}))[:-1], data)


def header_line(complete: bool, **more: object) -> bytes:
    data = {"format": FORMAT, "complete": complete} | more
    return encoding.to_line(
        {"specversion": "1.0", "id": "journal", "source": encoding.SOURCE, "type": HEADER_TYPE, "data": data}
    )


def entry_line(warehouse: str, source: str, event_id: str, kind: str, time_us: int, clock_us: int, data: str) -> bytes:
    fields = encoding.envelope(event_id, source, kind, time_us, warehouse) | {CLOCK_FIELD: format_time(clock_us)}
    return b'%s,"data":%s}' % (encoding.to_line(fields)[:-1], data.encode())
