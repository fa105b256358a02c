"""Sharing a SKU among the released orders, earliest first, and calling off picks that it cannot back."""

from collections import Counter

from podwave.domain.floor import moves
from podwave.domain.state.records import Line, StockKey
from podwave.domain.state.warehouse import Warehouse


def reallocate(warehouse: Warehouse, sku: str) -> None:
    promised = warehouse.walls.promised_to(sku)
    turn = {order_id: warehouse.orders[order_id].release_serial or 0 for order_id in promised}
    left = warehouse.stock.usable(sku)
    shares = {}
    for order_id in sorted(turn, key=turn.__getitem__):
        line = warehouse.orders.lines_by_sku(order_id)[sku]
        shares[order_id] = min(line.needed, left)
        left -= shares[order_id]
        _note_uncovered(warehouse, line, line.needed - shares[order_id])

    drawn: Counter[StockKey] = Counter()
    unbacked = []
    for pick in sorted(warehouse.moves.picks_for(sku), key=lambda pick: (turn.get(pick.order_id, 0), pick.serial)):
        stock = warehouse.stock.find(pick.stock_key)
        free = stock.quantity - drawn[pick.stock_key] if stock and warehouse.stock.is_usable(stock) else 0
        if pick.quantity <= min(shares.get(pick.order_id, 0), free):
            shares[pick.order_id] -= pick.quantity
            drawn[pick.stock_key] += pick.quantity
        else:
            unbacked.append(pick)
    moves.cancel_picks(warehouse, unbacked)

    for order_id, uncalled in shares.items():
        if uncalled:
            warehouse.wake([warehouse.orders[order_id].station or ""])


def _note_uncovered(warehouse: Warehouse, line: Line, uncovered: int) -> None:
    if uncovered == line.uncovered:
        return
    # A further loss starts the hold again: the newly missing units deserve the full wait too.
    since_us = warehouse.now_us if uncovered > line.uncovered else line.uncovered_us
    warehouse.save(line._replace(uncovered=uncovered, uncovered_us=since_us if uncovered else None))
