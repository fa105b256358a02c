"""What pending orders with `reserve` keep from later ones."""

from bisect import bisect_left
from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple

from podwave.domain.state.indexes import file_under
from podwave.domain.state.records import Order


class _Reservation(NamedTuple):
    serial: int
    priority: int
    quantity: int


class Reservations:
    """An order keeps its claim while it is covered too, or a later one could take the stock before its release."""

    def __init__(self) -> None:
        self.orders: dict[str, list[str]] = {}  # with their SKUs
        self._by_sku: dict[str, dict[str, _Reservation]] = {}
        self._sums: dict[str, dict[int, tuple[list[int], list[int]]]] = {}  # SKU, priority: serials, running totals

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
                file_under(self._by_sku, sku, order_id, _Reservation(order.serial, order.priority, quantity))
        for sku in skus:
            self._sums.pop(sku, None)
        return skus

    def kept_from(self, order: Order, sku: str) -> int:
        """The units that earlier orders of no lower priority keep."""
        if sku not in self._by_sku:
            return 0
        sums = self._sums.setdefault(sku, {})
        if order.priority not in sums:
            ahead = sorted(each for each in self._by_sku[sku].values() if each.priority >= order.priority)
            sums[order.priority] = [each.serial for each in ahead], [0, *accumulate(each.quantity for each in ahead)]
        serials, totals = sums[order.priority]
        return totals[bisect_left(serials, order.serial)]
