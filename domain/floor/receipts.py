"""A receipt's life: received, put into one bin or several, or withdrawn."""

from podwave.domain.contract.events import Impossible, StockAdjusted
from podwave.domain.contract.messages import GoodsStored, GoodsWaiting
from podwave.domain.contract.put_away import GoodsReceived, GoodsWithdrawn, PutConfirmed
from podwave.domain.floor import moves, picking
from podwave.domain.floor.stock import inventory
from podwave.domain.state.records import NO_LOT
from podwave.domain.state.statuses import PickStatus
from podwave.domain.state.stock.put_records import Put, Receipt
from podwave.domain.state.warehouse import Warehouse


def _described(receipt: Receipt, event: GoodsReceived) -> Receipt:
    goods = receipt._replace(station=event.station, sku=event.sku, quantity=event.quantity, lot=event.lot or NO_LOT)
    return goods._replace(expires_us=event.expires, size=event.size)


def check_received(warehouse: Warehouse, event: GoodsReceived, time_us: int) -> None:
    known = warehouse.receipts.get(event.receipt)
    if known is None or not known.station:
        return
    if _described(known, event) != known:
        raise Impossible(f"data.receipt: receipt {event.receipt!r} was already received with other data")
    if known.closed_us is not None and time_us > known.closed_us:
        raise Impossible(f"data.receipt: receipt {event.receipt!r} is stored or withdrawn: give new goods a new id")


def on_received(warehouse: Warehouse, event: GoodsReceived, time_us: int) -> None:
    known = warehouse.receipts.get(event.receipt) or Receipt(event.receipt)
    if not known.station:
        warehouse.save(_described(known, event)._replace(serial=warehouse.head.events, received_us=warehouse.now_us))
        warehouse.unsettled.stations.add(event.station)


def on_withdrawn(warehouse: Warehouse, event: GoodsWithdrawn, time_us: int) -> None:
    receipt = warehouse.receipts.get(event.receipt) or Receipt(event.receipt)
    if receipt.closed_us is None:
        _cancel_its_put(warehouse, receipt)
        warehouse.save(receipt._replace(put=None, closed_us=warehouse.now_us))


def check_confirmed(warehouse: Warehouse, event: PutConfirmed, time_us: int) -> None:
    put = warehouse.bins.put(event.put)
    if put is None:
        raise Impossible(f"data.put: unknown put {event.put!r}")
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
    receipt, own = warehouse.receipts[put.receipt], warehouse.bins.get(put.pod, event.bin or put.bin)
    return StockAdjusted.model_construct(
        pod=own.pod,
        bin=own.bin,
        face=own.face,
        sku=receipt.sku,
        lot=receipt.lot or None,
        expires=receipt.expires_us,
        delta=event.quantity,
    )


def on_confirmed(warehouse: Warehouse, event: PutConfirmed, time_us: int) -> None:
    put = warehouse.bins.put(event.put)
    assert put, "the check has found it"
    time_us, adjustment = max(time_us, put.asked_after_us), as_adjustment(warehouse, put, event)
    confirmed = put._replace(status=PickStatus.CONFIRMED, stored=event.quantity, closed_us=warehouse.now_us)
    if put.status == PickStatus.OPEN:
        moves.end_put(warehouse, confirmed)
    else:
        warehouse.save(confirmed)
    if event.quantity:
        _store(warehouse, put.receipt, adjustment, time_us)
    elif put.status == PickStatus.OPEN:  # putting nothing for a put that was called off says nothing about the bin
        warehouse.save(warehouse.bins.get(put.pod, put.bin)._replace(found_full_us=time_us))
    if move := warehouse.moves.get(put.move):
        picking.note_progress(warehouse, move, adjustment.face)


def _store(warehouse: Warehouse, name: str, goods: StockAdjusted, time_us: int) -> None:
    _cancel_its_put(warehouse, warehouse.receipts[name])  # a newer one, if this confirmation came late
    inventory.on_adjusted(warehouse, goods, time_us)
    receipt = warehouse.receipts[name]
    receipt = receipt._replace(stored=receipt.stored + goods.delta)
    warehouse.save(receipt if receipt.left else receipt._replace(closed_us=warehouse.now_us))
    warehouse.say(GoodsStored(receipt=name, pod=goods.pod, bin=goods.bin or "", sku=goods.sku, quantity=goods.delta))


def _cancel_its_put(warehouse: Warehouse, receipt: Receipt) -> None:
    if receipt.put and (put := warehouse.bins.put(receipt.put)):
        moves.cancel_puts(warehouse, [put])


def report_waiting(warehouse: Warehouse) -> None:
    for receipt in sorted(warehouse.receipts.untold_over(warehouse.bins.largest_free()), key=lambda each: each.serial):
        warehouse.say(GoodsWaiting(receipt=receipt.receipt))
        warehouse.save(receipt._replace(told_waiting=True))
