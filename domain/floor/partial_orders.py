"""How long a partial order waits for stock, and what it goes without."""

import math
from collections.abc import Iterator, Sequence

from podwave.domain.contract.times import to_us
from podwave.domain.floor import lots
from podwave.domain.state.records import Line, Order, StockWait
from podwave.domain.state.warehouse import Warehouse


def waiting_anew(warehouse: Warehouse, order: Order) -> Order:
    """A pending order whose terms or contents have changed. Its wait still counts from when it was ready."""
    order = order._replace(stock_wait=StockWait())
    if not order.partial:
        return order
    waited_us = max(warehouse.now_us, order.ready_us + to_us(warehouse.rules.hold_s))
    return order._replace(stock_wait=StockWait(_next_look_us(warehouse, order, waited_us)))


def _presses_from_us(warehouse: Warehouse, order: Order) -> float:
    return math.inf if order.due_us is None else order.due_us - to_us(warehouse.rules.due_margin_s)


def _next_look_us(warehouse: Warehouse, order: Order, time_us: float) -> int | None:
    time_us = max(warehouse.now_us, min(time_us, _presses_from_us(warehouse, order)))
    return None if time_us == math.inf else int(time_us)


def look_again(warehouse: Warehouse, order_id: str) -> None:
    """One that stock covers has lost no time yet, and is looked at again after another --hold."""
    order = warehouse.orders[order_id]
    if _presses_from_us(warehouse, order) <= warehouse.now_us:
        rush(warehouse, order)
    elif order_id in warehouse.backlog.queue.tickets and warehouse.rules.hold_s:
        again_us = warehouse.now_us + to_us(warehouse.rules.hold_s)
        wait = order.stock_wait._replace(next_look_us=_next_look_us(warehouse, order, again_us))
        warehouse.save(order._replace(stock_wait=wait))
    else:
        warehouse.save(order._replace(stock_wait=StockWait(_next_look_us(warehouse, order, math.inf), takes_less=True)))


def rush(warehouse: Warehouse, order: Order) -> None:
    warehouse.save(order._replace(stock_wait=StockWait(takes_less=True, is_rushed=True)))


def lines_cut(warehouse: Warehouse, order_id: str) -> Iterator[Line]:
    """Of an order that is about to be released: its lines that stock does not cover, with what they forgo."""
    if (order := warehouse.orders[order_id]).stock_wait.takes_less:
        shares = warehouse.backlog.to_release(order)
        for line in warehouse.orders.lines_of(order_id):
            if forgone := line.quantity - shares.get(line.sku, 0):
                yield line._replace(forgone=forgone)


def take_what_has_come(warehouse: Warehouse, order: Order) -> None:
    """For an order in its slot. One that is no longer partial needs all of it again, whether there is stock or not."""
    warehouse.backlog.catch_up()
    for line in [line for line in warehouse.orders.lines_of(order.order_id) if line.forgone]:
        units = min(line.forgone, warehouse.backlog.left_for(order, line.sku)) if order.partial else line.forgone
        if units > 0:
            warehouse.save(line._replace(forgone=line.forgone - units))


def gives_up_us(warehouse: Warehouse, order: Order, lines: Sequence[Line], hold_ends_us: int) -> float:
    """When it stops waiting in its slot, once all that can be had for it is picked."""
    presses_from_us = warehouse.now_us if order.stock_wait.is_rushed else _presses_from_us(warehouse, order)
    if awaited_put(warehouse, lines):
        return presses_from_us
    return warehouse.now_us if any(line.forgone for line in lines) else min(presses_from_us, hold_ends_us)


def awaited_put(warehouse: Warehouse, lines: Sequence[Line]) -> str | None:
    """An open one, of goods that these lines lack and could use."""
    receipts = (
        each for line in lines if line.picked < line.quantity for each in warehouse.receipts.being_put(line.sku)
    )
    return min((each.put for each in receipts if each.put and not lots.fault_of_receipt(warehouse, each)), default=None)
