"""What is in which pod, which of it is usable or blocked, and how much is promised.

A block matches whatever the case, padding or Unicode form, since a recall must not miss.
"""

from bisect import bisect_left, insort
from collections.abc import Collection, Iterable, Iterator, Mapping, Set
from itertools import product, takewhile

from sortedcontainers import SortedList

from podwave.domain.state.history import History, Lookup
from podwave.domain.state.indexes import Spellings, file_under, folded, tally
from podwave.domain.state.lots import LotBook
from podwave.domain.state.records import NEVER_US, WHOLE_POD, Block, Goods, Pod, PodCount, Stock, StockChange, StockKey

_Scope = tuple[str | None, ...]  # pod, bin, SKU, lot; None for any


class Blocks:
    def __init__(self, history: History) -> None:
        self._history = history
        self._blocks: dict[str, Block] = {}
        self._lifted: set[str] = set()
        self.active: dict[_Scope, dict[str, Block]] = {}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Blocks) and vars(self) == vars(other)

    def block(self, name: str) -> Block:
        """A lifted one, if it has not been heard of."""
        if name not in self._blocks:
            self._history.ask(Lookup.BLOCK, name)
        block = self.in_memory(name)
        return block if block and (block.is_active or block.changed_us >= self._history.pruned_us) else Block(name)

    def in_memory(self, name: str) -> Block | None:
        return self._blocks.get(name)

    def on(self, key: StockKey) -> list[Block]:
        scopes = product(*((folded(part), None) for part in key)) if self.active else ()
        return sorted(block for scope in scopes for block in self.active.get(scope, {}).values())

    def file(self, block: Block) -> None:
        for record, entry in (
            (self.in_memory(block.block) or block, None),
            (block, block if block.is_active else None),
        ):
            scope = tuple(part and folded(part) for part in (record.pod, record.bin, record.sku, record.lot))
            file_under(self.active, scope, block.block, entry)
        self._blocks[block.block] = block
        if not block.is_active:
            self._lifted.add(block.block)

    def forget_history(self) -> None:
        for name in self._lifted:
            if not self._blocks[name].is_active:
                del self._blocks[name]
        self._lifted.clear()


class Stockroom:
    def __init__(self, history: History) -> None:
        self._history = history
        self._pods: dict[str, Pod] = {}  # only those that were ever blocked or rested
        self.resting_pods: set[str] = set()
        self.blocks = Blocks(history)
        self.lots = LotBook(history)
        self.pod_names = Spellings()
        self.sku_names = Spellings()  # those in stock; the backlog adds those that orders want
        self.bin_names = Spellings()  # in any pod; those that hold stock, and those that were opened
        self.shelf_life_us = 0
        self._expired_until_us = NEVER_US
        self._open: dict[StockKey, Stock] = {}
        self._shelves: dict[str, dict[str, tuple[Stock, ...]]] = {}  # pod, SKU: its bins and lots
        self._unusable: dict[str, dict[int, Stock]] = {}  # SKU, serial
        self._by_expiry = SortedList()  # of all stock that has one: the time, and the stock
        self._dated: dict[str, SortedList] = {}  # by SKU: the same, of its usable stock
        self._holders: dict[str, dict[str, int]] = {}  # SKU, pod: usable units
        self._usable: dict[str, int] = {}
        self._promised: dict[str, int] = {}  # what released orders still need
        self._moved_skus: set[str] = set()
        self._counted_us: dict[str, dict[str, int]] = {}  # pod, bin: the last count of all in it
        # History, which is here only while a step needs it.
        self._emptied: dict[str, dict[StockKey, Stock]] = {}  # by pod
        self._changes: dict[int, dict[int, StockChange]] = {}  # by the serials of the stock and of the change

    def pod(self, name: str) -> Pod:
        return self._pods.get(name) or Pod(name)

    def is_resting(self, pod: str) -> bool:
        return pod in self.resting_pods

    def is_expired(self, stock: Stock | Goods) -> bool:
        return stock.expires_us is not None and stock.expires_us <= self._expired_until_us

    def is_usable(self, stock: Stock) -> bool:
        """The one test for all that can keep stock from being picked. A suspended pod is a blocked one."""
        return not (
            (stock.pod in self._pods and self._pods[stock.pod].blocked)
            or (stock.expires_us is not None and self.is_expired(stock))
            or (self.blocks.active and self.blocks.on(stock.key))
        )

    def shelf(self, pod: str) -> Mapping[str, tuple[Stock, ...]]:
        """By SKU, the pod's stock, usable or not."""
        return self._shelves.get(pod, {})

    def usable_in(self, pod: str, sku: str) -> list[Stock]:
        unusable = self._unusable.get(sku, ())
        return [stock for stock in self.shelf(pod).get(sku, ()) if stock.serial not in unusable]

    def unusable(self, sku: str) -> list[Stock]:
        return sorted(stock for stock in self._unusable.get(sku, {}).values() if stock.quantity)

    def dated_skus(self) -> Set[str]:
        """Those with usable stock that expires."""
        return self._dated.keys()

    def by_expiry(self, sku: str) -> Iterator[Stock]:
        """Its usable stock that expires, earliest first."""
        return (stock for _, stock in self._dated.get(sku, ()))

    def lasts_until_us(self, sku: str, units: int) -> int | None:
        """The first expiry after which fewer than these units are spare. None if stock without one will do."""
        left = self.spare(sku)
        for expires_us, stock in self._dated.get(sku, ()):
            left -= stock.quantity
            if left < units:
                return int(expires_us)
        return None

    def spare_after(self, sku: str, time_us: int) -> int:
        """Released orders take the earliest lots, so what is spare is what lasts longest."""
        expiring = takewhile(lambda entry: entry[0] <= time_us + self.shelf_life_us, self._dated.get(sku, ()))
        return min(self.spare(sku), self.usable(sku) - sum(stock.quantity for _, stock in expiring))

    def next_expiry_us(self) -> int | None:
        position = self._by_expiry.bisect_left((self._expired_until_us + 1,))
        return self._by_expiry[position][0] if position < len(self._by_expiry) else None

    def find(self, key: StockKey) -> Stock | None:
        """Also of a bin that has been emptied."""
        if stock := self.in_memory(key):
            return stock
        self._history.ask(Lookup.EMPTIED_BINS, key[0])
        return self.in_memory(key)

    def in_memory(self, key: StockKey) -> Stock | None:
        return self._open.get(key) or (self._emptied[key[0]].get(key) if key[0] in self._emptied else None)

    def to_count(self, pod: str, bin_name: str | None, time_us: int) -> list[Stock]:
        """What the pod or that bin may have held at the time: all that it has now, and what has run out since."""
        self._history.ask(Lookup.EMPTIED_BINS, pod)
        emptied = (stock for stock in self._emptied.get(pod, {}).values() if stock.changed_us > time_us)
        return sorted(stock for stock in (*self._stock_in([pod]), *emptied) if bin_name in (None, stock.bin))

    def counted_us(self, pod: str, bin_name: str) -> int:
        """When all in the bin was last counted, by itself or with its pod."""
        if counts := self._counted_us.get(pod):
            return max(counts.get(WHOLE_POD, NEVER_US), counts.get(bin_name, NEVER_US))
        return NEVER_US

    def changes_after(self, stock: Stock, time_us: int) -> list[StockChange]:
        time_us = max(time_us, self._history.pruned_us - 1)
        self._history.ask(Lookup.STOCK_CHANGES, (stock.serial, time_us))
        return [change for change in self._changes.get(stock.serial, {}).values() if change.time_us > time_us]

    def pods_with(self, sku: str) -> Mapping[str, int]:
        """The usable units in each pod."""
        return self._holders.get(sku, {})

    def skus_in(self, pod: str) -> Iterator[str]:
        """Those of which it has usable stock."""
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

    def file_stock(self, stock: Stock) -> None:
        shelf = self._shelves.get(stock.pod)
        old_bins = shelf.get(stock.sku, ()) if shelf else ()
        bins = list(old_bins)
        if known := self._open.pop(stock.key, None):
            del bins[bisect_left(bins, known)]
            self._take_out(known)
            if known.bin:
                self.bin_names.remove(known.bin)
            if known.expires_us is not None:
                self._by_expiry.remove((known.expires_us, known))
        if stock.closed_us is None:
            self._open[stock.key] = stock
            insort(bins, stock)
            if stock.bin:
                self.bin_names.add(stock.bin)
            self._enter(stock)
            if stock.expires_us is not None:
                self._by_expiry.add((stock.expires_us, stock))
        if stock.closed_us is not None or stock.pod in self._emptied:
            file_under(self._emptied, stock.pod, stock.key, None if stock.closed_us is None else stock)
        if stock.lot:
            self.lots.file_stock(stock)
        file_under(self._shelves, stock.pod, stock.sku, tuple(bins) or None)
        if bins and not old_bins:
            self.sku_names.add(stock.sku)
            if shelf is None:
                self.pod_names.add(stock.pod)
        elif old_bins and not bins:
            self.sku_names.remove(stock.sku)
            if not shelf:
                self.pod_names.remove(stock.pod)

    def file_change(self, change: StockChange) -> None:
        self._changes.setdefault(change.stock_serial, {})[change.serial] = change

    def file_pod_count(self, count: PodCount) -> None:
        self._counted_us.setdefault(count.pod, {})[count.bin] = count.counted_us

    def file_pod(self, pod: Pod) -> None:
        if pod.pod not in self._pods:
            self.pod_names.add(pod.pod)
        self._pods[pod.pod] = pod
        (self.resting_pods.discard if pod.rests_until_us is None else self.resting_pods.add)(pod.pod)
        self._refile(self._stock_in([pod.pod]))

    def file_block(self, block: Block) -> None:
        old = self.blocks.in_memory(block.block) or Block(block.block)
        self.blocks.file(block)
        for each in (each for each in (old, block) if each.is_active):
            pods = self.pod_names.like(each.pod) if each.pod else self._shelves
            found = self._stock_in(pods, self.sku_names.like(each.sku) if each.sku else None)
            lot = each.lot and folded(each.lot)
            self._refile(stock for stock in found if lot is None or lot == folded(stock.lot))

    def expire(self, now_us: int, shelf_life_us: int) -> Set[str]:
        """Returns the SKUs of which stock has become unusable, or usable again."""
        if shelf_life_us != self.shelf_life_us:
            self.shelf_life_us = shelf_life_us
            self._moved_skus.update(self._dated)
        until_us = now_us + shelf_life_us
        old_us, self._expired_until_us = self._expired_until_us, until_us
        if old_us == until_us or not self._by_expiry:
            return frozenset()
        between = self._by_expiry.irange((min(old_us, until_us) + 1,), (max(old_us, until_us) + 1,))
        crossed = [stock for _, stock in between]
        self._refile(crossed)
        return {stock.sku for stock in crossed}

    def forget_history(self) -> None:
        self.lots.forget_history()
        self.blocks.forget_history()
        self._emptied.clear()
        self._changes.clear()

    def _stock_in(self, pods: Iterable[str], skus: Collection[str] | None = None) -> Iterator[Stock]:
        for shelf in map(self.shelf, pods):
            wanted = shelf if skus is None else skus
            for sku in wanted:
                yield from shelf.get(sku, ())

    def _refile(self, found: Iterable[Stock]) -> None:
        for stock in found:
            if self.is_usable(stock) == (stock.serial in self._unusable.get(stock.sku, ())):
                self._take_out(stock)
                self._enter(stock)

    def _enter(self, stock: Stock) -> None:
        if not self.is_usable(stock):
            file_under(self._unusable, stock.sku, stock.serial, stock)
            return
        self._gain(stock.pod, stock.sku, stock.quantity)
        if stock.expires_us is not None:
            self._dated.setdefault(stock.sku, SortedList()).add((stock.expires_us, stock))

    def _take_out(self, stock: Stock) -> None:
        if stock.serial in self._unusable.get(stock.sku, ()):
            file_under(self._unusable, stock.sku, stock.serial, None)
            return
        self._gain(stock.pod, stock.sku, -stock.quantity)
        if stock.expires_us is not None:
            self._dated[stock.sku].remove((stock.expires_us, stock))
            if not self._dated[stock.sku]:
                del self._dated[stock.sku]

    def _gain(self, pod: str, sku: str, quantity: int) -> None:
        holders = self._holders.setdefault(sku, {})
        tally(holders, pod, quantity)
        if not holders:
            del self._holders[sku]
        tally(self._usable, sku, quantity)
        self._moved_skus.add(sku)
