"""Exports as the events that a WMS would have sent."""

import hashlib
from collections.abc import Iterator, Sequence
from itertools import chain, cycle, islice, repeat
from typing import Any, NamedTuple

from podwave.adapters.tables.exports import Exports
from podwave.adapters.wire import encoding
from podwave.domain.contract.times import format_time, read_time_us, to_us

_UNDATED_START_US = read_time_us("2026-01-05T08:00:00Z")
_SHIFT_US = to_us(8 * 3_600)


class Ability(NamedTuple):
    offers: tuple[str, ...]
    is_dedicated: bool = False


def as_events(
    exports: Exports, warehouse: str, stations: int, settings: dict[str, Any], abilities: Sequence[Ability] = ()
) -> Iterator[dict[str, Any]]:
    """Stock and stations come first. Orders without a time are there from the start.

    The first stations have the `abilities`. If none is given, every station offers all that the orders need.
    """
    orders = exports.orders.values()
    times_us = [order.time_us for order in orders if order.time_us is not None]
    before_due_us = [max(0, order.due_us - _SHIFT_US) for order in orders if order.due_us is not None]
    start_us = min(times_us or before_due_us or [_UNDATED_START_US])

    def event(kind: str, time_us: int, **fields: Any) -> dict[str, Any]:
        data = {name: value for name, value in fields.items() if value is not None}
        # From the contents, so that another day's export brings new events, and the same one again brings repeats.
        event_id = hashlib.blake2b(repr((time_us, data)).encode(), digest_size=10).hexdigest()
        return encoding.envelope(event_id, "convert", kind, time_us, warehouse) | {"data": data}

    for (pod, bin_name, sku, lot), stock in exports.stock.items():
        details = {"lot": lot, "expires": stock.expires_us and format_time(stock.expires_us), "face": stock.face}
        yield event("stock.counted", start_us, pod=pod, bin=bin_name, sku=sku, quantity=stock.quantity, **details)
    usual = Ability(() if abilities else tuple(sorted({tag for order in orders for tag in order.needs})))
    for number, (offers, is_dedicated) in zip(range(1, stations + 1), chain(abilities, repeat(usual)), strict=False):
        kind = {"offers": list(offers) or None, "dedicated": is_dedicated or None}
        yield event("station.opened", start_us, station=f"ST{number}", **settings, **kind)
    for name, order in sorted(exports.orders.items(), key=lambda entry: entry[1].time_us or start_us):
        lines = [{"sku": sku, "quantity": quantity} for sku, quantity in order.lines.items()]
        due = None if order.due_us is None else format_time(order.due_us)
        terms = {"priority": order.priority, "needs": sorted(order.needs) or None, "partial": order.partial or None}
        yield event(
            "order.created",
            order.time_us or start_us,
            order=name,
            lines=lines,
            due=due,
            size=order.size,
            group=order.group,
            **terms,
        )


def tote_settings(sizes: Sequence[float], slots: int) -> dict[str, Any]:
    """For station.opened. The slots take the sizes in turn."""
    return {"totes": True, "sizes": list(islice(cycle(sizes), slots))} if sizes else {}
