"""Bins opening, closing and being counted, and calling off the puts that have lost their bins."""

from podwave.domain.contract.put_away import BinClosed, BinOpened
from podwave.domain.floor import moves
from podwave.domain.state.warehouse import Warehouse


def on_bin_opening(warehouse: Warehouse, event: BinOpened | BinClosed, time_us: int) -> None:
    """A face or a size that is left out stays as it was."""
    known = warehouse.bins.get(event.pod, event.bin)
    if time_us < known.changed_us:
        return
    if isinstance(event, BinOpened):
        known = known._replace(face=event.face or known.face, size=known.size if event.size is None else event.size)
    warehouse.save(known._replace(is_open=isinstance(event, BinOpened), changed_us=time_us))


def cancel_puts_without_bins(warehouse: Warehouse, pod: str) -> None:
    if puts := warehouse.bins.puts_on(pod):
        rooms = {each.bin: each.room for each in warehouse.bins.could_be_filled(pod)}
        moves.cancel_puts(
            warehouse, [put for put in puts if rooms.get(put.bin, -1) < warehouse.receipts[put.receipt].bulk]
        )
