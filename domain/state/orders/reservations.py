"""What pending orders with `reserve` keep from later ones."""

from bisect import bisect_left
from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple

from podwave.domain.state.indexes import file_under
from podwave.domain.state.records import NEVER_US, Order
from podwave.domain.state.stock.stockroom import Stockroom


class _Reservation(NamedTuple):
    serial: int
    priority: int
    quantity: int
    starts_us: int  # its not_before, or NEVER_US once that has come


class _Sums(NamedTuple):
    """Of the reservations that start at one time."""

    starts_us: int
    serials: list[int]
    totals: list[int]  # of those before each serial


class Reservations:
    """An order keeps its claim while it is covered too, or a later one could take the stock before its release."""

    def __init__(self, stock: Stockroom) -> None:
        self._stock = stock
        self.orders: dict[str, list[str]] = {}  # with their SKUs
        self._by_sku: dict[str, dict[str, _Reservation]] = {}
        self._sums: dict[str, dict[tuple[int, bool], list[_Sums]]] = {}  # by SKU, priority and whether it expires

    def __contains__(self, sku: str) -> bool:
        return sku in self._by_sku

    def put(self, order_id: str, order: Order | None, lines: Mapping[str, int]) -> set[str]:
        """Returns the SKUs that the order reserved before, or does now."""
        skus = set(self.orders.pop(order_id, ()))
        for sku in skus:
            file_under(self._by_sku, sku, order_id, None)
        if order and order.reserve:
            self.orders[order_id] = list(lines)
            skus.update(lines)
            for sku, quantity in lines.items():
                reservation = _Reservation(order.serial, order.priority, quantity, order.starts_us or NEVER_US)
                file_under(self._by_sku, sku, order_id, reservation)
        for sku in skus:
            self._sums.pop(sku, None)
        return skus

    def kept_from(self, order: Order, sku: str) -> int:
        """The units that earlier orders of no lower priority keep. None keeps what expires before its start."""
        if sku not in self._by_sku:
            return 0
        sums, key = self._sums.setdefault(sku, {}), (order.priority, sku in self._stock.dated_skus())
        if key not in sums:
            sums[key] = self._summed(sku, *key)
        kept = 0
        for starts_us, serials, totals in sums[key]:
            kept += totals[bisect_left(serials, order.serial)]
            if starts_us != NEVER_US:
                kept = min(kept, max(0, self._stock.spare_after(sku, starts_us)))
        return kept

    def _summed(self, sku: str, priority: int, expires: bool) -> list[_Sums]:
        """The latest start first, since it has the least stock to choose from."""
        groups: dict[int, list[_Reservation]] = {}
        for each in sorted(self._by_sku[sku].values()):
            if each.priority >= priority:
                groups.setdefault(each.starts_us if expires else NEVER_US, []).append(each)
        return [
            _Sums(starts_us, [each.serial for each in own], [0, *accumulate(each.quantity for each in own)])
            for starts_us, own in sorted(groups.items(), reverse=True)
        ]
