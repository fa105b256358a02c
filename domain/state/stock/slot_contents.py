"""The goods in the slots that could still be recalled or expire."""

from collections.abc import Collection

from sortedcontainers import SortedList

from podwave.domain.state.indexes import file_under
from podwave.domain.state.records import Goods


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
