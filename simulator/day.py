"""A made-up shift, as the events that a WMS would send."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import cycle, islice
from random import Random

from podwave.simulator.agenda import Document, make_event, time_of
from podwave.simulator.recipe import generate

ORDERS = 600
NIGHT_S = 10 * 3_600
OPENING_S = round(datetime(2026, 3, 2, 8, tzinfo=UTC).timestamp())

_SECONDS_PER_ORDER_AND_STATION = 24
_LORRY_LEAD_S = 90 * 60
_EXPRESS_S = 20 * 60

Timed = tuple[int, str, Document]  # seconds after the opening, the type, the data


@dataclass(frozen=True)
class Shift:
    """Some orders wait from the night, and the rest come at random. Most leave on one of the next two lorries."""

    hours: float
    overnight_share: float = 0.3
    lorry_hours: float = 2
    express_share: float = 0.03
    cancelled_share: float = 0.0
    gift_share: float = 0.0  # these need what only the first station offers
    partial_share: float = 0.0
    changed_share: float = 0.0  # of these, the first line is changed some minutes after they could be released
    stations: int = 3
    refill: str = "batch"
    night_s: int = NIGHT_S

    def events(self, instance: Document, warehouse: str, seed: int) -> list[Document]:
        return as_events([*self.opening(instance), *self.orders(instance, Random(seed))], warehouse)

    def opening(self, instance: Document) -> Iterator[Timed]:
        for pod, held in instance["pods"].items():
            for sku, quantity in held.items():
                yield -self.night_s, "stock.counted", {"pod": pod, "sku": sku, "quantity": quantity}
        for number in range(1, self.stations + 1):
            if self.night_s:
                yield -self.night_s, "station.closed", {"station": f"ST{number}"}
            settings = {"slots": instance["capacity"], "refill": self.refill}
            offers = {"offers": ["gift"]} if self.gift_share and number == 1 else {}
            yield 0, "station.opened", {"station": f"ST{number}"} | settings | offers

    def orders(self, instance: Document, random: Random) -> Iterator[Timed]:
        lorry_s = round(self.lorry_hours * 3_600)
        for order, lines in instance["orders"].items():
            by_night = random.random() < self.overnight_share
            second = round(random.random() * (-self.night_s if by_night else self.hours * 3_600))
            due_s = lorry_s * (math.ceil((max(second, 0) + _LORRY_LEAD_S) / lorry_s) + random.randrange(2))
            if not by_night and random.random() < self.express_share:
                due_s = second + _EXPRESS_S
            listed = [{"sku": sku, "quantity": units} for sku, units in lines.items()]
            data = {"order": order, "lines": listed, "due": time_at(due_s)}
            dice = Random(f"{order} {second}")  # its own, so that the rest of the day is the same with any shares
            data |= {"needs": ["gift"]} if dice.random() < self.gift_share else {}
            data |= {"partial": True} if dice.random() < self.partial_share else {}
            yield second, "order.created", data
            if dice.random() < self.changed_share:
                change = {"lines": [listed[0] | {"quantity": 3 - min(2, listed[0]["quantity"])}, *listed[1:]]}
                yield max(second, 0) + dice.randrange(600), "order.updated", data | change | {"after_release": True}
            if random.random() < self.cancelled_share:
                yield max(second, 0) + random.randrange(600), "order.cancelled", {"order": order}


def time_at(second: int) -> str:
    return time_of(OPENING_S + second)


def as_events(timed: list[Timed], warehouse: str) -> list[Document]:
    return [
        make_event(f"w{number}", "wms", kind, (OPENING_S + second) * 1_000_000, warehouse, data)
        for number, (second, kind, data) in enumerate(sorted(timed, key=lambda entry: entry[0]), 1)
    ]


def with_bins(day: list[Document], spare_bins: int = 3) -> list[Document]:
    """The same day, in which each SKU of a pod has a bin, and podwave may fill those and some empty ones."""
    bins: dict[tuple[str, str], Document] = {}
    for count in (event for event in day if event["type"] == "stock.counted"):
        for name in [count["data"]["sku"], *(f"spare-{number}" for number in range(spare_bins))]:
            data = {"pod": count["data"]["pod"], "bin": name}
            bins.setdefault((data["pod"], name), count | {"id": f"b{len(bins)}", "type": "bin.opened", "data": data})

    def in_its_bin(event: Document) -> Document:
        is_count = event["type"] == "stock.counted"
        return event | {"data": event["data"] | {"bin": event["data"]["sku"]}} if is_count else event

    return [*bins.values(), *map(in_its_bin, day)]


def with_totes(day: list[Document], sizes: Sequence[int] = (4, 8, 24)) -> list[Document]:
    """The same day with totes of these sizes in turn. An order's size is its units, and those of one unit may share."""

    def more(kind: str, data: Document) -> Document:
        if kind == "station.opened":
            return {"totes": True, "sizes": list(islice(cycle(sizes), data["slots"]))}
        units = sum(line["quantity"] for line in data["lines"]) if kind == "order.created" else 0
        return ({"size": units} if units else {}) | ({"group": "singles"} if units == 1 else {})

    return [event | {"data": event["data"] | more(event["type"], event["data"])} for event in day]


def built_in_day(
    orders: int = ORDERS,
    stations: int = 3,
    refill: str = "batch",
    warehouse: str = "demo",
    seed: int = 0,
    night_s: int = 0,
) -> list[Document]:
    """Orders come about as fast as they can be picked. With no `night_s`, the night's all come at the opening."""
    instance = generate(skus=orders * 2 // 3 + 8, pods=orders // 3 + 4, orders=orders, capacity=12, seed=seed)
    hours = orders * (1 - Shift.overnight_share) * _SECONDS_PER_ORDER_AND_STATION / stations / 3_600
    shift = Shift(hours, lorry_hours=0.5, cancelled_share=0.01, stations=stations, refill=refill, night_s=night_s)
    return shift.events(instance, warehouse, seed)
