"""The covered pending orders that have a due time, added up by the minute in which they are due."""

from collections.abc import Iterator
from typing import NamedTuple

from sortedcontainers import SortedDict

from podwave.domain.contract.times import to_us
from podwave.domain.state.indexes import tally
from podwave.domain.state.records import Tags

MINUTE_US = to_us(60)


class DueOrder(NamedTuple):
    due_us: int
    serial: int
    order_id: str
    priority: int
    lines: int
    tags: Tags


class Minute:
    def __init__(self) -> None:
        self.orders: dict[str, DueOrder] = {}
        self.lines = 0
        self.due_times_us: dict[int, int] = {}  # each of these two counts the orders that have a value
        self.sizes: dict[int, int] = {}


class DueWork:
    def __init__(self) -> None:
        self._minutes = SortedDict()

    def __bool__(self) -> bool:
        return bool(self._minutes)

    def since(self, time_us: int) -> Iterator[tuple[int, Minute]]:
        """From the minute of that time on, each with its number."""
        return ((key, self._minutes[key]) for key in self._minutes.irange(time_us // MINUTE_US))

    def count(self, order: DueOrder, sign: int) -> None:
        key = order.due_us // MINUTE_US
        if key not in self._minutes:
            self._minutes[key] = Minute()
        minute = self._minutes[key]
        minute.lines += sign * order.lines
        tally(minute.due_times_us, order.due_us, sign)
        tally(minute.sizes, order.lines, sign)
        if sign > 0:
            minute.orders[order.order_id] = order
        else:
            del minute.orders[order.order_id]
        if not minute.orders:
            del self._minutes[key]
