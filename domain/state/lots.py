"""Which bins hold each lot, and the goods in the slots that could still be recalled or expire."""

from collections.abc import Collection

from sortedcontainers import SortedList

from podwave.domain.state.history import History, Lookup
from podwave.domain.state.indexes import file_under, folded
from podwave.domain.state.records import Goods, Lot, Stock


class LotBook:
    def __init__(self, history: History) -> None:
        self._history = history
        self._lots: dict[tuple[str, str], Lot] = {}
        self._bins: dict[tuple[str, str], dict[str, dict[int, Stock]]] = {}  # SKU and folded lot, lot, serial

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LotBook) and vars(self) == vars(other)

    def holds(self, sku: str, lot: str) -> bool:
        return (sku, lot) in self._lots

    def get(self, sku: str, lot: str) -> Lot:
        """One without a date, if none was ever given."""
        if lot and (sku, lot) not in self._lots:
            self._history.ask(Lookup.LOT, (sku, lot))
        return self._lots.get((sku, lot)) or Lot(lot, sku)

    def bins_with(self, sku: str, lot: str) -> list[Stock]:
        return sorted(self._bins.get((sku, folded(lot)), {}).get(lot, {}).values())

    def like(self, sku: str, lot: str) -> Collection[str]:
        """The spellings of the lot that are in stock."""
        return self._bins.get((sku, folded(lot)), ())

    def file(self, lot: Lot) -> None:
        self._lots[lot.sku, lot.lot] = lot

    def file_stock(self, stock: Stock) -> None:
        key = stock.sku, folded(stock.lot)
        spellings = self._bins.setdefault(key, {})
        file_under(spellings, stock.lot, stock.serial, stock if stock.closed_us is None else None)
        if not spellings:
            del self._bins[key]

    def forget_history(self) -> None:
        self._lots.clear()


class SlotContents:
    def __init__(self) -> None:
        self._by_order: dict[str, dict[str, Goods]] = {}
        self._by_sku: dict[str, dict[str, Goods]] = {}
        self._expiries_us = SortedList()

    def all(self) -> list[Goods]:
        return sorted(goods for own in self._by_order.values() for goods in own.values())

    def of_order(self, order_id: str) -> list[Goods]:
        return list(self._by_order.get(order_id, {}).values())

    def of_sku(self, sku: str) -> Collection[Goods]:
        return list(self._by_sku[sku].values()) if sku in self._by_sku else ()

    def first_expiry_us(self) -> int | None:
        return self._expiries_us[0] if self._expiries_us else None

    def file(self, goods: Goods) -> None:
        old, new = self._by_order.get(goods.order_id, {}).get(goods.pick), goods if goods.closed_us is None else None
        if old and old.expires_us:
            self._expiries_us.remove(old.expires_us)
        if new and new.expires_us:
            self._expiries_us.add(new.expires_us)
        file_under(self._by_order, goods.order_id, goods.pick, new)
        file_under(self._by_sku, goods.sku, goods.pick, new)
