"""What pending orders keep from later ones: those with `reserve` from all, and whole orders from partial ones."""

from collections.abc import Iterable, Mapping

import numpy as np

from podwave.domain.contract.values import NO_EXPIRY_US
from podwave.domain.state.indexes import file_under
from podwave.domain.state.records import NEVER_US, Order
from podwave.domain.state.stock import Stockroom


class Demands:
    """What some orders want of one SKU. In arrays, since each of thousands of orders may ask what is ahead of it."""

    def __init__(self, demands: Iterable[tuple[Order, int]]) -> None:
        self._columns = np.empty((4, 0), np.int64)
        self.add(demands)

    def add(self, demands: Iterable[tuple[Order, int]]) -> None:
        rows = [
            (each.serial, each.priority, NO_EXPIRY_US if each.due_us is None else each.due_us, units)
            for each, units in demands
        ]
        self._columns = np.hstack([self._columns, np.array(rows, np.int64).reshape(-1, 4).T])
        self._serial, self._priority, self._due_us, self._units = self._columns

    def earlier_than(self, order: Order) -> int:
        """The units of the earlier orders of no lower priority."""
        return int(self._units @ ((self._serial < order.serial) & (self._priority >= order.priority)))

    def ahead_of(self, order: Order) -> int:
        """The units of those whose turn comes sooner. An order that is rushed has passed those that are due later."""
        is_ahead = (self._priority > order.priority) | (self._priority == order.priority) & (
            self._serial < order.serial
        )
        if order.stock_wait.is_rushed:
            is_ahead &= self._due_us <= (order.due_us or 0)
        return int(self._units @ is_ahead)


class Reservations:
    """An order that is covered keeps its reservation, or a later one could take the stock before its release."""

    def __init__(self, stock: Stockroom) -> None:
        self._stock = stock
        self.orders: dict[str, list[str]] = {}  # with their SKUs
        self._by_sku: dict[str, dict[str, tuple[Order, int]]] = {}
        self._by_start: dict[str, dict[bool, dict[int, Demands]]] = {}  # by SKU, whether it expires, and start

    def __contains__(self, sku: str) -> bool:
        return sku in self._by_sku

    def file(self, order_id: str, order: Order | None, lines: Mapping[str, int]) -> set[str]:
        """Returns the SKUs that the order reserved before, or does now."""
        skus = set(self.orders.pop(order_id, ()))
        for sku in skus:
            file_under(self._by_sku, sku, order_id, None)
            self._by_start.pop(sku, None)
        if order and order.reserve:
            self.orders[order_id] = list(lines)
            skus.update(lines)
            for sku, quantity in lines.items():
                file_under(self._by_sku, sku, order_id, (order, quantity))
                for expires, groups in self._by_start.get(sku, {}).items():
                    groups.setdefault(_start_us(order, expires), Demands([])).add([(order, quantity)])
        return skus

    def kept_from(self, order: Order, sku: str) -> int:
        """The units that earlier orders of no lower priority keep. None keeps what expires before its start."""
        if sku not in self._by_sku:
            return 0
        groups, expires = self._by_start.setdefault(sku, {}), sku in self._stock.dated_skus()
        if expires not in groups:
            groups[expires] = self._grouped(sku, expires)
        kept = 0
        for starts_us in sorted(groups[expires], reverse=True):  # the latest has the least stock to choose from
            kept += groups[expires][starts_us].earlier_than(order)
            if starts_us != NEVER_US:
                kept = min(kept, max(0, self._stock.spare_after(sku, starts_us)))
        return kept

    def _grouped(self, sku: str, expires: bool) -> dict[int, Demands]:
        groups: dict[int, list[tuple[Order, int]]] = {}
        for order, units in self._by_sku[sku].values():
            groups.setdefault(_start_us(order, expires), []).append((order, units))
        return {starts_us: Demands(demands) for starts_us, demands in groups.items()}


def _start_us(order: Order, expires: bool) -> int:
    """An order's `not_before` matters only for a SKU that expires."""
    return order.starts_us if expires and order.starts_us else NEVER_US
