"""Refilling a rolling station's slots as they come free."""

from collections.abc import Callable
from itertools import islice

from podwave.domain.floor import orders
from podwave.domain.floor.stock.supply import free_units
from podwave.domain.planning import spreading, whole_wave
from podwave.domain.planning.turns import Turns
from podwave.domain.state.records import Order, Station
from podwave.domain.state.warehouse import Warehouse

_MATCHES_PER_SKU = 4
_PLANNED_PODS_MATCHED = 4
_BULKY_LINES = 12  # no sequence of pods that is short enough to plan would finish such an order
_BULKY_SLOT_SHARE = 0.75  # the other slots keep small orders moving


def refill(warehouse: Warehouse, station: Station) -> None:
    """A station with no pod is left to the round that is due at once, which sees all of this moment's orders."""
    if station.refill == "rolling" and warehouse.moves.picking_at(station.station):
        fill(warehouse, station)


def fill(warehouse: Warehouse, station: Station) -> None:
    """One order at a time, since each changes what stock is left for the next."""
    while warehouse.walls.room_at(station) and (order := _next_order(warehouse, station)):
        orders.release(warehouse, station.station, [order.order_id])


def _next_order(warehouse: Warehouse, station: Station) -> Order | None:
    turns = Turns(warehouse)
    first = next(turns.in_turn(), None)
    if first is None or not spreading.suits(warehouse, station, first):
        return None
    if turns.may_be_held(first):
        return _good_chance(warehouse, station, turns, first)
    if warehouse.rules.planner == "fcfs":
        return first
    tier, tickets = turns.tier(first), warehouse.backlog.queue.tickets

    def may_go(order: Order) -> bool:
        return order.order_id in tickets and turns.tier(order) == tier

    if max(warehouse.backlog.queue.sizes) <= _BULKY_LINES or whole_wave.is_planned(warehouse, station):
        return _best_of(warehouse, station, may_go) or first
    in_sight = islice(turns.in_turn(), warehouse.rules.window)
    if _count_bulky_orders(warehouse, station) < max(1, int(_BULKY_SLOT_SHARE * station.slots)):
        # The largest goes first: it brings many pods, and all smaller orders can share them.
        if bulky := [order for order in in_sight if _is_bulky(warehouse, order.order_id) and may_go(order)]:
            return max(bulky, key=lambda order: len(warehouse.orders.lines_by_sku(order.order_id)))
        return _best_of(warehouse, station, may_go) or first

    def is_small_and_may_go(order: Order) -> bool:
        return not _is_bulky(warehouse, order.order_id) and may_go(order)

    small = next(filter(is_small_and_may_go, in_sight), None)
    return _best_of(warehouse, station, is_small_and_may_go if small else may_go) or small or first


def _good_chance(warehouse: Warehouse, station: Station, turns: Turns, first: Order) -> Order | None:
    """An order that could wait, but that the pods on their way would serve whole."""
    tier = turns.tier(first)
    return _best_match(warehouse, station.station, lambda order: turns.tier(order) == tier, whole=True)


def _best_of(warehouse: Warehouse, station: Station, may_go: Callable[[Order], bool]) -> Order | None:
    """The plan's next order, or else the one that suits the station's pods."""
    planned = list(filter(may_go, warehouse.plan.orders_for(station.station).values()))
    if planned and warehouse.rules.looks_ahead:
        return min(planned, key=lambda order: (order.planned_start, order.planned_end, order.serial))
    return _best_match(warehouse, station.station, may_go)


def is_full_of_bulky_orders(warehouse: Warehouse, station: Station) -> bool:
    """They hold half the slots or more."""
    return 2 * _count_bulky_orders(warehouse, station) >= station.slots


def _count_bulky_orders(warehouse: Warehouse, station: Station) -> int:
    return sum(_is_bulky(warehouse, order.order_id) for order in warehouse.walls.slots_at(station.station).values())


def _is_bulky(warehouse: Warehouse, order_id: str) -> bool:
    lines = warehouse.orders.lines_by_sku(order_id).values()  # with those that an update dropped
    return len(lines) > _BULKY_LINES and any(islice((line for line in lines if line.quantity), _BULKY_LINES, None))


def _best_match(
    warehouse: Warehouse, station: str, may_go: Callable[[Order], bool], *, whole: bool = False
) -> Order | None:
    """Pod matching: the order of which the station's pods can serve the largest share."""
    backlog = warehouse.backlog
    pods = [move.pod for move in warehouse.moves.picking_at(station)]
    pods += list(warehouse.plan.calls_of(station).values())[: 0 if whole else _PLANNED_PODS_MATCHED]
    units: dict[str, int] = {}
    for pod in pods:
        for sku in warehouse.stock.shelf(pod).keys() & backlog.wanted_skus():
            units[sku] = max(units.get(sku, 0), free_units(warehouse, pod, sku))
    near = {warehouse.orders[order_id] for sku in units for order_id in backlog.first_wanting(sku, _MATCHES_PER_SKU)}

    def mismatch(order: Order) -> tuple[float, int]:
        lines = warehouse.orders.lines_of(order.order_id)
        return -sum(line.quantity <= units.get(line.sku, 0) for line in lines) / len(lines), order.serial

    best = min(filter(may_go, near), key=mismatch, default=None)
    return None if best and whole and mismatch(best)[0] > -1 else best
