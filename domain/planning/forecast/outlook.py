"""The work ahead of a group of stations: when they will finish what is due in each minute."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from podwave.domain.planning.forecast import pace, waits
from podwave.domain.planning.forecast.pace import Estimate
from podwave.domain.state.queue import MINUTE_US, DueOrder, Minute
from podwave.domain.state.records import FIRST_GUESS_PICK_US, NEVER_US, Station, Tags
from podwave.domain.state.warehouse import Warehouse

# A pace that was learned from many picks of one SKU flatters the last orders, which share nothing.
_LONE_LINES = 30  # at each station


class DueMinute(NamedTuple):
    """The pending orders that are due in one minute."""

    due_us: int  # the earliest among them
    last_due_us: int
    parts: list[Minute]  # one for each set of tags
    lines_ahead: float
    estimate: Estimate  # for the last of them

    @property
    def slack_us(self) -> float:
        """How long the stations could do other things, and still safely finish these."""
        return self.due_us - self.estimate.safe_us


class Outlook:
    """Of some working stations, and the orders that only they can take. It holds for one moment."""

    def __init__(self, warehouse: Warehouse, stations: Sequence[Station], kinds: Sequence[Tags]) -> None:
        """The `kinds` are those orders' tags."""
        self._warehouse, self.stations, self._kinds = warehouse, stations, kinds
        self._line_us = 1 / sum(1 / pace.line_us(warehouse, station) for station in stations)
        self.station_line_us = self._line_us * len(stations)
        self._lone_extra_us = max(0, FIRST_GUESS_PICK_US / len(stations) - self._line_us)
        breaks = sorted(
            (waits.station_is_on_a_break(each, warehouse.now_us), 1 / pace.line_us(warehouse, each))
            for each in stations
            if each.is_paused
        )
        self._breaks = sorted((wait.until_us - warehouse.now_us, rate) for wait, rate in breaks)
        is_common = len(breaks) == len(stations)
        self.common_break = min((wait for wait, _ in breaks), key=lambda wait: wait.until_us) if is_common else None
        self._crowded: dict[int, dict[str, float]] = {}  # by minute and order

    @cached_property
    def lines(self) -> int:
        """Of the orders that could be released."""
        lanes = self._warehouse.backlog.queue.lanes
        return sum(lanes[tags].lines for tags in self._kinds if tags in lanes)

    @property
    def backlog_us(self) -> float:
        """How long those would take."""
        return self.lines * self._line_us

    @cached_property
    def _lines_on_walls(self) -> Counter[float]:
        """By the minute in which they are due."""
        walls, lines = self._warehouse.walls, Counter[float]()
        for order in (order for station in self.stations for order in walls.on_wall(station.station)):
            lines[float("inf") if order.due_us is None else order.due_us // MINUTE_US] += walls.lines_left(
                order.order_id
            )
        return lines

    def _estimate(self, lines: float, longest: int, other_lines: float = 0) -> Estimate:
        """The `longest` order among the lines is one station's work. A batch station may fill its wall once more."""
        own_us, shared_us = longest * self.station_line_us, self._shared_us(lines)
        own_us += self._breaks[0][0] if self.common_break else 0
        other_us = (other_lines + self._whole_walls) * self._line_us + min(own_us, shared_us)
        other_us += min(lines, _LONE_LINES * len(self.stations)) * self._lone_extra_us
        return pace.estimate(self._warehouse, max(own_us, shared_us), other_work_us=other_us)

    def _shared_us(self, lines: float) -> float:
        """How long the stations take together. One that is on a break joins in when that ends."""
        rate = 1 / self._line_us - sum(own for _, own in self._breaks)
        for ends_us, own in self._breaks:
            if lines <= rate * ends_us:
                return lines / rate if lines else 0
            lines, rate = lines + own * ends_us, rate + own
        return lines * self._line_us

    @cached_property
    def _whole_walls(self) -> float:
        """In lines."""
        tickets = self._warehouse.backlog.queue.tickets
        slots = max((station.slots for station in self.stations if station.takes_whole_walls), default=0)
        return min(slots, len(tickets)) * self._warehouse.backlog.queue.lines / max(1, len(tickets))

    def behind_all(self, lines: int) -> Estimate:
        """For an order of so many lines that comes after the whole backlog."""
        return self._estimate(self._lines_in_slots + max(self.lines, lines), lines)

    @cached_property
    def _lines_in_slots(self) -> int:
        return self._lines_on_walls.total()

    @cached_property
    def minutes(self) -> dict[int, DueMinute]:
        """Those ahead, earliest first. Putting one off puts off the later ones, so none has more slack than they."""
        minutes, least_slack_us = {}, float("inf")
        for key, minute in reversed(list(self._minutes())):
            least_slack_us = min(least_slack_us, minute.slack_us)
            minutes[key] = minute._replace(estimate=minute.estimate._replace(safe_us=minute.due_us - least_slack_us))
        return dict(reversed(minutes.items()))

    def _minutes(self) -> Iterator[tuple[int, DueMinute]]:
        now_us, due_work = self._warehouse.now_us, self._warehouse.backlog.due_work
        pending: dict[int, list[Minute]] = {}
        for tags in self._kinds:
            if tags in due_work:
                for key, minute in due_work[tags].since(now_us):
                    pending.setdefault(key, []).append(minute)
        on_walls, lines = sorted(self._lines_on_walls.items(), reverse=True), 0.0
        later_on_walls = self._lines_in_slots
        for key, parts in sorted(pending.items()):
            while on_walls and on_walls[-1][0] <= key:
                lines, later_on_walls = lines + on_walls[-1][1], later_on_walls - on_walls.pop()[1]
            if due_times_us := [due_us for part in parts for due_us in part.due_times_us if due_us > now_us]:
                total, longest = lines + sum(part.lines for part in parts), max(max(part.sizes) for part in parts)
                estimate = self._estimate(total, longest, later_on_walls)
                yield key, DueMinute(min(due_times_us), max(due_times_us), parts, lines, estimate)
                # What will be late holds no later order up.
                lines = max(lines, total - max(0, estimate.expected_us - max(due_times_us)) / self._line_us)

    def of(self, order_id: str, due_us: int | None, lines: int) -> Estimate:
        if due_us is None or due_us <= self._warehouse.now_us:
            return self.behind_all(lines)
        minute = self.minutes[due_us // MINUTE_US]
        if minute.estimate.expected_us < minute.due_us:
            return minute.estimate
        return minute.estimate._replace(
            expected_us=self._first_to_finish(minute).get(order_id, minute.estimate.expected_us)
        )

    def if_added(self, due_us: int, lines: int) -> Estimate:
        """For an order that is not counted yet. It may make no later one late."""
        own = self._estimate(lines, lines)
        later = next((minute for key, minute in self.minutes.items() if key >= due_us // MINUTE_US), None)
        return own._replace(safe_us=max(own.safe_us, due_us - later.slack_us + lines * self._line_us)) if later else own

    def _first_to_finish(self, minute: DueMinute) -> dict[str, float]:
        """Of a minute in which not all can be on time: those that can. Priority goes first, and then small orders."""
        if minute.due_us not in self._crowded:
            times_us, lines = self._crowded.setdefault(minute.due_us, {}), minute.lines_ahead
            for order in sorted(_orders_in(minute), key=lambda each: (-each.priority, each.lines, each)):
                if (finish_us := self._estimate(lines + order.lines, order.lines).expected_us) < order.due_us:
                    times_us[order.order_id], lines = finish_us, lines + order.lines
        return self._crowded[minute.due_us]

    def too_late(self) -> Iterator[str]:
        """The orders that are due in a minute ahead, and for which the stations have no time."""
        for minute in self.minutes.values():
            if minute.estimate.expected_us >= minute.due_us:
                on_time = self._first_to_finish(minute)
                yield from (order.order_id for order in _orders_in(minute) if order.order_id not in on_time)

    def no_slack_until_us(self) -> int:
        """The last due time that has no slack."""
        return max((minute.last_due_us for minute in self.minutes.values() if minute.slack_us <= 0), default=NEVER_US)


def _orders_in(minute: DueMinute) -> Iterator[DueOrder]:
    return chain.from_iterable(part.orders.values() for part in minute.parts)
