"""Goods that must not leave with an order: those of a lot that is blocked by name, and those that have expired."""

from collections import Counter
from collections.abc import Sequence

from podwave.domain.contract.messages import OrderAffected
from podwave.domain.contract.times import format_time
from podwave.domain.contract.values import NO_EXPIRY_US
from podwave.domain.state.records import Block, Goods
from podwave.domain.state.stock.put_records import Receipt
from podwave.domain.state.warehouse import Warehouse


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
