"""The bins that podwave may fill, and which of them are free."""

from collections.abc import Collection, Mapping

from podwave.domain.state.history import History, Lookup
from podwave.domain.state.indexes import file_under, tally
from podwave.domain.state.records import NO_LOT, Block
from podwave.domain.state.statuses import PickStatus
from podwave.domain.state.stock.put_records import Bin, Put, Receipt
from podwave.domain.state.stock.stockroom import Stockroom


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
