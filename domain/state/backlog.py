"""The pending orders: which ones stock covers, and which must go first."""

from collections.abc import Iterator, Set
from heapq import nsmallest
from typing import NamedTuple

from sortedcontainers import SortedList

from podwave.domain.contract.rules import Rules
from podwave.domain.contract.times import to_us
from podwave.domain.state.order_book import OrderBook
from podwave.domain.state.records import Line, Order
from podwave.domain.state.stockroom import Stockroom


class Tier(NamedTuple):
    """Lower tiers go first. Planners may choose freely only among orders of one tier."""

    can_wait: bool
    minus_priority: int
    deadline_us: int  # 0 while the order can wait


class _Entry(NamedTuple):
    minus_priority: int
    deadline_us: int
    serial: int
    order_id: str


class Backlog:
    """Follows from the records alone. Changes are noted as they come and worked in when someone asks."""

    def __init__(self, stock: Stockroom, orders: OrderBook, rules: Rules) -> None:
        self._stock = stock
        self._orders = orders
        self._rules = rules
        self._pending: dict[str, Order] = {}
        self._wanted: dict[str, dict[str, int]] = {}  # SKU, order: quantity
        self._largest_line: dict[str, int] = {}  # an upper bound, by SKU
        self._spare_seen: dict[str, int] = {}
        self._changed: set[str] = set()
        self._entries: dict[str, _Entry] = {}  # the orders that stock covers
        self._queue = SortedList()
        self._untold: set[str] = set()  # uncovered, and the WMS does not know yet

    def __len__(self) -> int:
        return len(self._pending)

    def get(self, order_id: str) -> Order | None:
        return self._pending.get(order_id)

    def wanted_skus(self) -> Set[str]:
        return self._wanted.keys()

    def count_wanting(self, sku: str) -> int:
        return len(self._wanted.get(sku, ()))

    def follow(self, rules: Rules) -> None:
        self._rules = rules
        self._changed.update(self._pending)

    def put_order(self, order: Order) -> None:
        if order.status == "pending":
            self._pending[order.order_id] = order
        elif self._pending.pop(order.order_id, None) is None:
            return
        self._changed.add(order.order_id)

    def want(self, line: Line) -> None:
        self._wanted.setdefault(line.sku, {})[line.order_id] = line.quantity
        self._largest_line[line.sku] = max(line.quantity, self._largest_line.get(line.sku, 0))
        self._changed.add(line.order_id)

    def unwant(self, line: Line) -> None:
        del self._wanted[line.sku][line.order_id]
        if not self._wanted[line.sku]:
            del self._wanted[line.sku], self._largest_line[line.sku]
            self._spare_seen.pop(line.sku, None)
        self._changed.add(line.order_id)

    def deadline_us(self, order: Order) -> int:
        """When the order may no longer be passed over for cheaper ones."""
        waited_us = order.accepted_us + to_us(self._rules.max_wait_s)
        if order.due_us is None:
            return waited_us
        return min(waited_us, order.due_us - to_us(self._rules.due_margin_s))

    def tier(self, order: Order, now_us: int) -> Tier:
        deadline_us = self.deadline_us(order)
        can_wait = deadline_us > now_us
        return Tier(can_wait, -order.priority, 0 if can_wait else deadline_us)

    def is_covered(self, order_id: str) -> bool:
        self._catch_up()
        return order_id in self._entries

    def count_covered(self) -> int:
        self._catch_up()
        return len(self._entries)

    def first_wanting(self, sku: str, most: int) -> list[str]:
        """The covered orders that are first in line for a SKU, in no particular order."""
        self._catch_up()
        entries = list(filter(None, map(self._entries.get, self._wanted.get(sku, ()))))
        return [entry.order_id for entry in (entries if len(entries) <= most else nsmallest(most, entries))]

    def newly_uncovered(self) -> list[Order]:
        self._catch_up()
        return sorted((self._pending[order_id] for order_id in self._untold), key=lambda order: order.serial)

    def in_turn(self, now_us: int) -> Iterator[Order]:
        """The covered orders, tier by tier, and within a tier by deadline."""
        self._catch_up()
        for can_wait in (False, True):
            start = 0
            while start < len(self._queue):
                level = self._queue[start].minus_priority
                split = self._queue.bisect_left((level, now_us + 1))
                end = self._queue.bisect_left((level + 1,))
                for entry in self._queue.islice(*((split, end) if can_wait else (start, split))):
                    yield self._pending[entry.order_id]
                start = end

    def _catch_up(self) -> None:
        for sku in self._stock.take_moved_skus() & self._wanted.keys():
            spare = self._stock.spare(sku)
            low, high = sorted((spare, self._spare_seen.get(sku, spare)))
            self._spare_seen[sku] = spare
            if low < min(high, self._largest_line[sku]):
                self._changed.update(
                    order_id for order_id, quantity in self._wanted[sku].items() if low < quantity <= high
                )
        for order_id in self._changed:
            self._review(order_id)
        self._changed.clear()

    def _review(self, order_id: str) -> None:
        entry = None
        self._untold.discard(order_id)
        if order := self._pending.get(order_id):
            covered = True
            for line in self._orders.lines_by_sku(order_id).values():
                if line.quantity:
                    spare = self._spare_seen[line.sku] = self._stock.spare(line.sku)
                    covered = covered and line.quantity <= spare
            if covered:
                entry = _Entry(-order.priority, self.deadline_us(order), order.serial, order_id)
            elif not order.told_waiting:
                self._untold.add(order_id)
        if entry != self._entries.get(order_id):
            if order_id in self._entries:
                self._queue.remove(self._entries.pop(order_id))
            if entry:
                self._entries[order_id] = entry
                self._queue.add(entry)
