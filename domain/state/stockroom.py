"""What is in which pod, and how much of it is spoken for."""

from collections.abc import Iterator, Mapping

from podwave.domain.state.records import Pod, Stock


def tally(totals: dict[str, int], key: str, amount: int) -> None:
    """Add to a total, and drop the key at zero so that nothing builds up."""
    if total := totals.get(key, 0) + amount:
        totals[key] = total
    else:
        totals.pop(key, None)


class Stockroom:
    def __init__(self) -> None:
        self.pods: dict[str, Pod] = {}  # only those that were ever blocked or rested
        self.shelves: dict[str, dict[str, tuple[Stock, ...]]] = {}  # pod, SKU: its bins
        self.emptied: dict[tuple[str, str, str], Stock] = {}  # pod, bin, SKU; only while a step needs them
        self.holders: dict[str, dict[str, int]] = {}  # SKU, unblocked pod: units
        self.usable: dict[str, int] = {}
        self.promised: dict[str, int] = {}  # what released orders still need
        self.moved_skus: set[str] = set()  # whose spare stock changed since the backlog last looked

    def bins(self, pod: str, sku: str) -> tuple[Stock, ...]:
        shelf = self.shelves.get(pod)
        return shelf.get(sku, ()) if shelf else ()

    def usable_shelf(self, pod: str) -> Mapping[str, tuple[Stock, ...]]:
        """By SKU, the bins that may be picked from."""
        return {} if self.is_blocked(pod) else self.shelves.get(pod, {})

    def find(self, pod: str, bin_name: str, sku: str) -> Stock | None:
        for stock in self.bins(pod, sku):
            if stock.bin == bin_name:
                return stock
        return self.emptied.get((pod, bin_name, sku))

    def pods_with(self, sku: str) -> Mapping[str, int]:
        return self.holders.get(sku, {})

    def skus_in(self, pod: str) -> Iterator[str]:
        return (sku for sku in self.shelves.get(pod, ()) if pod in self.pods_with(sku))

    def spare(self, sku: str) -> int:
        return self.usable.get(sku, 0) - self.promised.get(sku, 0)

    def is_blocked(self, pod: str) -> bool:
        return pod in self.pods and self.pods[pod].blocked

    def is_resting(self, pod: str) -> bool:
        return pod in self.pods and self.pods[pod].rests_until_us is not None

    def promise(self, sku: str, quantity: int) -> None:
        tally(self.promised, sku, quantity)
        self.moved_skus.add(sku)

    def put_stock(self, stock: Stock) -> None:
        shelf = self.shelves.setdefault(stock.pod, {})
        gained = stock.quantity
        others = []
        for known in shelf.get(stock.sku, ()):
            if known.bin == stock.bin:
                gained -= known.quantity
            else:
                others.append(known)
        if stock.closed_us is None:
            shelf[stock.sku] = tuple(sorted([*others, stock])) if others else (stock,)
        else:
            self.emptied[stock.pod, stock.bin, stock.sku] = stock
            shelf[stock.sku] = tuple(others)
            if not others:
                del shelf[stock.sku]
            if not shelf:
                del self.shelves[stock.pod]
        if gained and not self.is_blocked(stock.pod):
            self._gain(stock.pod, stock.sku, gained)

    def put_pod(self, pod: Pod) -> None:
        if pod.blocked != self.is_blocked(pod.pod):
            sign = -1 if pod.blocked else 1
            for sku, bins in self.shelves.get(pod.pod, {}).items():
                self._gain(pod.pod, sku, sign * sum(stock.quantity for stock in bins))
        self.pods[pod.pod] = pod

    def _gain(self, pod: str, sku: str, quantity: int) -> None:
        tally(self.holders.setdefault(sku, {}), pod, quantity)
        if not self.holders[sku]:
            del self.holders[sku]
        tally(self.usable, sku, quantity)
        self.moved_skus.add(sku)
