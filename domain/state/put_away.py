"""The records of put-away, the bins that podwave may fill, and the receipts that wait for them."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from sortedcontainers import SortedDict, SortedList

from podwave.domain.state.history import History, Lookup
from podwave.domain.state.indexes import Spellings, file_under, tally
from podwave.domain.state.records import NEVER_US, NO_LOT, Block, PickStatus
from podwave.domain.state.stock import Stockroom


class Bin(NamedTuple):
    pod: str
    bin: str
    is_open: bool = False
    changed_us: int = NEVER_US
    face: str | None = None
    size: float | None = None
    found_full_us: int | None = None  # when a put found it in use, until it is counted

    @property
    def room(self) -> float:
        return math.inf if self.size is None else self.size


class Receipt(NamedTuple):
    """One that was withdrawn before it was received has no station."""

    receipt: str
    serial: int = 0  # of the event that told of it
    station: str = ""
    sku: str = ""
    quantity: int = 0
    lot: str = NO_LOT
    expires_us: int | None = None
    size: float | None = None
    received_us: int = NEVER_US
    stored: int = 0
    put: str | None = None  # its open one
    told_waiting: bool = False
    closed_us: int | None = None

    @property
    def left(self) -> int:
        return max(0, self.quantity - self.stored)

    @property
    def bulk(self) -> float:
        return self.size or 0.0


class Put(NamedTuple):
    put: str
    serial: int
    move: str
    receipt: str
    pod: str
    bin: str
    quantity: int
    asked_after_us: int = NEVER_US  # the latest event that was known when it was asked for
    status: PickStatus = PickStatus.OPEN
    stored: int | None = None
    closed_us: int | None = None


class Bins:
    """A bin is *free* if it could be filled, and has no open put."""

    def __init__(self, stock: Stockroom, history: History) -> None:
        self._history = history
        self._stock = stock
        self.by_pod: dict[str, dict[str, Bin]] = {}
        self._free: dict[str, tuple[Bin, ...]] = {}
        self._changed_pods: dict[
            str, None
        ] = {}  # worked in when someone asks, since a count changes many rows of one pod
        self._free_rooms: dict[float, int] = {}  # how many are free of each size
        self._open_puts: dict[str, dict[str, Put]] = {}  # by pod
        self._puts: dict[str, Put] = {}  # also the ended ones that the step in hand has named
        self._ended: list[str] = []

    def get(self, pod: str, name: str) -> Bin:
        """A closed one, if it has not been heard of."""
        return self.by_pod.get(pod, {}).get(name) or Bin(pod, name)

    def could_be_filled(self, pod: str) -> list[Bin]:
        """Open, empty and not blocked."""
        if self._stock.pod(pod).blocked:
            return []
        held = {stock.bin for bins in self._stock.shelf(pod).values() for stock in bins if stock.quantity}
        empty = (each for each in self.by_pod.get(pod, {}).values() if each.is_open and each.bin not in held)
        blocks = self._stock.blocks
        return [each for each in empty if each.found_full_us is None and not blocks.on((pod, each.bin, "", NO_LOT))]

    @property
    def free(self) -> Mapping[str, tuple[Bin, ...]]:
        """By pod, the smallest first."""
        self._catch_up()
        return self._free

    def largest_free(self) -> float:
        """Its room, or less than none."""
        self._catch_up()
        return max(self._free_rooms, default=-1.0)

    def find_put(self, put_id: str) -> Put | None:
        if put_id not in self._puts:
            self._history.ask(Lookup.PUT, put_id)
        return self._puts.get(put_id)

    def holds(self, put_id: str) -> bool:
        return put_id in self._puts

    def puts_of(self, receipt: Receipt) -> list[Put]:
        """Open and ended, the earliest first."""
        if receipt.station:
            self._history.ask(Lookup.PUTS_OF_RECEIPT, receipt.receipt)
        return sorted(
            (put for put in self._puts.values() if put.receipt == receipt.receipt), key=lambda put: put.serial
        )

    def puts_on(self, pod: str) -> list[Put]:
        """The open ones, which all belong to the pod's open move."""
        return sorted(self._open_puts[pod].values(), key=lambda put: put.serial) if pod in self._open_puts else []

    def pods_with_puts(self) -> Collection[str]:
        return self._open_puts.keys()

    def file_bin(self, record: Bin) -> None:
        if record.bin not in self.by_pod.get(record.pod, ()):
            self._stock.bin_names.add(record.bin)
        file_under(self.by_pod, record.pod, record.bin, record)
        self.note_change(record.pod)

    def file_put(self, put: Put) -> None:
        self._puts[put.put] = put
        file_under(self._open_puts, put.pod, put.put, put if put.status == PickStatus.OPEN else None)
        if put.status != PickStatus.OPEN:
            self._ended.append(put.put)
        self.note_change(put.pod)

    def note_block(self, old: Block, new: Block) -> None:
        if any(block.is_active and not (block.sku or block.lot) for block in (old, new)):
            for pod in self.by_pod:
                self.note_change(pod)

    def note_change(self, pod: str) -> None:
        """Its stock, its bins or its blocking has changed."""
        if pod in self.by_pod:
            self._changed_pods[pod] = None

    def _catch_up(self) -> None:
        for pod in self._changed_pods:
            self._find_free(pod)
        self._changed_pods.clear()

    def _find_free(self, pod: str) -> None:
        promised = {put.bin for put in self.puts_on(pod)}
        free = [each for each in self.could_be_filled(pod) if each.bin not in promised]
        for bins, sign in ((self._free.pop(pod, ()), -1), (free, 1)):
            for each in bins:
                tally(self._free_rooms, each.room, sign)
        if free:
            self._free[pod] = tuple(sorted(free, key=lambda each: (each.room, each.bin)))

    def forget_history(self) -> None:
        for put_id in self._ended:
            self._puts.pop(put_id, None)
        self._ended.clear()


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
