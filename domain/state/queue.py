"""The pending orders that stock covers: sorted within each priority, and added up by the minute of their due times."""

from collections.abc import Iterator
from typing import NamedTuple

from sortedcontainers import SortedDict, SortedList

from podwave.domain.contract.times import to_us
from podwave.domain.state.indexes import tally
from podwave.domain.state.records import Order, Tags


class Ticket(NamedTuple):
    """An order's place in the queue. Tickets sort by priority, and then by age."""

    minus_priority: int
    waiting_from_us: int
    ready_us: int
    serial: int
    order_id: str
    due_us: int | None
    lines: int
    expires_us: int | None  # when stock that expires leaves too little for all who want one of its SKUs
    tags: Tags
    size: float

    @classmethod
    def of(cls, order: Order, lines: int, expires_us: int | None) -> "Ticket":
        age = order.waiting_from_us, order.ready_us, order.serial
        return cls(-order.priority, *age, order.order_id, order.due_us, lines, expires_us, order.tags, order.bulk)


class Queue:
    def __init__(self) -> None:
        self.tickets: dict[str, Ticket] = {}
        self.lines = 0
        self.sizes: dict[int, int] = {}  # how many tickets have each number of lines
        self.lanes: dict[Tags, Lane] = {}  # by tags

    def file(self, order_id: str, ticket: Ticket | None) -> None:
        old = self.tickets.get(order_id)
        if old == ticket:
            return
        if old:
            del self.tickets[order_id]
            self.lines -= old.lines
            tally(self.sizes, old.lines, -1)
            self.lanes[old.tags].remove(old)
            if not self.lanes[old.tags].lines:
                del self.lanes[old.tags]
        if ticket:
            self.tickets[order_id] = ticket
            self.lines += ticket.lines
            tally(self.sizes, ticket.lines, 1)
            if ticket.tags not in self.lanes:
                self.lanes[ticket.tags] = Lane()
            self.lanes[ticket.tags].add(ticket)


class Lane:
    """The tickets of the orders that have the same tags."""

    def __init__(self) -> None:
        self.lines = 0
        self._by_age = SortedList()
        self._by_due = SortedList()
        self._by_expiry = SortedList()
        self._sizes = SortedList()  # other than 1, which most sites' orders all have

    def add(self, ticket: Ticket) -> None:
        self.lines += ticket.lines
        for entries, entry in self._entries_of(ticket):
            entries.add(entry)

    def remove(self, ticket: Ticket) -> None:
        self.lines -= ticket.lines
        for entries, entry in self._entries_of(ticket):
            entries.remove(entry)

    def _entries_of(self, ticket: Ticket) -> Iterator[tuple[SortedList, object]]:
        yield self._by_age, ticket
        if ticket.size != 1:
            yield self._sizes, ticket.size
        for entries, time_us in (self._by_due, ticket.due_us), (self._by_expiry, ticket.expires_us):
            if time_us is not None:
                yield entries, (ticket.minus_priority, time_us, ticket)

    def count_up_to(self, size: float) -> int:
        """The orders that are no larger."""
        return int(self._sizes.bisect_right(size) + (size >= 1) * (len(self._by_age) - len(self._sizes)))

    def priorities(self, *, with_due: bool = False) -> Iterator[int]:
        """Highest first."""
        entries, position = self._by_due if with_due else self._by_age, 0
        while position < len(entries):
            minus_priority = entries[position][0]
            yield -minus_priority
            position = entries.bisect_left((minus_priority + 1,))

    def oldest_first(self, priority: int) -> Iterator[Ticket]:
        return self._by_age.irange((-priority,), (1 - priority,))  # type: ignore[no-any-return]

    def due_between(self, priority: int, after_us: float, until_us: float) -> Iterator[Ticket]:
        """Earliest first."""
        return (entry[2] for entry in self._by_due.irange((-priority, after_us + 1), (-priority, until_us + 1)))

    def first_to_expire(self, priority: int) -> Iterator[Ticket]:
        return (entry[2] for entry in self._by_expiry.irange((-priority,), (1 - priority,)))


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
