"""Leaving an order to another station, if this one cannot be counted on or might make it late."""

import math
from collections.abc import Sequence

from podwave.domain.planning.forecast import pace, stations, waits
from podwave.domain.planning.forecast.waits import Wait
from podwave.domain.planning.turns import Turns
from podwave.domain.state.records import Order, Station
from podwave.domain.state.warehouse import Warehouse


def wait_for_another_station(warehouse: Warehouse, station: Station, turns: Turns, order: Order) -> Wait | None:
    wait = stations.station_wait(warehouse, station)
    finish_us = _finish_us(warehouse, station, order)
    if not (wait or station.is_unreachable) and finish_us <= stations.due_of(order):
        return None
    others = others_than(warehouse, station, order)
    with_room = [other for other in others if warehouse.walls.room_at(other)]
    if wait and wait.is_open_ended:
        return wait if others or station.is_unreachable else None
    # A station that has been unreachable is tried with an order that has time, and that no other could take now.
    if station.is_unreachable and (with_room or (others and turns.presses(order))):
        return waits.station_is_unreachable(station)
    rivals = others if wait and finish_us > stations.due_of(order) else with_room
    better = (other for other in rivals if _finish_us(warehouse, other, order) < finish_us)
    return (wait or waits.other_station_is_better(station, other)) if (other := next(better, None)) else None


def batch_size(warehouse: Warehouse, station: Station, first_in_turn: Sequence[Order], room: int) -> int:
    """The whole room, unless that would make some late. Then an even share with the other stations that have room."""
    tickets, lines = warehouse.backlog.queue.tickets, 0
    for due_us, order_id in sorted((order.due_us, order.order_id) for order in first_in_turn[:room] if order.due_us):
        lines += tickets[order_id].lines
        if _safe_finish_us(warehouse, station, lines) > due_us:
            others = others_than(warehouse, station, warehouse.orders[order_id])
            sharers = 1 + sum(warehouse.walls.room_at(other) > 0 for other in others)
            return min(room, math.ceil(sum(order.due_us is not None for order in first_in_turn) / sharers))
    return room


def others_than(warehouse: Warehouse, station: Station, order: Order) -> list[Station]:
    """Those that could take the order."""
    working = (other for other in stations.working_stations(warehouse) if other.can_take(order.tags))
    return [other for other in working if other.station != station.station and not other.is_unreachable]


def _finish_us(warehouse: Warehouse, station: Station, order: Order) -> float:
    """Behind those on the wall that are due no later, or behind them all if it has no room yet."""
    due_by_us = stations.due_of(order) if warehouse.walls.room_at(station) else math.inf
    lines = (
        stations.lines_on_wall(warehouse, station, due_by_us) + warehouse.backlog.queue.tickets[order.order_id].lines
    )
    return _safe_finish_us(warehouse, station, lines)


def _safe_finish_us(warehouse: Warehouse, station: Station, lines: int) -> float:
    work_us = lines * pace.line_us(warehouse, station)
    return pace.estimate(warehouse, work_us, wait=stations.station_wait(warehouse, station)).safe_us
