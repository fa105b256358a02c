"""A tote's life: it gets goods, its orders close, it is finished, and it is taken away."""

from collections import Counter

from podwave.domain.contract.events import SlotCleared
from podwave.domain.contract.messages import SlotFinished, ToteLine, ToteSent
from podwave.domain.floor import pace
from podwave.domain.state.records import Order, Pick, Station
from podwave.domain.state.totes import Tote, ToteGoods
from podwave.domain.state.warehouse import Warehouse

_ROUNDING = 1e-9  # three sizes of 0.1 fit one of 0.3


def fits(size: float, room: float) -> bool:
    return size <= room + _ROUNDING * size


def add_goods(warehouse: Warehouse, pick: Pick) -> None:
    """Stray units too, since they lie in the tote all the same."""
    if not (pick.picked and pick.station and pick.slot):
        return
    tote = warehouse.totes.get(pick.station, pick.slot)
    if tote.has_goods or warehouse.walls.station(pick.station).has_totes:
        warehouse.save(ToteGoods(pick.pick, pick.station, pick.slot, pick.order_id, pick.sku, pick.lot, pick.picked))
        if not tote.has_goods:
            warehouse.save(tote._replace(has_goods=True))


def take_stock_of_the_wall(warehouse: Warehouse, station: Station) -> None:
    """It has just got totes, and its orders may be half picked."""
    for order in warehouse.walls.orders_at(station.station):
        if order.slot not in warehouse.totes.at(station.station):
            for pick in warehouse.moves.confirmed_for(order.order_id):
                add_goods(warehouse, pick)


def note_closed(warehouse: Warehouse, order: Order) -> None:
    """An order that has nothing in the tote leaves no trace in it."""
    station, slot = order.station or "", order.slot or 0
    if any(goods.order_id == order.order_id for goods in warehouse.totes.goods_in(station, slot)):
        tote = warehouse.totes.get(station, slot)
        due_us = min(filter(None, (tote.due_us, order.due_us)), default=None)
        first_closed_us = warehouse.now_us if tote.first_closed_us is None else tote.first_closed_us
        sizes = (*tote.sizes, order.bulk)
        warehouse.save(tote._replace(group=order.group, sizes=sizes, due_us=due_us, first_closed_us=first_closed_us))


def finish(warehouse: Warehouse, tote: Tote) -> None:
    warehouse.save(tote._replace(finished_us=warehouse.now_us))
    warehouse.say(SlotFinished(station=tote.station, slot=tote.slot))


def on_cleared(warehouse: Warehouse, event: SlotCleared, time_us: int) -> None:
    tote = warehouse.totes.get(event.station, event.slot)
    if not tote.has_goods:
        return
    if tote.finished_us is not None:
        pace.note_clearing(warehouse, tote.station, tote.finished_us)
    contents: Counter[tuple[str, str, str]] = Counter()
    for goods in empty(warehouse, tote, event.tote):
        contents[goods.order_id, goods.sku, goods.lot] += goods.quantity
    lines = [
        ToteLine(order=order_id, sku=sku, quantity=quantity, lot=lot or None)
        for (order_id, sku, lot), quantity in sorted(contents.items())
    ]
    still_open = [order.order_id for order in warehouse.walls.orders_in(event.station, event.slot)]
    warehouse.say(ToteSent(station=event.station, slot=event.slot, tote=event.tote, contents=lines, open=still_open))


def empty(warehouse: Warehouse, tote: Tote, label: str | None = None) -> list[ToteGoods]:
    """Returns what was in it."""
    contents = warehouse.totes.goods_in(tote.station, tote.slot)
    for goods in contents:
        warehouse.save(goods._replace(tote=label, closed_us=warehouse.now_us))
    warehouse.save(Tote(tote.station, tote.slot))
    return contents


def load_of(warehouse: Warehouse, station: str, slot: int) -> list[float]:
    """The sizes of the orders in the slot, open and closed."""
    return [
        *warehouse.totes.get(station, slot).sizes,
        *(each.bulk for each in warehouse.walls.orders_in(station, slot)),
    ]
