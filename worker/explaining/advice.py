"""What a shift lead can do about each cause, as the runbook advises, with the event to send."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from podwave.domain.contract import events
from podwave.domain.contract.values import named
from podwave.domain.planning.forecast.waits import Remedy, Wait
from podwave.domain.state.records import Station
from podwave.domain.state.warehouse import Warehouse

_STEPS: dict[type[events.Event], str] = {
    events.MoveFailed: "Find the robot of move {}. If it will not finish, send:",
    events.StationClosed: "See why nobody picks at station {}. If it is out of use, move its orders away:",
    events.VisitFinished: "When the work of visit {} is done, send:",
    events.PodUnblocked: "When pod {} is fit for use again, send:",
    events.StockUnblocked: "If block {} no longer holds, send:",
    events.StationOpened: "When station {} has a picker and robots can reach it, send:",
    events.StationResumed: "When the picker of station {} is back, send:",
    events.SlotCleared: "Have the finished totes of station {} taken away. For each, send:",
    events.FleetCounted: "Put robots into service, and send their number:",
    events.BinOpened: "Empty a bin, or open another:",
    events.StockAdjusted: "Replenish {}, or count it if the book is wrong. With the pod that gets the goods, send:",
    events.OrderAmended: "If order {} may go with what there is, send:",
}
# Capitals stand for what only the reader knows.
_BLANKS: dict[type[events.Event], dict[str, Any]] = {
    events.FleetCounted: {"robots": "NUMBER"},
    events.BinOpened: {"pod": "POD", "bin": "BIN"},
}


class Advice(NamedTuple):
    text: str
    event: str | None = None  # as a line for `podwave send`


Item = str | Advice  # of an explanation, which ends with all of its advice


def to_send(warehouse: Warehouse, kind: type[events.Event], subject: object, **data: Any) -> Advice:
    document = {"type": kind.type, "warehouse": warehouse.name, "data": data}
    return Advice(_STEPS[kind].format(named(subject)), json.dumps(document, ensure_ascii=False))


def to_open(warehouse: Warehouse, station: Station) -> Advice:
    """station.opened sets all of a station's settings, so it must repeat them."""
    settings = {
        "slots": station.slots if station.pods else "NUMBER",
        "pods": station.pods,
        "refill": station.refill,
        "offers": station.offers,
        "dedicated": station.is_dedicated,
        "totes": station.has_totes,
        "sizes": station.sizes,
    }
    given = {name: value for name, value in settings.items() if value or name == "slots"}
    return to_send(warehouse, events.StationOpened, station.station, station=station.station, **given)


def of_remedy(warehouse: Warehouse, remedy: Remedy) -> Advice:
    kind, values = remedy
    if kind is events.StationOpened:
        return to_open(warehouse, warehouse.walls.station(str(values[0])))
    data = dict(zip(kind.model_fields, values, strict=False)) | _BLANKS.get(kind, {})
    return to_send(warehouse, kind, values[0] if values else "", **data)


def of_wait(warehouse: Warehouse, wait: Wait | None) -> Iterator[Advice]:
    if wait and wait.remedy:
        yield of_remedy(warehouse, wait.remedy)


def waiting(warehouse: Warehouse, wait: Wait) -> Iterator[Item]:
    yield f"It waits: {wait.text}."
    yield from of_wait(warehouse, wait)


def indented(item: Item) -> Item:
    return f"  {item}" if isinstance(item, str) else item
