"""What a change has disturbed. Saving a record notes that here, and `apply` works it off before the next event."""

from collections.abc import Callable
from dataclasses import dataclass, field
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from podwave.domain.state.put_away import Bin, Receipt
from podwave.domain.state.records import (
    Block,
    Line,
    Move,
    MoveStatus,
    Order,
    OrderStatus,
    Pick,
    PickStatus,
    Pod,
    Station,
    Stock,
    Visit,
)
from podwave.domain.state.totes import Tote

if TYPE_CHECKING:
    from podwave.domain.state.warehouse import Warehouse

_SETTINGS_OF_A_STATION = attrgetter(
    *("is_open", "slots", "pods", "refill", "offers", "is_dedicated", "has_totes", "sizes", "changed_us"),
    *("failed_pods", "rests_until_us", "is_paused", "paused_until_us"),
)
_TERMS_OF_AN_ORDER = attrgetter("due_us", "priority", "not_before_us", "partial", "revised_us")
_UNITS_OF_A_LINE = attrgetter("quantity", "picked", "forgone")


@dataclass
class Unsettled:
    skus: set[str] = field(default_factory=set)  # to share out anew among the released orders
    orders: set[str] = field(default_factory=set)  # released ones that may be done
    stations: set[str] = field(default_factory=set)  # which may have a pod to call or to send back
    pods: set[str] = field(default_factory=set)  # whose open puts may have lost their bins


def _stock(warehouse: "Warehouse", stock: Stock) -> None:
    if stock.sku in warehouse.walls.promised_skus() or warehouse.walls.short_of(stock.sku):
        warehouse.unsettled.skus.add(stock.sku)
    if stock.pod in warehouse.bins.by_pod:
        warehouse.unsettled.pods.add(stock.pod)


def _block(warehouse: "Warehouse", block: Block) -> None:
    warehouse.unsettled.skus.update(warehouse.walls.promised_skus())
    warehouse.unsettled.pods.update(warehouse.bins.pods_with_puts())


def _pod(warehouse: "Warehouse", pod: Pod) -> None:
    old = warehouse.stock.pod(pod.pod)
    if old._replace(failures=pod.failures) != pod:  # it may have come within reach, or gone out of it
        warehouse.unsettled.skus.update(warehouse.stock.shelf(pod.pod).keys() & warehouse.walls.promised_skus())
        warehouse.wake(warehouse.walls.awaiting_pod(pod.pod))


def _station(warehouse: "Warehouse", station: Station) -> None:
    old = warehouse.walls.station(station.station)
    if _SETTINGS_OF_A_STATION(station) != _SETTINGS_OF_A_STATION(old):
        warehouse.wake([station.station])
    if station.is_paused != old.is_paused:  # no order gives up during a break
        warehouse.unsettled.orders.update(order.order_id for order in warehouse.walls.on_wall(station.station))


def _tote(warehouse: "Warehouse", tote: Tote) -> None:
    warehouse.wake([tote.station])


def _order(warehouse: "Warehouse", order: Order) -> None:
    old = warehouse.orders.in_memory(order.order_id)
    was_released = old is not None and old.status is OrderStatus.RELEASED
    if order.status is OrderStatus.RELEASED and not was_released:
        warehouse.wake([order.station or ""])
    elif old and was_released and order.status is not OrderStatus.RELEASED:
        warehouse.unsettled.skus.update(line.sku for line in warehouse.orders.lines_of(old.order_id) if line.needed)
        warehouse.wake([old.station or ""])
    elif old and was_released and _TERMS_OF_AN_ORDER(order) != _TERMS_OF_AN_ORDER(old):
        warehouse.unsettled.orders.add(order.order_id)
        warehouse.wake([order.station or ""])


def _line(warehouse: "Warehouse", line: Line) -> None:
    if warehouse.orders[line.order_id].status is OrderStatus.RELEASED:
        old = warehouse.orders.lines_by_sku(line.order_id).get(line.sku)
        warehouse.unsettled.orders.add(line.order_id)
        if old is None or _UNITS_OF_A_LINE(old) != _UNITS_OF_A_LINE(line):
            warehouse.unsettled.skus.add(line.sku)


def _move(warehouse: "Warehouse", move: Move) -> None:
    old, walls = warehouse.moves.get(move.move), warehouse.walls
    if old is None or move.status is not MoveStatus.OPEN or move.is_stalled > old.is_stalled:
        warehouse.wake(walls.awaiting_robot)
    if old and (move.status is not MoveStatus.OPEN or move.is_stalled != old.is_stalled):
        warehouse.wake([move.station, *walls.awaiting_pod(move.pod)])


def _pick(warehouse: "Warehouse", pick: Pick) -> None:
    if pick.status is PickStatus.OPEN:
        if (stock := warehouse.stock.in_memory(pick.stock_key)) and stock.expires_us:
            warehouse.unsettled.skus.add(pick.sku)  # once an early lot is spoken for, others may take a later one
    elif move := warehouse.moves.get(pick.move):
        if pick.picked is None:
            warehouse.wake([move.station])
        else:
            warehouse.unsettled.skus.add(pick.sku)


def _visit(warehouse: "Warehouse", visit: Visit) -> None:
    if visit.station:
        warehouse.wake([visit.station])


def _bin(warehouse: "Warehouse", record: Bin) -> None:
    warehouse.unsettled.pods.add(record.pod)


def _receipt(warehouse: "Warehouse", receipt: Receipt) -> None:
    old = warehouse.receipts.in_memory(receipt.receipt)
    old_put = old.put if old else None
    if receipt.put != old_put:  # a partial order waits for an open put
        warehouse.unsettled.orders.update(warehouse.walls.short_of(receipt.sku))
    is_news = old is None or (old.station, old.expires_us) != (receipt.station, receipt.expires_us)
    if receipt.station and (is_news or (old_put and not receipt.put)):
        warehouse.wake([receipt.station])


# By kind of record. Each is called while the warehouse still holds the record that is replaced.
NOTE_CHANGE: dict[type, Callable[["Warehouse", Any], None]] = {
    Stock: _stock,
    Block: _block,
    Pod: _pod,
    Station: _station,
    Tote: _tote,
    Order: _order,
    Line: _line,
    Move: _move,
    Pick: _pick,
    Visit: _visit,
    Bin: _bin,
    Receipt: _receipt,
}
