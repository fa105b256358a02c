"""The journal as a log. Each entry carries the clock at which it was applied, so a replay repeats the day."""

from datetime import tzinfo

from podwave.adapters.ports import Delivery
from podwave.adapters.wire import decoding, encoding
from podwave.adapters.wire.decoding import Incoming, Unreadable
from podwave.domain.contract.events import JOURNAL_EVENTS
from podwave.domain.contract.times import format_time, read_time_us

HEADER_TYPE = "podwave.journal"
FORMAT = 1
_CLOCK = "podwaveclock"


def header_line(complete: bool) -> bytes:
    data = {"format": FORMAT, "complete": complete}
    return encoding.to_line(
        {"specversion": "1.0", "id": "journal", "source": encoding.SOURCE, "type": HEADER_TYPE, "data": data}
    )


def entry_line(warehouse: str, source: str, event_id: str, kind: str, time_us: int, clock_us: int, data: str) -> bytes:
    fields = encoding.envelope(event_id, source, kind, time_us, warehouse) | {_CLOCK: format_time(clock_us)}
    return b'%s,"data":%s}' % (encoding.to_line(fields)[:-1], data.encode())


class Reader:
    """Reads events, and in a log, from an exported journal's header on, its entries too."""

    def __init__(self, zone: tzinfo) -> None:
        self._zone = zone
        self.in_journal = False

    def read(self, delivery: Delivery) -> Incoming | None:
        """None for the journal's header."""
        most_bytes = decoding.MAX_JOURNAL_LINE_BYTES if self.in_journal else decoding.MAX_MESSAGE_BYTES
        fields = decoding.read_fields(delivery.value, delivery.headers, most_bytes)
        if delivery.partition is None and fields.get("type") == HEADER_TYPE:
            if not isinstance(data := fields.get("data"), dict) or data.get("format") != FORMAT:
                raise Unreadable(f"data.format: this podwave reads journals of format {FORMAT}", fields)
            self.in_journal = True
            return None
        if not self.in_journal or _CLOCK not in fields:
            return decoding.validate(fields, self._zone)
        try:
            clock_us = read_time_us(fields[_CLOCK])
        except ValueError as error:
            raise Unreadable(f"{_CLOCK}: {error}", fields) from None
        return decoding.validate(fields, self._zone, JOURNAL_EVENTS)._replace(clock_us=clock_us)
