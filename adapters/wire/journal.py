"""The journal as a log. Each entry carries the clock at which it was applied, so a replay repeats the day."""

from podwave.adapters.wire import encoding
from podwave.domain.contract.times import format_time

HEADER_TYPE = "podwave.journal"
FORMAT = 1
CLOCK_FIELD = "podwaveclock"


def header_line(complete: bool) -> bytes:
    data = {"format": FORMAT, "complete": complete}
    return encoding.to_line(
        {"specversion": "1.0", "id": "journal", "source": encoding.SOURCE, "type": HEADER_TYPE, "data": data}
    )


def entry_line(warehouse: str, source: str, event_id: str, kind: str, time_us: int, clock_us: int, data: str) -> bytes:
    fields = encoding.envelope(event_id, source, kind, time_us, warehouse) | {CLOCK_FIELD: format_time(clock_us)}
    return b'%s,"data":%s}' % (encoding.to_line(fields)[:-1], data.encode())
