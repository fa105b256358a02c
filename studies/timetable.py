"""The WMS's part of a day, read from a log and ready to be played against a simulated floor."""

import json
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, tzinfo
from itertools import chain
from typing import NamedTuple

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files import logfile
from podwave.adapters.ports import Delivery
from podwave.adapters.tables.conversion import tote_settings
from podwave.adapters.wire import decoding, encoding, envelopes
from podwave.domain.contract.events import PodPlaced
from podwave.domain.contract.own_events import JOURNAL_EVENTS
from podwave.simulator.agenda import Document, make_event
from podwave.simulator.floor import FLOOR_EVENTS
from podwave.simulator.layout import Layout, SiteMap, grid_map
from podwave.simulator.settings import FloorSettings
from podwave.worker.logs import log


class Entry(NamedTuple):
    time_us: int  # the log's clock at this line
    delivery: Delivery
    document: Document | None  # the event in its plain form; None if unreadable


def from_log(path: str, zone: tzinfo) -> list[Entry]:
    return from_deliveries((delivery for group in logfile.read_log(path) for delivery in group), zone)


def from_documents(documents: Iterable[Document]) -> list[Entry]:
    return from_deliveries((Delivery(encoding.to_line(event), line) for line, event in enumerate(documents, 1)), UTC)


def _one_by_one(delivery: Delivery) -> list[Delivery]:
    """A line that lists several events, as a line for each."""
    with suppress(envelopes.Unreadable):
        if b"[" in (delivery.value or b"") and len(items := envelopes.unwrap(delivery.value)) > 1:
            return [delivery._replace(value=json.dumps(item, default=str).encode()) for item in items]
    return [delivery]


def in_warehouse(entries: list[Entry], name: str) -> list[Entry]:
    return [
        _edited(each, each.document | {"warehouse": name}, each.document["id"], {}) if each.document else each
        for each in entries
    ]


def from_deliveries(deliveries: Iterable[Delivery], zone: tzinfo) -> list[Entry]:
    entries: list[Entry] = []
    clock_us = left_out = 0
    placed: set[tuple[str, str]] = set()
    for delivery in chain.from_iterable(map(_one_by_one, deliveries)):
        try:
            [fields] = envelopes.unwrap(delivery.value)
            if envelopes.plain_type(kind := str(fields.get("type"))) in FLOOR_EVENTS or kind.startswith("podwave."):
                left_out += 1
                continue
            event = decoding.validate(fields, zone, JOURNAL_EVENTS)
        except envelopes.Unreadable:
            entries.append(Entry(clock_us, delivery, None))
            continue
        if isinstance(event.data, PodPlaced):  # only the first says where the pod starts
            if (event.warehouse, event.data.pod) in placed:
                left_out += 1
                continue
            placed.add((event.warehouse, event.data.pod))
        time_us = event.time_near(clock_us)
        time_us = clock_us if time_us is None else time_us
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
        if event is None or not event["type"].startswith("station.") or event["data"].get("slots") == 0:
            changed.append(entry)
        elif stations is None:
            is_opening = event["type"] == "station.opened"
            changed.append(_edited(entry, event, event["id"], _with_sizes(event, changes)) if is_opening else entry)
        elif event["type"] == "station.opened" and event["warehouse"] not in replaced:
            replaced.add(event["warehouse"])
            abilities = _abilities(entries, event["warehouse"])
            for number in range(1, stations + 1):
                own = (
                    _with_sizes(event, changes)
                    | {"station": f"ST{number}"}
                    | abilities[min(number, len(abilities)) - 1]
                )
                changed.append(_edited(entry, event, f"opening-ST{number}", own))
    return changed


def _with_sizes(opening: Document, changes: Document) -> Document:
    return changes | tote_settings(opening["data"].get("sizes", ()), changes.get("slots", opening["data"]["slots"]))


def _abilities(entries: list[Entry], warehouse: str) -> list[Document]:
    """Of each station as it first opens, in that order. Further stations are like the last."""
    found: dict[str, Document] = {}
    for event in (entry.document for entry in entries if entry.document):
        if event["type"] == "station.opened" and event["warehouse"] == warehouse and event["data"]["slots"]:
            found.setdefault(
                event["data"]["station"], {name: event["data"].get(name) for name in ("offers", "dedicated")}
            )
    return list(found.values())


def _edited(entry: Entry, event: Document, event_id: str, changes: Document) -> Entry:
    document = event | {"id": event_id, "data": event["data"] | changes}
    return Entry(entry.time_us, entry.delivery._replace(value=encoding.to_line(document)), document)


def with_map(entries: list[Entry], site_map: SiteMap | None, floor: FloorSettings, seed: int) -> list[Entry]:
    """The same day, in which podwave is first told the map of each warehouse. An empty map stands for a grid."""
    if site_map is None:
        return entries
    layouts: defaultdict[str, Layout] = defaultdict(lambda: Layout(floor))
    for event in (entry.document for entry in entries if entry.document):
        layouts[event["warehouse"]].hear(event["type"], event["data"])
    told, docks = [], {}
    for name, layout in layouts.items():
        whole = site_map if site_map.places else grid_map(floor, len(layout.pods), len(layout.stations))
        try:
            own = whole.fitted(list(layout.pods), list(layout.stations), seed)
        except ValueError as error:
            raise PodwaveError(f"--map: {error}") from None
        docks[name] = own.stations
        facts = [("place.opened", place, {"place": place, "x": x, "y": y}) for place, (x, y) in own.places.items()]
        facts += [("pod.placed", pod, {"pod": pod, "place": place}) for pod, place in own.homes.items()]
        told += [make_event(key, "map", kind, entries[0].time_us, name, data) for kind, key, data in facts]

    def located(entry: Entry) -> Entry:
        if not (event := entry.document) or event["type"] != "station.opened":
            return entry
        x, y = docks[event["warehouse"]][event["data"]["station"]]
        return _edited(entry, event, event["id"], {"x": x, "y": y})

    return [*from_documents(told), *map(located, entries)]
