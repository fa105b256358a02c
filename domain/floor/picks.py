"""What a confirmed pick does to its bin, its order and its station."""

from collections import Counter

from podwave.domain.contract.events import Impossible, PickConfirmed, Unknown
from podwave.domain.contract.messages import PickStray
from podwave.domain.floor import lots, moves, pace, pods, stock, totes
from podwave.domain.state.records import Goods, Move, Pick, PickStatus, StockKey
from podwave.domain.state.warehouse import Warehouse


def check_confirmed(warehouse: Warehouse, event: PickConfirmed, time_us: int) -> None:
    pick = warehouse.moves.pick(event.pick)
    if pick is None:
        raise Unknown(f"data.pick: unknown pick {event.pick!r}")
    if pick.picked is not None:
        raise Impossible(f"data.pick: pick {event.pick!r} is already confirmed")


def happened_us(pick: Pick, confirmed_us: int) -> int:
    """A terminal's clock may be slow, but no pick is made before it is asked for."""
    return max(confirmed_us, pick.asked_after_us)


def bins_of(pick: Pick, event: PickConfirmed) -> list[StockKey]:
    """The stock that was asked for, and that from which the goods came if it is another lot."""
    names = [pick.lot, event.lot] if event.lot and event.lot != pick.lot and event.quantity else [pick.lot]
    return [(pick.pod, pick.bin, pick.sku, lot) for lot in names]


def on_confirmed(warehouse: Warehouse, event: PickConfirmed, time_us: int) -> None:
    asked = warehouse.moves.pick(event.pick)
    assert asked, "the check has found it"
    goods = _take(warehouse, asked, event, happened_us(asked, time_us))
    pick = asked._replace(lot=goods.lot, picked=event.quantity, closed_us=warehouse.now_us)
    if pick.status == PickStatus.WRITTEN_OFF:
        warehouse.save(pick)
        return
    totes.add_goods(warehouse, pick)
    credited = 0 if lots.fault_of(warehouse, goods) else _credit(warehouse, pick, event.quantity)
    if credited and (goods.lot or goods.expires_us):
        warehouse.save(goods._replace(quantity=credited))
    if stray := event.quantity - credited:
        warehouse.say(
            PickStray(pick=pick.pick, order=pick.order_id, sku=pick.sku, quantity=stray, lot=pick.lot or None)
        )
    if credited or (pick.status == PickStatus.OPEN and not stray):
        pick = pick._replace(status=PickStatus.CONFIRMED)
    elif stray:
        pick = pick._replace(status=PickStatus.STRAY)
    warehouse.save(pick)
    if warehouse.moves.get(pick.move):
        note_progress(warehouse, warehouse.moves[pick.move], pick.face)


def _take(warehouse: Warehouse, pick: Pick, event: PickConfirmed, time_us: int) -> Goods:
    """Book the goods out of their bin."""
    bins = [stock.stock_at(warehouse, key) for key in bins_of(pick, event)]
    bins = [each if each.quantity or not each.lot else lots.refilled(warehouse, each, time_us) for each in bins]
    asked, given = bins[0], bins[-1]
    # What the named lot cannot have given has left the bin all the same, most likely from the stock that was asked for.
    borrowed = min(asked.quantity, max(0, event.quantity - given.quantity)) if given is not asked else 0
    taken = {asked: borrowed} | {given: event.quantity - borrowed}
    # Taking less for a pick that was called off says nothing about the bin.
    is_empty = pick.status == PickStatus.OPEN and event.quantity < pick.quantity and not event.more_in_bin
    for each, units in taken.items():
        if is_empty:
            stock.write_off(warehouse, each, units, time_us, pick.order_id)
        elif units:
            stock.change(warehouse, each, -units, time_us, "pick", pick.order_id)
    source = asked if borrowed else given
    expires_us = min(filter(None, (given.expires_us, source.expires_us)), default=None)
    return Goods(pick.pick, pick.order_id, *given.key, event.quantity, expires_us)


def _credit(warehouse: Warehouse, pick: Pick, quantity: int) -> int:
    """Even a pick that was called off counts, if its goods landed with an order that still needs them."""
    if all(order.order_id != pick.order_id for order in warehouse.walls.orders_in(pick.station or "", pick.slot or 0)):
        return 0
    line = warehouse.orders.lines_by_sku(pick.order_id).get(pick.sku)
    if line is None or not line.needed:
        return 0
    credited = min(quantity, pick.quantity, line.needed)
    if pick.lot and credited:
        line = line._replace(lots=dict(Counter(line.picked_by_lot) + Counter({pick.lot: credited})))
    warehouse.save(line._replace(picked=line.picked + credited, uncovered=min(line.uncovered, line.needed - credited)))
    return credited


def note_progress(warehouse: Warehouse, own: Move, face: str | None) -> None:
    """A pick or a put of the move has been confirmed."""
    pace.note_pick(warehouse, own)
    if own.arrived_us is None:
        pods.note_reachable(warehouse, own.station)
    warehouse.save(own._replace(arrived_us=own.arrived_us or warehouse.now_us, face=face))
    moves.note_work(warehouse, own.station)
    moves.note_success(warehouse, own.pod)
    if not moves.has_work(warehouse, own):
        warehouse.wake([own.station])
