"""Which bins hold each lot, and the records of those lots that the step in hand has named."""

from collections.abc import Collection

from podwave.domain.state.history import History, Lookup
from podwave.domain.state.indexes import file_under
from podwave.domain.state.records import Lot, Stock
from podwave.domain.state.spellings import folded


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
