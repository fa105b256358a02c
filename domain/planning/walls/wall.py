"""What the schedule asks of every kind of station, and when one leaves an order to another."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

from podwave.domain.planning.forecast import availability, pace, waits
from podwave.domain.planning.forecast.waits import Wait
from podwave.domain.planning.totes import Seating
from podwave.domain.planning.turns import Turns
from podwave.domain.state.plan import Proposal, Work
from podwave.domain.state.records import Order, Station
from podwave.domain.state.warehouse import Warehouse


class Wall(ABC):
    def __init__(self, warehouse: Warehouse, station: Station) -> None:
        self.warehouse, self.station = warehouse, station

    @property
    def room(self) -> int:
        return self.warehouse.walls.room_at(self.station)

    @property
    def has_pods(self) -> bool:
        return bool(self.warehouse.moves.picking_at(self.station.station))

    def turns(self) -> Turns:
        """Of the orders that it could take now."""
        return Turns(self.warehouse).at(self.station)

    def wants_a_round(self) -> bool:
        return self.room > 0

    def wants_it_at_once(self) -> bool:
        """Without waiting for --interval."""
        return False

    def follow_up(self) -> bool:
        """Between rounds, after the wall has changed. Returns whether it must be planned before its pods are served."""
        return False

    def release_wait(self, turns: Turns, first: Order) -> Wait | None:
        """Why it does not take the order whose turn it is."""
        warehouse, station = self.warehouse, self.station
        if not (Seating(warehouse, station).slot_for(first) if station.sizes else self.room):
            lack = waits.no_slot_is_large_enough if self.room else waits.station_has_no_room
            return availability.station_wait(warehouse, station) or lack(station)
        return self.patience(turns) or wait_for_another_station(self.warehouse, self.station, turns, first)

    def patience(self, turns: Turns) -> Wait | None:
        return turns.patience()

    def search(self, effort: int) -> Work | None:
        """Set up a search, if it needs one. This changes nothing."""
        return None

    @abstractmethod
    def fill(self, proposal: Proposal | None) -> None:
        """Keep what the search found, and release what it can take now."""


def wait_for_another_station(warehouse: Warehouse, station: Station, turns: Turns, order: Order) -> Wait | None:
    wait = availability.station_wait(warehouse, station)
    finish_us = _finish_us(warehouse, station, order)
    if not (wait or station.is_unreachable) and finish_us <= availability.due_of(order):
        return None
    others = others_than(warehouse, station, order)
    with_room = [other for other in others if warehouse.walls.room_at(other)]
    if wait and wait.is_open_ended:
        return wait if others or station.is_unreachable else None
    # A station that has been unreachable is tried with an order that has time, and that no other could take now.
    if station.is_unreachable and (with_room or (others and turns.presses(order))):
        return waits.station_is_unreachable(station)
    rivals = others if wait and finish_us > availability.due_of(order) else with_room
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
    working = (
        other
        for other in availability.working_stations(warehouse)
        if other.can_take(order.tags) and warehouse.walls.is_large_enough(other, order)
    )
    return [other for other in working if other.station != station.station and not other.is_unreachable]


def could_be_saved(warehouse: Warehouse, station: Station, order: Order) -> bool:
    """Whether another station would finish on time an order that is on this one's wall."""
    lines, due_us = warehouse.walls.lines_left(order.order_id), availability.due_of(order)
    for other in others_than(warehouse, station, order):
        work_us = (availability.lines_on_wall(warehouse, other, due_us) + lines) * pace.line_us(warehouse, other)
        if pace.estimate(warehouse, work_us, wait=availability.station_wait(warehouse, other)).expected_us <= due_us:
            return True
    return False


def _finish_us(warehouse: Warehouse, station: Station, order: Order) -> float:
    """Behind those on the wall that are due no later, or behind them all if it has no room yet."""
    due_by_us = availability.due_of(order) if warehouse.walls.room_at(station) else math.inf
    lines = (
        availability.lines_on_wall(warehouse, station, due_by_us)
        + warehouse.backlog.queue.tickets[order.order_id].lines
    )
    return _safe_finish_us(warehouse, station, lines)


def _safe_finish_us(warehouse: Warehouse, station: Station, lines: int) -> float:
    work_us = lines * pace.line_us(warehouse, station)
    return pace.estimate(warehouse, work_us, wait=availability.station_wait(warehouse, station)).safe_us
