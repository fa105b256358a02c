"""The pending orders, and which of them stock covers."""

import sys
from collections.abc import Collection, Iterator, Mapping, Set
from heapq import nsmallest

from sortedcontainers import SortedList

from podwave.domain.state.indexes import file_under, tally
from podwave.domain.state.orders import OrderBook
from podwave.domain.state.queue import DueOrder, DueWork, Queue, Ticket
from podwave.domain.state.records import PLAIN, Line, Order, OrderStatus, Tags
from podwave.domain.state.reservations import Demands, Reservations
from podwave.domain.state.stock import Stockroom


class Backlog:
    """Follows from the records alone. Changes are noted as they come and worked in when someone asks."""

    def __init__(self, stock: Stockroom, orders: OrderBook) -> None:
        self._stock = stock
        self._orders = orders
        self._pending: dict[str, Order] = {}
        self._with_due: set[str] = set()
        self._wanted: dict[str, dict[str, int]] = {}  # SKU, order: quantity
        self._wanted_units: dict[str, int] = {}
        self._largest_line: dict[str, int] = {}  # an upper bound, by SKU
        self._spare_seen: dict[str, int] = {}
        self._reservations = Reservations(stock)
        self._contested: set[str] = set()  # reserved SKUs of which there was not enough for all, when last seen
        self._lasts_until_us: dict[str, int] = {}  # by SKU, if expiry will leave too little for all who want it
        self._skus_wanted_anew: set[str] = set()
        self._changed: set[str] = set()
        self._queue = Queue()
        self._due_work: dict[Tags, DueWork] = {}  # by tags
        self.untold_by_tags: dict[Tags, dict[str, Order]] = {}  # the WMS has heard of no lack of a station for them
        self.partial: dict[str, Order] = {}  # those that are partial, and not rushed yet
        self._taking_less: set[str] = set()
        self._whole_orders: dict[str, Demands] = {}  # by SKU, from when it is asked for until one of them changes
        self._due_orders: dict[str, DueOrder] = {}
        self._untold: set[str] = set()  # uncovered, and the WMS does not know yet
        self._uncovered_due_us: dict[str, int] = {}  # uncovered, and not yet said to be at risk
        self._uncovered_by_due = SortedList()
        self.starting_later: set[str] = set()  # those with a due time, whose `not_before` has not come
        self._lines_to_release: dict[str, int] = {}  # of the covered ones

    def __len__(self) -> int:
        return len(self._pending)

    def get(self, order_id: str) -> Order | None:
        return self._pending.get(order_id)

    def all(self) -> Collection[Order]:
        return self._pending.values()

    def has_due_times(self) -> bool:
        return bool(self._with_due)

    def wanted_skus(self) -> Set[str]:
        return self._wanted.keys()

    def wanting(self, sku: str) -> Collection[str]:
        return self._wanted.get(sku, {}).keys()

    def line_quantities(self, sku: str) -> Collection[int]:
        """One number for each order that wants it."""
        return self._wanted.get(sku, {}).values()

    def wanted_units(self, sku: str) -> int:
        return self._wanted_units.get(sku, 0)

    def largest_line(self, sku: str) -> int:
        """No pending order wants more."""
        return self._largest_line.get(sku, 0)

    def count_wanting(self, sku: str) -> int:
        return len(self._wanted.get(sku, ()))

    @property
    def queue(self) -> Queue:
        """Those that stock covers and whose `not_before` has come."""
        self.catch_up()
        return self._queue

    @property
    def due_work(self) -> Mapping[Tags, DueWork]:
        self.catch_up()
        return self._due_work

    def spare_for(self, order: Order, sku: str) -> int:
        """The units that are neither promised nor reserved for others."""
        self.catch_up()
        return self._stock.spare(sku) - self._reservations.kept_from(order, sku)

    def to_release(self, order: Order) -> dict[str, int]:
        """By SKU, what the order would be released for."""
        self.catch_up()
        return self._to_release(order)

    def _to_release(self, order: Order) -> dict[str, int]:
        lines = self._orders.lines_of(order.order_id)
        if not order.stock_wait.takes_less or self._covers(order, lines):
            return {line.sku: line.quantity for line in lines}
        return {line.sku: min(line.quantity, units) for line in lines if (units := self.left_for(order, line.sku)) > 0}

    def left_for(self, order: Order, sku: str) -> int:
        """After the whole orders that are ahead of it. One that is rushed has passed those that are due later."""
        if sku not in self._whole_orders:
            wanting = ((self._pending[order_id], units) for order_id, units in self._wanted.get(sku, {}).items())
            self._whole_orders[sku] = Demands(
                (other, units) for other, units in wanting if not (other.partial or other.reserve or other.starts_us)
            )
        needed = self._whole_orders[sku].ahead_of(order)
        return self._stock.spare(sku) - needed - self._reservations.kept_from(order, sku)

    def first_wanting(self, sku: str, most: int) -> list[str]:
        """The orders in the queue that are first in line for a SKU, in no particular order."""
        tickets = self.queue.tickets
        order_ids = [order_id for order_id in self._wanted.get(sku, ()) if order_id in tickets]
        return order_ids if len(order_ids) <= most else nsmallest(most, order_ids, key=tickets.__getitem__)

    def newly_uncovered(self) -> list[Order]:
        self.catch_up()
        return sorted((self._pending[order_id] for order_id in self._untold), key=lambda order: order.serial)

    def uncovered_by_due(self) -> Iterator[tuple[int, str]]:
        """The due times and ids of those that lack stock and are not yet said to be at risk, earliest first."""
        self.catch_up()
        yield from self._uncovered_by_due

    def uncovered_with_due(self) -> Set[str]:
        self.catch_up()
        return self._with_due - self._due_orders.keys()

    def uncovered_without_due(self) -> Set[str]:
        self.catch_up()
        return self._pending.keys() - self._lines_to_release.keys() - self._with_due

    def lines_to_release(self, order_id: str) -> int:
        """How many it would be released for. None are if stock does not cover it."""
        self.catch_up()
        return self._lines_to_release.get(order_id, 0)

    def file_order(self, order: Order) -> None:
        is_pending, old = order.status == OrderStatus.PENDING, self._pending.pop(order.order_id, None)
        if is_pending:
            self._pending[order.order_id] = order
        elif old is None:
            return
        if order.partial or order.tags != PLAIN or (old and (old.partial or old.tags != PLAIN)):
            self._file_its_kind(old, order if is_pending else None)
        if self._taking_less or self._whole_orders:
            self._note_a_rival(old, order)
        has_due = order.status == OrderStatus.PENDING and order.due_us is not None
        (self._with_due.add if has_due else self._with_due.discard)(order.order_id)
        (self.starting_later.add if has_due and order.starts_us else self.starting_later.discard)(order.order_id)
        self._changed.add(order.order_id)

    def _note_a_rival(self, old: Order | None, order: Order) -> None:
        """What is left for a partial order depends on the whole and the reserving ones that want the same."""
        if any(each.reserve or not each.partial for each in (old or order, order)):
            for sku in self._orders.lines_by_sku(order.order_id):
                self._note_demand(sku)

    def _note_demand(self, sku: str) -> None:
        self._skus_wanted_anew.add(sku)
        self._whole_orders.pop(sku, None)

    def _file_its_kind(self, old: Order | None, order: Order | None) -> None:
        if old:
            file_under(self.untold_by_tags, old.tags, old.order_id, None)
            self.partial.pop(old.order_id, None)
            self._taking_less.discard(old.order_id)
        if order and order.tags != PLAIN and not order.told.no_station:
            file_under(self.untold_by_tags, order.tags, order.order_id, order)
        if order and order.partial and not order.stock_wait.is_rushed:
            self.partial[order.order_id] = order
        if order and order.stock_wait.takes_less:
            self._taking_less.add(order.order_id)

    def want(self, line: Line) -> None:
        if line.sku not in self._wanted:
            self._stock.sku_names.add(line.sku)
        self._wanted.setdefault(line.sku, {})[line.order_id] = line.quantity
        self._largest_line[line.sku] = max(line.quantity, self._largest_line.get(line.sku, 0))
        tally(self._wanted_units, line.sku, line.quantity)
        self._note_demand(line.sku)
        self._changed.add(line.order_id)

    def unwant(self, line: Line) -> None:
        tally(self._wanted_units, line.sku, -self._wanted[line.sku].pop(line.order_id))
        self._note_demand(line.sku)
        if not self._wanted[line.sku]:
            del self._wanted[line.sku], self._largest_line[line.sku]
            self._spare_seen.pop(line.sku, None)
            self._stock.sku_names.remove(line.sku)
        self._changed.add(line.order_id)

    def catch_up(self) -> None:
        """Work in the changes that were noted."""
        moved = self._stock.take_moved_skus()
        if not (moved or self._changed):
            return
        for sku in moved & self._wanted.keys():
            self._note_spare(sku)
        for sku, serial in (self._note_reservations() | {sku: 0 for sku in moved if sku in self._reservations}).items():
            self._note_contest(sku, serial)
        if self._lasts_until_us or self._stock.dated_skus():
            for sku in moved | self._skus_wanted_anew:
                self._note_expiry(sku)
        if self._taking_less:
            for sku in moved | self._skus_wanted_anew:
                self._changed |= self._taking_less & self._wanted.get(sku, {}).keys()
        self._skus_wanted_anew.clear()
        for order_id in self._changed:
            self._refile(order_id)
        self._changed.clear()

    def _note_spare(self, sku: str) -> None:
        spare = self._stock.spare(sku)
        low, high = sorted((spare, self._spare_seen.get(sku, spare)))
        self._spare_seen[sku] = spare
        if low < min(high, self._largest_line[sku]):
            self._changed.update(order for order, quantity in self._wanted[sku].items() if low < quantity <= high)

    def _note_expiry(self, sku: str) -> None:
        old_us = self._lasts_until_us.pop(sku, None)
        if sku in self._wanted and (until_us := self._stock.lasts_until_us(sku, self._wanted_units[sku])):
            self._lasts_until_us[sku] = until_us
        if self._lasts_until_us.get(sku) != old_us:
            self._changed.update(self._wanted.get(sku, ()))

    def _note_reservations(self) -> dict[str, int]:
        """Returns the reserved SKUs of the orders that have changed, each with the serial of the earliest of them."""
        serials: dict[str, int] = {}
        for order_id in self._changed:
            order = self._pending.get(order_id)
            if (order and order.reserve) or order_id in self._reservations.orders:
                lines = {line.sku: line.quantity for line in self._orders.lines_of(order_id)} if order else {}
                for sku in self._reservations.file(order_id, order, lines):
                    serials[sku] = min(order.serial if order else 0, serials.get(sku, sys.maxsize))
        return serials

    def _note_contest(self, sku: str, serial: int) -> None:
        """A reservation keeps stock only from later orders, and from none while there is enough for all."""
        is_contested = sku in self._reservations and self._wanted_units.get(sku, 0) > self._stock.spare(sku)
        if is_contested or sku in self._contested:
            self._changed.update(each for each in self._wanted.get(sku, ()) if self._pending[each].serial >= serial)
        (self._contested.add if is_contested else self._contested.discard)(sku)

    def _refile(self, order_id: str) -> None:
        order = self._pending.get(order_id)
        lines = [line for line in self._orders.lines_by_sku(order_id).values() if line.quantity] if order else []
        covered = order is not None and self._covers(order, lines)
        if order and order.stock_wait.takes_less and not covered and (some := self._to_release(order)):
            covered, lines = True, [line for line in lines if line.sku in some]
        is_ready = order is not None and covered and order.starts_us is None
        expiries_us = (self._lasts_until_us.get(line.sku) for line in lines) if self._lasts_until_us else ()
        expires_us = min(filter(None, expiries_us), default=None)
        self._queue.file(order_id, Ticket.of(order, len(lines), expires_us) if order and is_ready else None)
        (self._untold.add if order and not covered and not order.told.waiting else self._untold.discard)(order_id)
        tally(self._lines_to_release, order_id, len(lines) * covered - self._lines_to_release.get(order_id, 0))
        self._file_by_due(order_id, order, covered, len(lines))

    def _covers(self, order: Order, lines: list[Line]) -> bool:
        """Notes what it has seen of each SKU, so that a change in any of them brings the order up again."""
        covered = True
        for line in lines:
            spare = self._spare_seen[line.sku] = self._stock.spare(line.sku)
            if line.sku in self._reservations:
                spare -= self._reservations.kept_from(order, line.sku)
                if line.quantity > spare:
                    self._contested.add(line.sku)
            covered = covered and line.quantity <= spare
        return covered

    def _file_by_due(self, order_id: str, order: Order | None, covered: bool, lines: int) -> None:
        if old := self._due_orders.pop(order_id, None):
            self._due_work[old.tags].count(old, -1)
            if not self._due_work[old.tags]:
                del self._due_work[old.tags]
        if order_id in self._uncovered_due_us:
            self._uncovered_by_due.remove((self._uncovered_due_us.pop(order_id), order_id))
        if order is None or order.due_us is None:
            return
        if covered:
            due = DueOrder(order.due_us, order.serial, order_id, order.priority, lines, order.tags)
            self._due_orders[order_id] = due
            if order.tags not in self._due_work:
                self._due_work[order.tags] = DueWork()
            self._due_work[order.tags].count(due, 1)
        elif not order.is_at_risk:
            self._uncovered_due_us[order_id] = order.due_us
            self._uncovered_by_due.add((order.due_us, order_id))
