"""Refilling a rolling station's slots as they come free."""

from collections.abc import Callable

from podwave.domain import orders
from podwave.domain.needs import free_units
from podwave.domain.records import Order, Station
from podwave.domain.warehouse import Warehouse

_MATCHES_PER_SKU = 4
_PLANNED_PODS_MATCHED = 4
_BULKY_LINES = 12  # no sequence of pods that is short enough to plan would finish such an order


def refill(warehouse: Warehouse, station: Station) -> None:
    """A station with no pod is left to the round that is due at once, which sees all of this moment's orders."""
    if station.refill == "rolling" and warehouse.moves_at(station.station):
        fill(warehouse, station)


def fill(warehouse: Warehouse, station: Station) -> None:
    """One order at a time, since each changes what stock is left for the next."""
    while orders.room_at(warehouse, station) and (order := _next_order(warehouse, station)):
        orders.release(warehouse, station.station, [order.order_id])


def _next_order(warehouse: Warehouse, station: Station) -> Order | None:
    backlog, now_us = warehouse.backlog, warehouse.now_us
    first = next(backlog.in_turn(now_us), None)
    if first is None or warehouse.rules.planner == "fcfs" or _is_a_bulky_orders_turn(warehouse, station, first):
        return first
    tier = backlog.tier(first, now_us)

    def may_go(order: Order) -> bool:
        return backlog.is_covered(order.order_id) and backlog.tier(order, now_us) == tier

    planned = list(filter(may_go, warehouse.queues.get(station.station, {}).values()))
    if planned and warehouse.rules.looks_ahead:
        return min(planned, key=lambda order: (order.planned_start, order.planned_end, order.serial))
    return _best_match(warehouse, station.station, may_go) or first


def is_full_of_bulky_orders(warehouse: Warehouse, station: Station) -> bool:
    """They hold half the slots or more."""
    wall = warehouse.walls.get(station.station, {}).values()
    return 2 * sum(len(warehouse.lines[order_id]) > _BULKY_LINES for order_id in wall) >= station.slots


def _is_a_bulky_orders_turn(warehouse: Warehouse, station: Station, first: Order) -> bool:
    """They go in turn, but leave slots for the rest."""
    return len(warehouse.lines[first.order_id]) > _BULKY_LINES and not is_full_of_bulky_orders(warehouse, station)


def _best_match(warehouse: Warehouse, station: str, may_go: Callable[[Order], bool]) -> Order | None:
    """Pod matching: the order of which the station's pods can serve the largest share."""
    backlog = warehouse.backlog
    pods = [move.pod for move in warehouse.moves_at(station)]
    pods += list(warehouse.calls_of(station).values())[:_PLANNED_PODS_MATCHED]
    units: dict[str, int] = {}
    for pod in pods:
        for sku in warehouse.stockroom.shelves.get(pod, {}).keys() & backlog.wanted.keys():
            units[sku] = max(units.get(sku, 0), free_units(warehouse, pod, sku))
    near = {backlog.orders[order_id] for sku in units for order_id in backlog.first_wanting(sku, _MATCHES_PER_SKU)}

    def mismatch(order: Order) -> tuple[float, int]:
        lines = warehouse.lines_of(order.order_id)
        return -sum(line.quantity <= units.get(line.sku, 0) for line in lines) / len(lines), order.serial

    return min(filter(may_go, near), key=mismatch, default=None)
