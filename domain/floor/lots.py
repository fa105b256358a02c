"""When goods expire, and which must not leave with an order because they have expired or their lot is blocked by name.

A bin keeps the date that was given for it. One that has none takes the earliest that is known for its lot.
"""

from collections import Counter
from collections.abc import Callable, Sequence

from podwave.domain.contract.events import LotDated
from podwave.domain.contract.messages import OrderAffected
from podwave.domain.contract.times import format_time
from podwave.domain.contract.values import NO_EXPIRY_US
from podwave.domain.state.put_away import Receipt
from podwave.domain.state.records import Block, Goods, Lot, Stock
from podwave.domain.state.warehouse import Warehouse


def on_dated(warehouse: Warehouse, event: LotDated, time_us: int) -> None:
    if time_us < warehouse.stock.lots.get(event.sku, event.lot).dated_us:
        return
    expires_us = _date_or_none(event.expires)
    bins = [
        stock if time_us < stock.dated_us else stock._replace(own_expires_us=expires_us, dated_us=time_us)
        for stock in warehouse.stock.lots.bins_with(event.sku, event.lot)
    ]
    lot = Lot(event.lot, event.sku, expires_us=expires_us, dated_us=time_us)
    lot = lot.with_bin_dates(Counter(stock.own_expires_us for stock in bins if stock.own_expires_us))
    warehouse.save(lot)
    _pass_on(warehouse, lot, bins)
    _date_picked_goods(warehouse, lot, lambda goods: expires_us)
    for receipt in warehouse.receipts.of_sku(event.sku):
        if receipt.lot == event.lot:
            warehouse.save(receipt._replace(expires_us=event.expires))


def refilled(warehouse: Warehouse, stock: Stock, time_us: int) -> Stock:
    """An empty bin, with the date that goods have if they are put there at `time_us` and none is given."""
    if stock.lot:
        lot = warehouse.stock.lots.get(stock.sku, stock.lot)
        if stock.own_expires_us and stock.own_expires_us not in lot.bins_by_date:  # lot.dated has overruled it
            stock = stock._replace(own_expires_us=None)
        return _with_the_date_of(lot, stock)
    # A late event may tell of goods that were put among the old ones, before those ran out.
    if stock.expires_us and time_us >= max(stock.counted_us, stock.changed_us):
        return stock._replace(expires_us=None, own_expires_us=None, dated_us=time_us)
    return stock


def dated(warehouse: Warehouse, stock: Stock, expires_us: int, time_us: int, *, is_count: bool) -> Stock:
    """The stock with the date that a count or an adjustment gives it. The caller saves it."""
    lot = warehouse.stock.lots.get(stock.sku, stock.lot)
    if time_us < max(lot.dated_us, min(stock.counted_us, stock.dated_us)):  # a later event has settled it
        return stock
    is_latest = time_us >= stock.dated_us
    if not is_latest or (stock.quantity and not is_count):
        expires_us = min(expires_us, stock.expires_us or NO_EXPIRY_US)
    old_us, own_us = stock.own_expires_us, _date_or_none(expires_us)
    stock = stock._replace(own_expires_us=own_us, dated_us=max(time_us, stock.dated_us))
    if stock.lot and own_us != old_us:
        dates = lot.bins_by_date + Counter([own_us] if own_us else [])
        if old_us and (is_count or expires_us < old_us):  # only a count says that an earlier date was wrong
            dates[old_us] -= 1
        lot = _learn(warehouse, lot, lot.with_bin_dates(dates), stock)
    return _with_the_date_of(lot, stock)


def _learn(warehouse: Warehouse, old: Lot, lot: Lot, source: Stock) -> Lot:
    """The `source` bin has a new date. Goods in the slots follow it, or the lot's if that is the earliest yet."""
    warehouse.save(lot)
    if lot.earliest_us != old.earliest_us:
        bins = warehouse.stock.lots.bins_with(lot.sku, lot.lot)
        _pass_on(warehouse, lot, [other for other in bins if other.serial != source.serial])

    def date_of(goods: Goods) -> int | None:
        if (lot.earliest_us or NO_EXPIRY_US) < (old.earliest_us or NO_EXPIRY_US):
            return lot.earliest_us
        return _with_the_date_of(lot, source).expires_us if goods.key == source.key else goods.expires_us

    _date_picked_goods(warehouse, lot, date_of)
    return lot


def _date_picked_goods(warehouse: Warehouse, lot: Lot, date_of: Callable[[Goods], int | None]) -> None:
    for goods in warehouse.in_slots.of_sku(lot.sku):
        if goods.lot == lot.lot:
            warehouse.save(goods._replace(expires_us=date_of(goods)))
    report_expired(warehouse)


def _pass_on(warehouse: Warehouse, lot: Lot, bins: list[Stock]) -> None:
    for stock in (_with_the_date_of(lot, stock) for stock in bins):
        if stock != warehouse.stock.find(stock.key):
            warehouse.save(stock)


def _with_the_date_of(lot: Lot, stock: Stock) -> Stock:
    """No bin's own date outlasts the one that lot.dated gave."""
    own_us = stock.own_expires_us
    return stock._replace(expires_us=min(own_us, lot.expires_us or own_us) if own_us else lot.earliest_us)


def _date_or_none(expires_us: int | None) -> int | None:
    return None if expires_us == NO_EXPIRY_US else expires_us


def fault_of(warehouse: Warehouse, goods: Goods) -> str | None:
    """A block that names no lot, such as one for an audit, says nothing against goods that have left the bin."""
    blocks = [block for block in warehouse.stock.blocks.on(goods.key) if block.lot]
    return _in_words(warehouse, blocks, goods.expires_us)


def fault_of_receipt(warehouse: Warehouse, receipt: Receipt) -> str | None:
    """Why its goods would be unusable in whichever bin they were put."""
    lot = warehouse.stock.lots.get(receipt.sku, receipt.lot)
    expires_us = min(receipt.expires_us, lot.expires_us or NO_EXPIRY_US) if receipt.expires_us else lot.earliest_us
    return _in_words(warehouse, warehouse.stock.blocks.on(("", "", receipt.sku, receipt.lot)), expires_us)


def _in_words(warehouse: Warehouse, blocks: Sequence[Block], expires_us: int | None) -> str | None:
    if blocks:
        return f"blocked by {blocks[0].block}" + (f": {blocks[0].reason}" if blocks[0].reason else "")
    if expires_us is None or expires_us > warehouse.expired_until_us:
        return None
    if expires_us <= warehouse.now_us:
        return f"expired at {format_time(expires_us)}"
    return f"expires at {format_time(expires_us)}, which is within --shelf-life"


def report_unfit_goods(warehouse: Warehouse) -> None:
    """Tell the WMS, once, of all such goods that are in a slot."""
    found: Counter[tuple[str, str, str]] = Counter()
    reasons = {}
    for goods in warehouse.in_slots.all():
        if reason := fault_of(warehouse, goods):
            found[goods.order_id, goods.sku, goods.lot] += goods.quantity
            reasons[goods.order_id, goods.sku, goods.lot] = reason
            warehouse.save(goods._replace(closed_us=warehouse.now_us))
    for (order_id, sku, lot), quantity in sorted(found.items()):
        order = warehouse.orders[order_id]
        notice = OrderAffected(
            order=order_id,
            sku=sku,
            lot=lot or None,
            quantity=quantity,
            reason=reasons[order_id, sku, lot],
            station=order.station or "",
            slot=order.slot or 0,
        )
        warehouse.say(notice)


def report_expired(warehouse: Warehouse) -> None:
    """Cheap enough to follow every step of the clock."""
    expiry_us = warehouse.in_slots.first_expiry_us()
    if expiry_us is not None and expiry_us <= warehouse.expired_until_us:
        report_unfit_goods(warehouse)


def stop_watching(warehouse: Warehouse, order_id: str) -> None:
    """The order has left its slot. From here on, only `podwave trace` finds its lots."""
    for goods in warehouse.in_slots.of_order(order_id):
        warehouse.save(goods._replace(closed_us=warehouse.now_us))
