"""What happens to receipts and bins: goods are received, put into one bin or several, or withdrawn."""

from podwave.domain.contract.events import (
    BinClosed,
    BinOpened,
    GoodsReceived,
    GoodsWithdrawn,
    Impossible,
    PutConfirmed,
    StockAdjusted,
    Unknown,
)
from podwave.domain.contract.messages import GoodsStored, GoodsWaiting
from podwave.domain.contract.values import NO_EXPIRY_US
from podwave.domain.floor import moves, picks, stock
from podwave.domain.state.put_away import Put, Receipt
from podwave.domain.state.records import NEVER_US, NO_LOT, PickStatus
from podwave.domain.state.warehouse import Warehouse


def described(warehouse: Warehouse, receipt: Receipt, event: GoodsReceived, time_us: int) -> Receipt:
    """A lot.dated that has overtaken the event holds."""
    lot = warehouse.stock.lots.get(event.sku, event.lot or NO_LOT)
    expires_us = lot.expires_us or NO_EXPIRY_US if time_us < lot.dated_us else event.expires
    goods = receipt._replace(station=event.station, sku=event.sku, quantity=event.quantity, lot=event.lot or NO_LOT)
    return goods._replace(expires_us=expires_us, size=event.size)


def check_received(warehouse: Warehouse, event: GoodsReceived, time_us: int) -> None:
    known = warehouse.receipts.get(event.receipt)
    if known is None or not known.station:
        return
    again = described(warehouse, known, event, time_us)
    if warehouse.stock.lots.get(known.sku, known.lot).dated_us != NEVER_US:  # which may have changed its date since
        again = again._replace(expires_us=known.expires_us)
    if again != known:
        raise Impossible(f"data.receipt: receipt {event.receipt!r} was already received with other data")
    if known.closed_us is not None and time_us > known.closed_us:
        raise Impossible(f"data.receipt: receipt {event.receipt!r} is stored or withdrawn: give new goods a new id")


def on_received(warehouse: Warehouse, event: GoodsReceived, time_us: int) -> None:
    known = warehouse.receipts.get(event.receipt) or Receipt(event.receipt)
    if not known.station:
        receipt = described(warehouse, known, event, time_us)
        warehouse.save(receipt._replace(serial=warehouse.head.events, received_us=warehouse.now_us))


def on_withdrawn(warehouse: Warehouse, event: GoodsWithdrawn, time_us: int) -> None:
    receipt = warehouse.receipts.get(event.receipt) or Receipt(event.receipt)
    if receipt.closed_us is None:
        _give_up_the_rest(warehouse, receipt)


def _give_up_the_rest(warehouse: Warehouse, receipt: Receipt) -> None:
    """If there were no more goods, that is why a put stored nothing, and its bin is as empty as the books say."""
    _cancel_its_put(warehouse, receipt)
    for put in warehouse.bins.puts_of(receipt):
        if put.stored == 0 and (own := warehouse.bins.get(put.pod, put.bin)).found_full_us is not None:
            warehouse.save(own._replace(found_full_us=None))
            warehouse.wake(warehouse.walls.awaiting_change)
    warehouse.save(receipt._replace(put=None, closed_us=warehouse.now_us))


def check_confirmed(warehouse: Warehouse, event: PutConfirmed, time_us: int) -> None:
    put = warehouse.bins.find_put(event.put)
    if put is None:
        raise Unknown(f"data.put: unknown put {event.put!r}")
    if put.stored is not None:
        raise Impossible(f"data.put: put {event.put!r} is already confirmed")
    receipt = warehouse.receipts.get(put.receipt)
    if receipt is None or not receipt.station:
        raise Impossible(f"data.put: its receipt {put.receipt!r} is not known")
    if put.status != PickStatus.OPEN and receipt.stored and event.quantity > receipt.left:
        raise Impossible(
            f"data.quantity: other puts have stored {receipt.stored} of the {receipt.quantity} of receipt"
            f" {put.receipt!r}, so these would be booked twice: count bin {put.bin!r} of pod {put.pod!r}"
        )


def as_adjustment(warehouse: Warehouse, put: Put, event: PutConfirmed) -> StockAdjusted:
    """Goods of another lot than was received have that lot's date, and the receipt's only if it has none."""
    receipt, own = warehouse.receipts[put.receipt], warehouse.bins.get(put.pod, event.bin or put.bin)
    lot = event.lot or receipt.lot
    has_its_own_date = lot != receipt.lot and warehouse.stock.lots.get(receipt.sku, lot).earliest_us
    return StockAdjusted.model_construct(
        pod=own.pod,
        bin=own.bin,
        face=own.face,
        sku=receipt.sku,
        lot=lot or None,
        expires=event.expires or (None if has_its_own_date else receipt.expires_us),
        delta=event.quantity,
    )


def on_confirmed(warehouse: Warehouse, event: PutConfirmed, time_us: int) -> None:
    put = warehouse.bins.find_put(event.put)
    assert put, "the check has found it"
    time_us, adjustment = max(time_us, put.asked_after_us), as_adjustment(warehouse, put, event)
    confirmed = put._replace(status=PickStatus.CONFIRMED, stored=event.quantity, closed_us=warehouse.now_us)
    if event.quantity:
        confirmed = confirmed._replace(bin=adjustment.bin or put.bin)
    if put.status == PickStatus.OPEN:
        moves.end_put(warehouse, confirmed)
    else:
        warehouse.save(confirmed)
    if event.quantity:
        _store(warehouse, put.receipt, adjustment, time_us)
    elif put.status == PickStatus.OPEN:  # putting nothing for a put that was called off says nothing about the bin
        warehouse.save(warehouse.bins.get(put.pod, put.bin)._replace(found_full_us=time_us))
    if event.no_more and (receipt := warehouse.receipts[put.receipt]).closed_us is None:
        _give_up_the_rest(warehouse, receipt)
    if move := warehouse.moves.get(put.move):
        picks.note_progress(warehouse, move, adjustment.face)


def _store(warehouse: Warehouse, name: str, goods: StockAdjusted, time_us: int) -> None:
    _cancel_its_put(warehouse, warehouse.receipts[name])  # a newer one, if this confirmation came late
    if (row := warehouse.stock.find(stock.key_of(goods))) and row.deficit:  # no bin holds less than nothing
        stock.count(warehouse, row, 0, time_us)
    stock.adjust(warehouse, goods, time_us, "put")
    receipt = warehouse.receipts[name]
    receipt = receipt._replace(stored=receipt.stored + goods.delta)
    warehouse.save(receipt if receipt.left else receipt._replace(closed_us=warehouse.now_us))
    where = {"pod": goods.pod, "bin": goods.bin or ""}
    warehouse.say(GoodsStored(receipt=name, sku=goods.sku, quantity=goods.delta, lot=goods.lot, **where))


def _cancel_its_put(warehouse: Warehouse, receipt: Receipt) -> None:
    if receipt.put and (put := warehouse.bins.find_put(receipt.put)):
        moves.cancel_puts(warehouse, [put])


def report_waiting(warehouse: Warehouse) -> None:
    """Tell the WMS, once, of each receipt that fits no empty bin, or whose station is not open."""
    receipts, waiting = warehouse.receipts, list[Receipt]()
    for name in receipts.stations_with_untold():
        largest = warehouse.bins.largest_free() if warehouse.walls.station(name).is_open else -1
        waiting += receipts.untold_over(name, largest)
    for receipt in sorted(waiting, key=lambda each: each.serial):
        warehouse.say(GoodsWaiting(receipt=receipt.receipt))
        warehouse.save(receipt._replace(told_waiting=True))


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
