"""Keeping urgent orders from piling up at one station while another could take them."""

import math
from collections.abc import Sequence

from podwave.domain.floor import pace
from podwave.domain.planning.outlook import CAUTION
from podwave.domain.state.records import Order, Station
from podwave.domain.state.warehouse import Warehouse


def batch_size(warehouse: Warehouse, station: Station, first_in_turn: Sequence[Order], room: int) -> int:
    """The whole room, unless that would make some late. Then an even share with the other stations that have room."""
    if _is_safe(warehouse, station, first_in_turn[:room]):
        return room
    with_due = sum(order.due_us is not None for order in first_in_turn)
    return min(room, math.ceil(with_due / (1 + len(_others_with_room(warehouse, station)))))


def suits(warehouse: Warehouse, station: Station, order: Order) -> bool:
    """A station passes an order on if it is stuck, or might finish it late, and another would do better."""
    if not pace.is_working(warehouse, station):
        return not any(pace.is_working(warehouse, other) for other in warehouse.walls.stations())
    if order.due_us is None or _finish_us(warehouse, station, order) <= order.due_us:
        return True
    finish_us = _finish_us(warehouse, station, order)
    return all(_finish_us(warehouse, other, order) >= finish_us for other in _others_with_room(warehouse, station))


def _others_with_room(warehouse: Warehouse, station: Station) -> list[Station]:
    walls = warehouse.walls
    others = (other for other in walls.stations() if other.station != station.station and walls.room_at(other))
    return [other for other in others if pace.is_working(warehouse, other)]


def _after_us(warehouse: Warehouse, station: Station, lines: int) -> float:
    return warehouse.now_us + CAUTION * (2 * warehouse.head.travel_us + lines * pace.line_us(warehouse, station))


def _finish_us(warehouse: Warehouse, station: Station, order: Order) -> float:
    """Behind those on the wall that are due no later."""
    wall, due_us = warehouse.walls.slots_at(station.station).values(), order.due_us or 0
    ahead = sum(warehouse.walls.lines_left(each.order_id) for each in wall if (each.due_us or math.inf) <= due_us)
    return _after_us(warehouse, station, ahead + warehouse.backlog.queue.tickets[order.order_id].lines)


def _is_safe(warehouse: Warehouse, station: Station, orders: Sequence[Order]) -> bool:
    """Whether an empty wall would finish them all in time, taking them by due time."""
    tickets, lines = warehouse.backlog.queue.tickets, 0
    for due_us, order_id in sorted((order.due_us, order.order_id) for order in orders if order.due_us):
        lines += tickets[order_id].lines
        if _after_us(warehouse, station, lines) > due_us:
            return False
    return True
