"""The WMS's part of a day, read from a log and ready to be played against a simulated floor."""

from collections.abc import Iterable
from datetime import UTC, tzinfo
from typing import NamedTuple

from podwave.adapters.files import logfile
from podwave.adapters.ports import Delivery
from podwave.adapters.wire import decoding, encoding
from podwave.domain.contract.events import JOURNAL_EVENTS
from podwave.simulator.agenda import Document
from podwave.simulator.site import FLOOR_EVENTS
from podwave.worker.logs import log


class Entry(NamedTuple):
    time_us: int  # the log's clock at this line
    delivery: Delivery
    document: Document | None  # the event in its plain form; None if unreadable


def from_log(path: str, zone: tzinfo) -> list[Entry]:
    return _entries((delivery for group in logfile.read_log(path) for delivery in group), zone)


def from_documents(documents: Iterable[Document]) -> list[Entry]:
    return _entries((Delivery(encoding.to_line(event), line) for line, event in enumerate(documents, 1)), UTC)


def _entries(deliveries: Iterable[Delivery], zone: tzinfo) -> list[Entry]:
    entries: list[Entry] = []
    clock_us = left_out = 0
    for delivery in deliveries:
        try:
            fields = decoding.read_fields(delivery.value)
            if fields.get("type") in FLOOR_EVENTS or str(fields.get("type")).startswith("podwave."):
                left_out += 1
                continue
            event = decoding.validate(fields, zone, JOURNAL_EVENTS)
        except decoding.Unreadable:
            entries.append(Entry(clock_us, delivery, None))
            continue
        time_us = clock_us if event.time_us is None else event.time_us
        clock_us = max(clock_us, time_us)
        document = encoding.envelope(event.id, event.source, event.data.type, time_us, event.warehouse)
        entries.append(Entry(clock_us, delivery, document | {"data": event.data.model_dump(exclude_none=True)}))
    if left_out:
        log.warning("simulation.events_left_out", count=left_out, reason="they answer another run's commands")
    # Lines ahead of the first dated one belong to the start of the day, not to 1970.
    start_us = next((entry.time_us for entry in entries if entry.time_us), 0)
    return [entry if entry.time_us else entry._replace(time_us=start_us) for entry in entries]


def with_stations(
    entries: list[Entry], stations: int | None = None, slots: int | None = None, refill: str | None = None
) -> list[Entry]:
    """The same day with other stations. A given number replaces each warehouse's by copies of its first."""
    changes = {name: value for name, value in (("slots", slots), ("refill", refill)) if value}
    changed, replaced = [], set()
    for entry in entries:
        event = entry.document
        if event is None or not event["type"].startswith("station."):
            changed.append(entry)
        elif stations is None:
            changed.append(_edited(entry, event, event["id"], changes))
        elif event["type"] == "station.opened" and event["warehouse"] not in replaced:
            replaced.add(event["warehouse"])
            names = (f"ST{number}" for number in range(1, stations + 1))
            changed += [_edited(entry, event, f"opening-{name}", changes | {"station": name}) for name in names]
    return changed


def _edited(entry: Entry, event: Document, event_id: str, changes: Document) -> Entry:
    document = event | {"id": event_id, "data": event["data"] | changes}
    return Entry(entry.time_us, entry.delivery._replace(value=encoding.to_line(document)), document)
