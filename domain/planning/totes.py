"""Which slot an order gets where slots have sizes, and when a tote is finished."""

from collections.abc import Iterator
from typing import NamedTuple

from podwave.domain.contract.times import to_us
from podwave.domain.floor import totes
from podwave.domain.floor.open_lines import open_lines_at
from podwave.domain.planning.forecast import availability, pace, waits
from podwave.domain.planning.forecast.waits import Wait
from podwave.domain.planning.turns import Turns
from podwave.domain.state.records import Order, Station
from podwave.domain.state.stations import MAX_BATCH_ORDERS
from podwave.domain.state.totes import Tote
from podwave.domain.state.warehouse import Warehouse


class SharedTote(NamedTuple):
    """One that could take more orders of its group."""

    group: str
    room: float
    orders: int
    limit_us: float
    open_lines: int  # of its orders, for which no pod is called yet


def group_in(warehouse: Warehouse, station: Station, slot: int) -> str | None:
    """Of the tote in the slot, if that may take more."""
    tote, orders = warehouse.totes.get(station.station, slot), warehouse.walls.orders_in(station.station, slot)
    if not station.is_open or station.takes_whole_walls or slot > len(station.sizes) or tote.finished_us is not None:
        return None
    groups = {order.group for order in orders} | ({tote.group} if tote.sizes else set())
    return groups.pop() if len(groups) == 1 else None


def has_shared_totes(warehouse: Warehouse, station: Station) -> bool:
    if not (station.sizes and station.takes_orders):
        return False
    unfinished = (tote for tote in warehouse.totes.at(station.station).values() if tote.finished_us is None)
    return any(order.group for order in warehouse.walls.on_wall(station.station)) or any(
        each.group for each in unfinished
    )


class Seating:
    """The places at a station whose slots have sizes. It holds for one moment, and for the orders that `seat` adds."""

    def __init__(self, warehouse: Warehouse, station: Station) -> None:
        self._warehouse, self._station, name = warehouse, station, station.station
        self.free = sorted(warehouse.walls.free_slots(station), key=station.size_of)
        self.seated: dict[str, int] = {}  # by order
        self._open_picks = sum(len(warehouse.moves.picks_of(move.move)) for move in warehouse.moves.at(name))
        self.shared: dict[int, SharedTote] = {}  # by slot
        self.open_lines = open_lines_at(warehouse, name)
        of_orders = {order.slot or 0 for order in warehouse.walls.on_wall(name) if order.group}
        for slot in sorted(of_orders.union(slot for slot, tote in warehouse.totes.at(name).items() if tote.group)):
            if station.takes_orders and (group := group_in(warehouse, station, slot)):
                load, limit_us = totes.load_of(warehouse, name, slot), availability.tote_limit_us(warehouse, name, slot)
                lines = sum(line.order.slot == slot for line in self.open_lines)
                self._note(slot, SharedTote(group, station.size_of(slot) - sum(load), len(load), limit_us, lines))

    def _note(self, slot: int, tote: SharedTote) -> None:
        self.shared[slot] = tote
        if tote.room <= 0 or tote.orders >= MAX_BATCH_ORDERS or self._finish_us(tote, 1) > tote.limit_us:
            del self.shared[slot]

    def _finish_us(self, tote: SharedTote, more_lines: int) -> float:
        """If the tote's orders went next after the picks that are open."""
        work_us = (tote.open_lines + more_lines) * pace.line_us(self._warehouse, self._station)
        return pace.estimate(self._warehouse, work_us + self._open_picks * self._station.pick_us).safe_us

    def _lines_of(self, order: Order) -> int:
        return self._warehouse.backlog.lines_to_release(order.order_id)

    def shared_slot_for(self, order: Order) -> int | None:
        """Sharing must make neither the tote late, nor the order."""
        for slot, tote in self.shared.items():
            if tote.group == order.group and totes.fits(order.bulk, tote.room):
                limit_us = min(tote.limit_us, availability.due_of(order))
                if self._finish_us(tote, self._lines_of(order)) <= limit_us:
                    return slot
        return None

    def free_slot_for(self, order: Order) -> int | None:
        """The smallest that it fits. An order that others may join gets the largest."""
        size = min(order.bulk, self._warehouse.walls.largest_slot(order.tags))
        fitting = [slot for slot in self.free if self._station.size_of(slot) >= size]
        if fitting and order.group and not self._station.takes_whole_walls:
            return max(fitting, key=self._station.size_of)
        return next(iter(fitting), None)

    def slot_for(self, order: Order) -> int | None:
        return self.shared_slot_for(order) or self.free_slot_for(order)

    def seat(self, order: Order) -> None:
        slot = self.slot_for(order)
        assert slot, "the caller has asked"
        self.seated[order.order_id] = slot
        if slot in self.free:
            self.free.remove(slot)
            if order.group:
                leaves_us = self._warehouse.now_us + to_us(self._warehouse.rules.tote_wait_s)
                self.shared[slot] = SharedTote(order.group, self._station.size_of(slot), 0, leaves_us, 0)
        if tote := self.shared.get(slot):
            limit_us, lines = min(tote.limit_us, availability.due_of(order)), tote.open_lines + self._lines_of(order)
            self._note(slot, SharedTote(tote.group, tote.room - order.bulk, tote.orders + 1, limit_us, lines))

    def to_share(self, turns: Turns) -> Turns:
        return turns.only(lambda order: bool(self.shared_slot_for(order)), self._warehouse.rules.window)

    def for_a_free_slot(self, turns: Turns) -> Turns:
        """Large slots are kept for large orders once those are as large a share of the backlog as these of the wall."""
        station, window = self._station, self._warehouse.rules.window
        largest = station.size_of(self.free[-1])
        fitting = turns.up_to(largest)
        if self.shared:
            fitting = fitting.only(lambda order: not self.shared_slot_for(order), window)
        smaller = max((size for size in station.sizes if size < largest), default=None)
        if smaller is None or not (first := fitting.first()):
            return fitting
        waiting = turns.count_up_to(largest) - turns.count_up_to(smaller)
        large_slots = sum(size > smaller for size in station.sizes)
        if waiting * station.slots < large_slots * turns.count_up_to(station.largest_slot):
            return fitting
        large = fitting.only(lambda order: order.bulk > smaller, window)
        other = large.first()
        may_pass = (
            other and turns.rank(other) == turns.rank(first) and turns.cannot_wait(other) >= turns.cannot_wait(first)
        )
        return large if may_pass else fitting


def idle_totes(warehouse: Warehouse, station: Station) -> Iterator[Tote]:
    """Those that hold goods, have no open order, and are not finished."""
    for slot, tote in sorted(warehouse.totes.at(station.station).items()):
        if tote.finished_us is None and not warehouse.walls.orders_in(station.station, slot):
            yield tote


def finish_totes(warehouse: Warehouse, station: Station) -> None:
    for tote in list(idle_totes(warehouse, station)):
        if _takes_more_until_us(warehouse, station, tote) <= warehouse.now_us:
            totes.finish(warehouse, tote)


def tote_waits(warehouse: Warehouse, station: Station) -> Iterator[Wait]:
    """For more orders, and for a packing area that may have stopped."""
    for tote in idle_totes(warehouse, station):
        yield waits.tote_takes_more(tote, _takes_more_until_us(warehouse, station, tote))
    if oldest := availability.blocking_tote(warehouse, station):
        yield waits.totes_are_not_cleared(oldest, (oldest.finished_us or 0) + to_us(warehouse.rules.stall_s))


def _takes_more_until_us(warehouse: Warehouse, station: Station, tote: Tote) -> float:
    """It is full if it has no room for another order like its smallest. No tote is held once its due time presses."""
    room = station.size_of(tote.slot) - sum(tote.sizes)
    if not group_in(warehouse, station, tote.slot) or not totes.fits(min(tote.sizes), room):
        return warehouse.now_us
    margin_us = max(to_us(warehouse.rules.due_margin_s), station.clear_us)
    presses_from_us = waits.UNKNOWN_US if tote.due_us is None else tote.due_us - margin_us
    return min(availability.tote_limit_us(warehouse, station.station, tote.slot), presses_from_us)


def make_way(warehouse: Warehouse, station: Station, turns: Turns) -> None:
    """An idle tote gives its slot up for an order that cannot wait, or for any if the picker has nothing else to do."""
    idle = list(idle_totes(warehouse, station))
    if not idle or not station.takes_orders:
        return
    tote, seating = max(idle, key=lambda each: station.size_of(each.slot)), Seating(warehouse, station)
    unseated = turns.up_to(station.size_of(tote.slot)).only(
        lambda order: not seating.slot_for(order), warehouse.rules.window
    )
    if (first := unseated.first()) and (turns.is_urgent(first) or not warehouse.walls.on_wall(station.station)):
        totes.finish(warehouse, tote)
