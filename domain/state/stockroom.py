"""What is in which pod, and how much of it is spoken for."""

from collections.abc import Iterable, Iterator, Mapping

from podwave.domain.state.indexes import file_under, tally
from podwave.domain.state.records import Pod, Stock, StockChange


class Stockroom:
    def __init__(self) -> None:
        self._pods: dict[str, Pod] = {}  # only those that were ever blocked or rested
        self._shelves: dict[str, dict[str, tuple[Stock, ...]]] = {}  # pod, SKU: its bins
        self._holders: dict[str, dict[str, int]] = {}  # SKU, unblocked pod: units
        self._usable: dict[str, int] = {}
        self._promised: dict[str, int] = {}  # what released orders still need
        self._moved_skus: set[str] = set()
        # History, which is here only while a step needs it.
        self._emptied: dict[tuple[str, str, str], Stock] = {}  # pod, bin, SKU
        self._changes: dict[int, dict[int, StockChange]] = {}  # by the serials of the stock and of the change

    def pod(self, name: str) -> Pod:
        return self._pods.get(name) or Pod(name)

    def troubled_pods(self) -> Mapping[str, Pod]:
        """Those that have ever been blocked or rested."""
        return self._pods

    def is_blocked(self, pod: str) -> bool:
        return pod in self._pods and self._pods[pod].blocked

    def is_resting(self, pod: str) -> bool:
        return pod in self._pods and self._pods[pod].rests_until_us is not None

    def shelf(self, pod: str) -> Mapping[str, tuple[Stock, ...]]:
        """By SKU, the pod's bins, usable or not."""
        return self._shelves.get(pod, {})

    def usable_shelf(self, pod: str) -> Mapping[str, tuple[Stock, ...]]:
        return {} if self.is_blocked(pod) else self.shelf(pod)

    def bins(self, pod: str, sku: str) -> tuple[Stock, ...]:
        shelf = self._shelves.get(pod)
        return shelf.get(sku, ()) if shelf else ()

    def find(self, pod: str, bin_name: str, sku: str) -> Stock | None:
        for stock in self.bins(pod, sku):
            if stock.bin == bin_name:
                return stock
        return self._emptied.get((pod, bin_name, sku))

    def changes_of(self, stock: Stock) -> Iterable[StockChange]:
        return self._changes.get(stock.serial, {}).values()

    def pods_with(self, sku: str) -> Mapping[str, int]:
        """The usable units in each pod."""
        return self._holders.get(sku, {})

    def skus_in(self, pod: str) -> Iterator[str]:
        return (sku for sku in self._shelves.get(pod, ()) if pod in self.pods_with(sku))

    def usable(self, sku: str) -> int:
        return self._usable.get(sku, 0)

    def spare(self, sku: str) -> int:
        """Usable, and not promised to a released order."""
        return self._usable.get(sku, 0) - self._promised.get(sku, 0)

    def take_moved_skus(self) -> set[str]:
        """Those whose spare stock has changed since the last call."""
        moved, self._moved_skus = self._moved_skus, set()
        return moved

    def promise(self, sku: str, quantity: int) -> None:
        tally(self._promised, sku, quantity)
        self._moved_skus.add(sku)

    def put_stock(self, stock: Stock) -> None:
        gained, bins = stock.quantity, []
        for known in self.bins(stock.pod, stock.sku):
            if known.bin == stock.bin:
                gained -= known.quantity
            else:
                bins.append(known)
        if stock.closed_us is None:
            bins.append(stock)
        else:
            self._emptied[stock.pod, stock.bin, stock.sku] = stock
        bins.sort()
        file_under(self._shelves, stock.pod, stock.sku, tuple(bins) or None)
        if gained and not self.is_blocked(stock.pod):
            self._gain(stock.pod, stock.sku, gained)

    def put_change(self, change: StockChange) -> None:
        self._changes.setdefault(change.stock_serial, {})[change.serial] = change

    def put_pod(self, pod: Pod) -> None:
        if pod.blocked != self.is_blocked(pod.pod):
            sign = -1 if pod.blocked else 1
            for sku, bins in self.shelf(pod.pod).items():
                self._gain(pod.pod, sku, sign * sum(stock.quantity for stock in bins))
        self._pods[pod.pod] = pod

    def forget_history(self) -> None:
        self._emptied.clear()
        self._changes.clear()

    def _gain(self, pod: str, sku: str, quantity: int) -> None:
        file_under(self._holders, sku, pod, self.pods_with(sku).get(pod, 0) + quantity or None)
        tally(self._usable, sku, quantity)
        self._moved_skus.add(sku)
