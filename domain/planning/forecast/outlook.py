"""For each due time ahead: the work that must be done by then, when it should be done, and the time to spare."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from heapq import merge
from itertools import accumulate, groupby
from typing import NamedTuple

from podwave.domain.contract.times import to_us
from podwave.domain.planning.forecast import stations
from podwave.domain.planning.forecast.waits import UNKNOWN_US
from podwave.domain.state.orders.due_work import MINUTE_US, DueWork, Minute
from podwave.domain.state.records import NEVER_US, PLAIN, Order
from podwave.domain.state.warehouse import Warehouse


class Deadline(NamedTuple):
    """All the orders that are due in one minute."""

    due_us: int  # the earliest among them
    last_due_us: int
    pending: Minute
    orders: int  # this and `lines` count those on the walls too
    lines: int
    finish_us: float  # if the floor worked in the order of the due times
    slack_us: float  # how long the floor could do other things, and still safely finish these


class Outlook:
    """Of the stations that can take orders with some needs, and of all the work that only they can do.

    It holds for one moment. If none of them is working, it goes by the closed ones, as if they opened now.
    """

    def __init__(self, warehouse: Warehouse, needs: str = PLAIN) -> None:
        self._warehouse, self._needs = warehouse, needs
        self.stations = stations.takers(warehouse, needs)
        self.is_working = any(
            each.is_open and stations.free_us(warehouse, each) != UNKNOWN_US for each in self.stations
        )
        rate = sum(1 / stations.line_us(warehouse, station) for station in self.stations)
        self.floor_line_us = 1 / rate if rate else 0.0  # for the floor as a whole
        self.station_line_us = self.floor_line_us * len(self.stations)

    @cached_property
    def kinds(self) -> list[str]:
        """The needs of the orders whose work it counts."""
        backlog, own = self._warehouse.backlog, set(self.stations)
        others = sorted({*backlog.queue.lanes, *backlog.due_work} - {self._needs})
        takers = ((needs, set(stations.takers(self._warehouse, needs))) for needs in others)
        return [self._needs, *(needs for needs, theirs in takers if theirs and theirs <= own)]

    @cached_property
    def lines(self) -> int:
        """Of the orders that could be released."""
        lanes = self._warehouse.backlog.queue.lanes
        return sum(lanes[needs].lines for needs in self.kinds if needs in lanes)

    @cached_property
    def due_work(self) -> DueWork:
        by_needs = self._warehouse.backlog.due_work
        return DueWork.joined([by_needs[needs] for needs in self.kinds if needs in by_needs])

    @cached_property
    def deadlines(self) -> list[Deadline]:
        has_any = self._warehouse.backlog.has_due_times() or self._warehouse.walls.has_due_times()
        return list(self._deadlines()) if has_any else []

    @cached_property
    def _least_slack_us(self) -> list[float]:
        return list(accumulate((deadline.slack_us for deadline in reversed(self.deadlines)), min))[::-1]

    def finish_us(self, lines: float, longest: int = 0) -> float:
        """When the floor would be done with these lines. The `longest` order among them is one station's work."""
        work_us = max(lines * self.floor_line_us, longest * self.station_line_us)
        return self._warehouse.now_us + self._warehouse.head.travel_us + work_us

    def deadline_of(self, order: Order) -> Deadline | None:
        """None if the order has no due time, or is late already."""
        position = self._position(order)
        return None if position is None else self.deadlines[position]

    def slack_us(self, order: Order) -> float | None:
        """The least of its own due time and all later ones, since delaying it delays them."""
        position = self._position(order)
        return None if position is None else self._least_slack_us[position]

    def _position(self, order: Order) -> int | None:
        if order.due_us is None or order.due_us <= self._warehouse.now_us:
            return None
        position = bisect_right(self.deadlines, order.due_us, key=lambda deadline: deadline.due_us) - 1
        return position if position >= 0 else None

    def _deadlines(self) -> Iterator[Deadline]:
        warehouse, tuning = self._warehouse, self._warehouse.tuning
        now_us, walls, queue = warehouse.now_us, warehouse.walls, warehouse.backlog.queue
        able = (station for station in walls.stations() if station.can_take(self._needs))
        released = [order for station in able for order in walls.slots_at(station.station).values()]
        slots = min(max((station.slots for station in self.stations), default=0), len(queue.tickets))
        wall_us = slots * queue.lines / max(1, len(queue.tickets)) * self.station_line_us
        # These go first whatever their due times: all that is on the walls, and what has only just become late.
        ahead = sum(walls.lines_left(order.order_id) for order in released)
        just_late = self.due_work.between(now_us - to_us(warehouse.rules.due_margin_s), now_us - MINUTE_US)
        ahead += sum(minute.lines for minute in just_late)
        due_lines = 0
        for pending, on_walls in self._by_minute([order for order in released if (order.due_us or 0) > now_us]):
            sizes = [walls.lines_left(order.order_id) for order in on_walls]
            due_times_us = [*pending.due_times_us, *(order.due_us or 0 for order in on_walls)]
            if max(due_times_us) <= now_us:
                continue
            due_us, lines = min(time_us for time_us in due_times_us if time_us > now_us), pending.lines + sum(sizes)
            ahead, due_lines = ahead + pending.lines, due_lines + lines
            longest = max([*pending.sizes, *sizes])
            finish_us = self.finish_us(due_lines, longest)
            need_us = self.finish_us(ahead) - now_us + longest * self.station_line_us
            slack_us = due_us - now_us - tuning.caution * need_us - tuning.walls_of_delay * wall_us
            orders = len(pending.orders) + len(on_walls)
            yield Deadline(due_us, max(due_times_us), pending, orders, lines, finish_us, slack_us)

    def _by_minute(self, released: list[Order]) -> Iterator[tuple[Minute, list[Order]]]:
        minutes = self.due_work.between(self._warehouse.now_us)
        pending = {next(iter(minute.due_times_us)) // MINUTE_US: minute for minute in minutes}
        on_walls: dict[int, list[Order]] = {}
        for order in released:
            on_walls.setdefault((order.due_us or 0) // MINUTE_US, []).append(order)
        for key, _ in groupby(merge(pending, sorted(on_walls))):
            yield pending.get(key) or Minute(), on_walls.get(key, [])

    def pressing_until_us(self) -> int:
        """The first due time with no slack presses, and so do all before it."""
        tight = [deadline for deadline in self.deadlines if deadline.slack_us <= 0 and deadline.pending.orders]
        if not tight:
            return NEVER_US
        margin_us, until_us = to_us(self._warehouse.rules.due_margin_s), tight[0].last_due_us
        near_until_us = self._warehouse.now_us + margin_us
        # Going strictly by due time leaves no choice, so it is slow. When some must be late, speed saves more of them.
        missed = [deadline for deadline in tight if deadline.finish_us > deadline.due_us]
        if until_us <= near_until_us:
            if missed and missed[0].due_us <= near_until_us:
                until_us = near_until_us
        elif len(tight) > 1 and tight[1].due_us <= near_until_us + margin_us:
            until_us = max(until_us, near_until_us + margin_us)
        # When not all can be on time, higher priority goes first, also if it is due later.
        lowest = min(tight[0].pending.priorities)
        return max([until_us, *(each.last_due_us for each in missed if max(each.pending.priorities) > lowest)])


class Outlooks(dict[str, Outlook]):
    """By needs, each made when it is first asked for."""

    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse = warehouse

    def __missing__(self, needs: str) -> Outlook:
        self[needs] = Outlook(self._warehouse, needs)
        return self[needs]

    def with_due_times(self) -> dict[str, Outlook]:
        return {needs: self[needs] for needs in sorted({PLAIN, *self._warehouse.backlog.due_work})}
