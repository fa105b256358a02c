"""An export as a day that can be played again: what the WMS sent, the settings, and the floor's pace."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.export_file import ExportFile
from podwave.adapters.ports import Delivery
from podwave.adapters.sql.store import checkpoints, loading
from podwave.adapters.wire import encoding
from podwave.adapters.wire.envelopes import Unreadable
from podwave.adapters.wire.reading import EventReader
from podwave.domain.contract.own_events import Configured
from podwave.domain.contract.rules import IN_TURN, Rules
from podwave.domain.contract.times import format_time, read_time_us
from podwave.simulator.agenda import Document
from podwave.simulator.floor import FLOOR_EVENTS
from podwave.studies.timetable import Entry

Heard = tuple[int, Document]  # the clock, and an event or a message


@dataclass(frozen=True)
class Recorded:
    rules: list[Rules]  # each that held, in turn
    entries: list[Entry]  # the WMS's part
    heard: list[Heard]  # all of it, in the order in which it happened


def read(export: ExportFile, deliveries: Iterable[Delivery]) -> Recorded:
    reader, rules, heard = EventReader(), [], []
    for delivery in deliveries:
        for event in filter(None, reader.read(delivery)):
            if isinstance(event, Unreadable) or event.clock_us is None:
                cause = f": {event}" if isinstance(event, Unreadable) else ""
                raise PodwaveError(f"{export.name}, {delivery.position} is no entry of a journal{cause}")
            if isinstance(event.data, Configured):
                rules.append(event.data.rules)
            document = encoding.envelope(event.id, event.source, event.data.type, event.time_us or 0, event.warehouse)
            heard.append((event.clock_us, document | {"data": event.data.model_dump(exclude_none=True)}))
    opening: list[Heard] = []
    for name, parts in export.checkpoints.items():
        tables: dict[str, list[dict[str, Any]]] = defaultdict(list)
        for part in parts:
            tables[part["table"]] += (each for each in checkpoints.records_in(part) if not each.get("closed_us"))
        [head] = tables["warehouses"]
        rules.insert(0, loading.RULES.validate_json(head["rules"]))
        for number, (kind, data) in enumerate(_as_events(tables)):
            document = encoding.envelope(f"c{number}", "checkpoint", kind, head["now_us"], name)
            opening.append(
                (head["now_us"], document | {"data": {key: v for key, v in data.items() if v not in (None, "")}})
            )
    heard = sorted(opening + heard, key=lambda each: each[0])
    sent = [(read_time_us(message["time"]), message) for message in export.sent]
    own = [each for each in rules if each.planner != IN_TURN]
    return Recorded(
        list(dict.fromkeys(own)) or [Rules()], list(_wms_part(heard)), sorted(heard + sent, key=lambda each: each[0])
    )


def _wms_part(heard: list[Heard]) -> Iterator[Entry]:
    placed = set()
    for line, (clock_us, event) in enumerate(heard, 1):
        kind = event["type"]
        if kind == "pod.placed":  # only the first says where the pod starts
            if (key := (event["warehouse"], event["data"]["pod"])) in placed:
                continue
            placed.add(key)
        if kind not in (*FLOOR_EVENTS, "worker.ping") and not kind.startswith("podwave."):
            yield Entry(clock_us, Delivery(encoding.to_line(event), line), event)


def _as_events(tables: dict[str, list[dict[str, Any]]]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Orders that were on a wall start afresh, with what they still needed."""

    def some(row: dict[str, Any], *names: str) -> dict[str, Any]:
        times = {name: row[f"{name}_us"] and format_time(row[f"{name}_us"]) for name in names if f"{name}_us" in row}
        point = {name: row[f"{name}_mm"] / 1_000 for name in names if row.get(f"{name}_mm") is not None}
        tags = {name: json.loads(row[name]) or None for name in names if name in ("needs", "offers", "sizes")}
        return {name: row.get(name) for name in names} | times | point | tags

    yield from (("fleet.counted", some(row, "robots")) for row in tables["warehouses"] if row["robots"] is not None)
    yield from (("place.opened", some(row, "place", "x", "y")) for row in tables["places"] if row["is_open"])
    placed = (row for row in tables["positions"] if row["place"] or row["x_mm"] is not None)
    yield from (("pod.placed", some(row, "pod", "place", "x", "y")) for row in placed)
    yield from (("bin.opened", some(row, "pod", "bin", "face", "size")) for row in tables["bins"] if row["is_open"])
    yield from (
        ("stock.counted", some(row, "pod", "bin", "sku", "lot", "quantity", "expires", "face"))
        for row in tables["stock"]
    )
    yield from (("pod.blocked", some(row, "pod")) for row in tables["pods"] if row["blocked"])
    yield from (
        ("stock.blocked", some(row, "block", "sku", "lot", "pod", "bin"))
        for row in tables["blocks"]
        if row["is_active"]
    )
    lines = defaultdict(list)
    for line in tables["order_lines"]:
        if left := line["quantity"] - line["picked"] - line["forgone"]:
            lines[line["order_id"]].append({"sku": line["sku"], "quantity": left})
    for row in sorted((row for row in tables["orders"] if lines[row["order_id"]]), key=lambda row: row["serial"]):
        terms = some(row, "due", "priority", "not_before", "reserve", "partial", "needs", "size", "group")
        yield "order.created", {"order": row["order_id"], "lines": lines[row["order_id"]]} | terms
    for row in (row for row in tables["stations"] if row["is_open"]):
        settings = some(row, "station", "slots", "pods", "refill", "x", "y", "offers", "sizes")
        yield "station.opened", settings | {"dedicated": row["is_dedicated"], "totes": row["has_totes"] or None}
        if row["is_paused"]:
            yield "station.paused", {"station": row["station"], "until": some(row, "paused_until")["paused_until"]}
    yield from (
        ("visit.requested", some(row, "visit", "pod", "station", "face", "priority")) for row in tables["visits"]
    )
    for row in tables["receipts"]:
        goods = some(row, "receipt", "station", "sku", "lot", "expires", "size")
        yield "goods.received", goods | {"quantity": row["quantity"] - row["stored"]}
