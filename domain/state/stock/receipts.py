"""The receipts that are not yet stored, and those closed ones that the step in hand has named."""

from collections.abc import Collection, Iterator

from sortedcontainers import SortedDict, SortedList

from podwave.domain.state.history import History, Lookup
from podwave.domain.state.indexes import file_under
from podwave.domain.state.spellings import Spellings
from podwave.domain.state.stock.put_records import Receipt


class Receipts:
    """One is *waiting* if it has no open put."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._open: dict[str, Receipt] = {}
        self._closed: dict[str, Receipt] = {}
        self._waiting: dict[str, SortedDict] = {}  # by station and serial
        self._by_sku: dict[str, dict[str, Receipt]] = {}
        self._being_put: dict[str, dict[str, Receipt]] = {}  # by SKU
        # By station, those waiting of which the WMS has not been told: the bulk, and the id.
        self._untold: dict[str, SortedList] = {}
        self.names = Spellings()  # of the open ones

    def holds(self, name: str) -> bool:
        return name in self._open or name in self._closed

    def in_memory(self, name: str) -> Receipt | None:
        return self._open.get(name) or self._closed.get(name)

    def __getitem__(self, name: str) -> Receipt:
        return self.get(name) or self._closed[name]

    def get(self, name: str) -> Receipt | None:
        if not self.holds(name):
            self._history.ask(Lookup.RECEIPT, name)
        return self.in_memory(name)

    def waiting_at(self, station: str) -> Collection[Receipt]:
        """The oldest first."""
        return self._waiting[station].values() if station in self._waiting else ()

    def of_sku(self, sku: str) -> list[Receipt]:
        return sorted(self._by_sku.get(sku, {}).values())

    def being_put(self, sku: str) -> Collection[Receipt]:
        """Those with an open put."""
        return self._being_put.get(sku, {}).values()

    def untold_over(self, station: str, bulk: float) -> Iterator[Receipt]:
        for own, name in reversed(self._untold[station]):
            if own <= bulk:
                return
            yield self._open[name]

    def stations_with_untold(self) -> Collection[str]:
        return self._untold.keys()

    def file(self, receipt: Receipt) -> None:
        if old := self._open.pop(receipt.receipt, None):
            self.names.remove(old.receipt)
            if untold := self._untold.get(old.station):
                untold.discard((old.bulk, old.receipt))
                if not untold:
                    del self._untold[old.station]
            file_under(self._by_sku, old.sku, old.receipt, None)
            file_under(self._being_put, old.sku, old.receipt, None)
            file_under(self._waiting, old.station, old.serial, None)
        if receipt.closed_us is not None:
            self._closed[receipt.receipt] = receipt
            return
        self._open[receipt.receipt] = receipt
        self.names.add(receipt.receipt)
        file_under(self._by_sku, receipt.sku, receipt.receipt, receipt)
        file_under(self._being_put, receipt.sku, receipt.receipt, receipt if receipt.put else None)
        if receipt.put is None:
            self._waiting.setdefault(receipt.station, SortedDict())[receipt.serial] = receipt
            if not receipt.told_waiting:
                self._untold.setdefault(receipt.station, SortedList()).add((receipt.bulk, receipt.receipt))

    def forget_history(self) -> None:
        self._closed.clear()
