"""The covered pending orders that have a due time, added up by the minute in which they are due."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sortedcontainers import SortedDict

from podwave.domain.contract.times import to_us
from podwave.domain.state.indexes import tally

MINUTE_US = to_us(60)


class DueOrder(NamedTuple):
    order_id: str
    due_us: int
    priority: int
    lines: int
    is_at_risk: bool
    needs: str


class Minute:
    def __init__(self) -> None:
        self.orders: dict[str, DueOrder] = {}
        self.lines = self.lines_at_risk = 0
        self.due_times_us: dict[int, int] = {}  # each of these three counts the orders that have a value
        self.sizes: dict[int, int] = {}
        self.priorities: dict[int, int] = {}


class DueWork:
    def __init__(self) -> None:
        self._minutes = SortedDict()

    def __bool__(self) -> bool:
        return bool(self._minutes)

    @classmethod
    def joined(cls, parts: Sequence["DueWork"]) -> "DueWork":
        """Only for reading."""
        if len(parts) == 1:
            return parts[0]
        whole = cls()
        for key, minute in (entry for part in parts for entry in part._minutes.items()):
            total = whole._minutes.setdefault(key, Minute())
            total.orders |= minute.orders
            total.lines += minute.lines
            total.lines_at_risk += minute.lines_at_risk
            for name in ("due_times_us", "sizes", "priorities"):
                for value, orders in getattr(minute, name).items():
                    tally(getattr(total, name), value, orders)
        return whole

    def between(self, after_us: int | None = None, until_us: int | None = None) -> Iterator[Minute]:
        """Earliest first. The first and the last may reach outside the span."""
        ends = [None if time_us is None else time_us // MINUTE_US for time_us in (after_us, until_us)]
        return map(self._minutes.__getitem__, self._minutes.irange(*ends))

    def count(self, order: DueOrder, sign: int) -> None:
        key = order.due_us // MINUTE_US
        if key not in self._minutes:
            self._minutes[key] = Minute()
        minute = self._minutes[key]
        minute.lines += sign * order.lines
        minute.lines_at_risk += sign * order.lines * order.is_at_risk
        tally(minute.due_times_us, order.due_us, sign)
        tally(minute.sizes, order.lines, sign)
        tally(minute.priorities, order.priority, sign)
        if sign > 0:
            minute.orders[order.order_id] = order
        else:
            del minute.orders[order.order_id]
        if not minute.orders:
            del self._minutes[key]
