"""Fetching the history that events name, which memory does not keep: closed orders, emptied bins, ended picks."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain

import sqlalchemy as sa

from podwave.adapters.sql.store import loading
from podwave.adapters.wire.decoding import Incoming
from podwave.domain.contract.events import (
    Event,
    LotDated,
    OrderUpdated,
    PickConfirmed,
    PodCounted,
    StockAdjusted,
    StockCounted,
    VisitFinished,
    VisitRequested,
)
from podwave.domain.contract.put_away import PutConfirmed
from podwave.domain.floor import picking, receipts
from podwave.domain.floor.stock import inventory
from podwave.domain.state.records import Stock, StockKey
from podwave.domain.state.warehouse import Warehouse

Connect = Callable[[], sa.Connection]  # getting the connection waits for writes, so it is asked for only when needed


def recall_for_all(connection: sa.Connection, warehouse: Warehouse, events: Sequence[Incoming]) -> None:
    named = {order_id for event in events if (order_id := order_of(event))}
    loading.recall_orders(connection, warehouse, [order_id for order_id in named if order_id not in warehouse.orders])
    bins = {key for event in events if (key := _bin_of(event.data)) and not warehouse.stock.find(key)}
    loading.recall_receipts(
        connection, warehouse, {name for event in events if (name := vars(event.data).get("receipt"))}
    )
    pod_counts = [event.data for event in events if type(event.data) is PodCounted]
    loading.recall_emptied_bins(connection, warehouse, bins, {count.pod for count in pod_counts})
    about_lots = chain((event.data for event in events), *(count.counts for count in pod_counts))
    loading.recall_lots(connection, warehouse, set(filter(None, map(_lot_of, about_lots))))


def recall_for_one(connect: Connect, warehouse: Warehouse, data: Event, time_us: int) -> None:
    if type(data) is StockCounted:
        _recall_changes(connect, warehouse, [warehouse.stock.find(inventory.key_of(data))], time_us)
    elif type(data) is PodCounted:
        _recall_changes(connect, warehouse, warehouse.stock.to_count(data.pod, data.bin, time_us), time_us)
    elif type(data) is PickConfirmed:
        _recall_pick(connect, warehouse, data, time_us)
    elif type(data) is OrderUpdated and data.after_release:
        loading.recall_picks_of(connect(), warehouse, data.order)
    elif type(data) is PutConfirmed:
        _recall_put(connect(), warehouse, data)
    elif (type(data) is VisitRequested or type(data) is VisitFinished) and not warehouse.visits.get(data.visit):
        loading.recall_visit(connect(), warehouse, data.visit)


def _recall_pick(connect: Connect, warehouse: Warehouse, data: PickConfirmed, time_us: int) -> None:
    if warehouse.moves.pick(data.pick) is None:
        loading.recall_pick(connect(), warehouse, data.pick)
    if (pick := warehouse.moves.pick(data.pick)) is None:
        return
    bins = {key: warehouse.stock.find(key) for key in picking.bins_of(pick, data)}
    if empty := [key for key, stock in bins.items() if not (stock and stock.quantity)]:
        loading.recall_emptied_bins(connect(), warehouse, {key for key in empty if not bins[key]})
        loading.recall_lots(connect(), warehouse, {(sku, lot) for _, _, sku, lot in empty if lot})
    if picking.found_the_bin_empty(pick, data.quantity):
        _recall_changes(connect, warehouse, map(warehouse.stock.find, bins), picking.happened_us(pick, time_us))


def _recall_put(connection: sa.Connection, warehouse: Warehouse, data: PutConfirmed) -> None:
    if warehouse.bins.put(data.put) is None:
        loading.recall_put(connection, warehouse, data.put)
    if (put := warehouse.bins.put(data.put)) is None:
        return
    loading.recall_receipts(connection, warehouse, {put.receipt})
    if warehouse.receipts.get(put.receipt):
        goods = receipts.as_adjustment(warehouse, put, data)
        if not warehouse.stock.find(key := inventory.key_of(goods)):
            loading.recall_emptied_bins(connection, warehouse, {key})
        loading.recall_lots(connection, warehouse, set(filter(None, [_lot_of(goods)])))


def _recall_changes(connect: Connect, warehouse: Warehouse, counted: Iterable[Stock | None], time_us: int) -> None:
    """Those that apply on top of a count at `time_us`."""
    for stock in counted:
        if stock and stock.counted_us <= time_us < stock.changed_us:
            loading.recall_stock_changes(connect(), warehouse, stock.serial, time_us)


def order_of(event: Incoming) -> str | None:
    order_id: str | None = vars(event.data).get("order")
    return order_id


def _bin_of(data: Event) -> StockKey | None:
    if type(data) is StockCounted or type(data) is StockAdjusted:
        return inventory.key_of(data)
    return None


def _lot_of(data: Event) -> tuple[str, str] | None:
    if (type(data) is StockCounted or type(data) is StockAdjusted or type(data) is LotDated) and data.lot:
        return data.sku, data.lot
    return None
