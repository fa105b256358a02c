"""Keeping the stock books when counts, adjustments, picks and blocks arrive in any order."""

from typing import Any

from podwave.domain.contract.events import (
    Impossible,
    PodCounted,
    SkuDescribed,
    StockAdjusted,
    StockBlocked,
    StockCounted,
    StockEvent,
    StockMoved,
    StockUnblocked,
)
from podwave.domain.contract.messages import Cause, StockChanged
from podwave.domain.contract.times import to_us
from podwave.domain.floor import lots
from podwave.domain.state.records import (
    NO_BIN,
    NO_LOT,
    WHOLE_POD,
    Block,
    Description,
    PodCount,
    Stock,
    StockChange,
    StockKey,
)
from podwave.domain.state.warehouse import Warehouse


def key_of(event: StockEvent) -> StockKey:
    return event.pod, event.bin or NO_BIN, event.sku, event.lot or NO_LOT


def on_counted(warehouse: Warehouse, event: StockCounted, time_us: int) -> None:
    count(warehouse, _described(warehouse, event, time_us), event.quantity, time_us)
    if event.bin and event.pod in warehouse.bins.by_pod:
        _trust_counted_bins(warehouse, event.pod, event.bin, time_us)


def on_adjusted(warehouse: Warehouse, event: StockAdjusted, time_us: int) -> None:
    adjust(warehouse, event, time_us, "adjustment")


def adjust(warehouse: Warehouse, event: StockAdjusted, time_us: int, cause: Cause) -> None:
    change(warehouse, _described(warehouse, event, time_us), event.delta, time_us, cause)


def lots_only(warehouse: Warehouse, pod: str, bin_name: str | None, sku: str) -> list[str]:
    """The lots of the SKU in the bin, if it holds none without a lot."""
    bins = warehouse.stock.shelf(pod).get(sku, ())
    names = [stock.lot for stock in bins if stock.quantity and stock.bin == (bin_name or NO_BIN)]
    return names if all(names) else []


def source_of(warehouse: Warehouse, event: StockMoved) -> StockKey:
    """If the event names no lot and the bin holds just one, the goods are of that lot, and a recall must find them."""
    names = [event.lot] if event.lot else lots_only(warehouse, event.from_.pod, event.from_.bin, event.sku)
    return event.from_.pod, event.from_.bin or NO_BIN, event.sku, names[0] if names else NO_LOT


def check_moved(warehouse: Warehouse, event: StockMoved, time_us: int) -> None:
    if not event.lot and len(names := lots_only(warehouse, event.from_.pod, event.from_.bin, event.sku)) > 1:
        raise Impossible(
            f"data.lot: is required, since the bin holds lots {names[0]!r} and {names[1]!r} of {event.sku!r}"
        )


def on_moved(warehouse: Warehouse, event: StockMoved, time_us: int) -> None:
    source = stock_at(warehouse, source_of(warehouse, event))
    change(warehouse, source, -event.quantity, time_us, "move")
    goods: dict[str, Any] = {
        "sku": event.sku,
        "lot": source.lot or None,
        "expires": source.expires_us,
        "delta": event.quantity,
    }
    adjust(warehouse, StockAdjusted.model_construct(**vars(event.to), **goods), time_us, "move")


def on_pod_counted(warehouse: Warehouse, event: PodCounted, time_us: int) -> None:
    listed = set(map(key_of, event.counts))
    for entry in event.counts:
        on_counted(warehouse, entry, time_us)
    for stock in warehouse.stock.to_count(event.pod, event.bin, time_us):
        if stock.key not in listed:
            count(warehouse, stock_at(warehouse, stock.key), 0, time_us)
    _trust_counted_bins(warehouse, event.pod, event.bin, time_us)
    if time_us > warehouse.stock.counted_us(event.pod, event.bin or WHOLE_POD):
        warehouse.save(PodCount(event.pod, event.bin or WHOLE_POD, time_us))


def _described(warehouse: Warehouse, event: StockEvent, time_us: int) -> Stock:
    """With the event's expiry and face."""
    stock = known = stock_at(warehouse, key_of(event))
    if not stock.quantity:
        stock = lots.refilled(warehouse, stock, time_us)
    if event.expires is not None:
        stock = lots.dated(warehouse, stock, event.expires, time_us, is_count=type(event) is StockCounted)
    is_overtaken = time_us < stock.counted_us
    if event.face and not (is_overtaken and stock.face):
        stock = stock._replace(face=event.face)
    if is_overtaken and stock != known:  # its quantity changes nothing, but the rest may be news
        warehouse.save(
            stock.with_balance(stock.quantity - stock.deficit, stock.counted_us, stock.changed_us, warehouse.now_us)
        )
    return stock


def on_block(warehouse: Warehouse, event: StockBlocked | StockUnblocked, time_us: int) -> None:
    known = warehouse.stock.blocks.block(event.block)
    if time_us < known.changed_us:
        return
    if isinstance(event, StockBlocked):
        warehouse.save(Block(event.block, True, time_us, event.sku, event.lot, event.pod, event.bin, event.reason))
    else:
        warehouse.save(known._replace(is_active=False, changed_us=time_us))
    lots.report_unfit_goods(warehouse)


def on_described(warehouse: Warehouse, event: SkuDescribed, time_us: int) -> None:
    if time_us >= warehouse.descriptions.get(event.sku, Description(event.sku)).changed_us:
        warehouse.save(Description(event.sku, time_us, event.name, tuple(event.barcodes or ())))


def next_expiry_us(warehouse: Warehouse) -> int | None:
    """When more goods become unusable. Without open orders, that can wait for the next event."""
    if not (warehouse.backlog or warehouse.walls.promised_skus()):
        return None
    expiry_us = min(
        filter(None, (warehouse.stock.next_expiry_us(), warehouse.in_slots.first_expiry_us())), default=None
    )
    return None if expiry_us is None else expiry_us - to_us(warehouse.rules.shelf_life_s)


def count(warehouse: Warehouse, stock: Stock, quantity: int, time_us: int) -> None:
    _tell(warehouse, stock, stock.quantity, _counted(warehouse, stock, quantity, time_us), "count")


def write_off(warehouse: Warehouse, stock: Stock, picked: int, time_us: int, order_id: str) -> None:
    """A picker took these units, and found no more."""
    left = _counted(warehouse, stock, 0, time_us)
    after_the_pick = max(stock.quantity - picked, min(left, stock.quantity))
    _tell(warehouse, stock, stock.quantity, after_the_pick, "pick", order_id)
    _tell(warehouse, stock, after_the_pick, left, "short_pick", order_id)


def _counted(warehouse: Warehouse, stock: Stock, quantity: int, time_us: int) -> int:
    """Returns what the bin now holds."""
    if time_us < stock.counted_us:
        return stock.quantity
    if time_us < stock.changed_us:
        quantity += sum(change.delta for change in warehouse.stock.changes_after(stock, time_us))
    warehouse.save(stock.with_balance(quantity, time_us, stock.changed_us, warehouse.now_us))
    return max(0, quantity)


def change(
    warehouse: Warehouse, stock: Stock, delta: int, time_us: int, cause: Cause, order_id: str | None = None
) -> None:
    if time_us < stock.counted_us:
        return  # the count already includes it
    warehouse.head.stock_changes += 1
    warehouse.save(StockChange(warehouse.head.stock_changes, stock.serial, time_us, delta))
    balance = stock.quantity - stock.deficit + delta
    warehouse.save(stock.with_balance(balance, stock.counted_us, max(time_us, stock.changed_us), warehouse.now_us))
    _tell(warehouse, stock, stock.quantity, max(0, balance), cause, order_id)


def _tell(warehouse: Warehouse, stock: Stock, old: int, new: int, cause: Cause, order_id: str | None = None) -> None:
    if new != old and (warehouse.rules.ledger or cause == "short_pick"):
        where = {"pod": stock.pod, "bin": stock.bin or None, "sku": stock.sku, "lot": stock.lot or None}
        warehouse.say(StockChanged(delta=new - old, quantity=new, cause=cause, order=order_id, **where))


def stock_at(warehouse: Warehouse, key: StockKey) -> Stock:
    """Stock that is not there was 0 at the last count of its whole pod or bin."""
    pod, bin_name, sku, lot = key
    known = warehouse.stock.find(key)
    if known and known.closed_us is None:
        return known
    counted_us = warehouse.stock.counted_us(pod, bin_name)
    if known:
        return known._replace(counted_us=max(known.counted_us, counted_us))
    warehouse.head.stock_rows += 1
    return Stock(warehouse.head.stock_rows, pod, bin_name, sku, counted_us=counted_us, lot=lot)


def _trust_counted_bins(warehouse: Warehouse, pod: str, bin_name: str | None, time_us: int) -> None:
    """Of that bin, or of the whole pod. The books are right again for a bin that a put had found in use."""
    counted = [warehouse.bins.get(pod, bin_name)] if bin_name else sorted(warehouse.bins.by_pod.get(pod, {}).values())
    for each in counted:
        if each.found_full_us is not None and each.found_full_us <= time_us:
            warehouse.save(each._replace(found_full_us=None))
