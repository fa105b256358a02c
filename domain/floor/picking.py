"""What a confirmed pick does to its bin, its order and its station."""

import json
from collections import Counter

from podwave.domain.contract.events import Impossible, PickConfirmed
from podwave.domain.contract.messages import PickStray
from podwave.domain.floor import inventory, moves, pace
from podwave.domain.state.records import WRITTEN_OFF, Pick
from podwave.domain.state.warehouse import Warehouse


def check_confirmed(warehouse: Warehouse, event: PickConfirmed, time_us: int) -> None:
    pick = warehouse.moves.pick(event.pick)
    if pick is None:
        raise Impossible(f"data.pick: unknown pick {event.pick!r}")
    if pick.picked is not None:
        raise Impossible(f"data.pick: pick {event.pick!r} is already confirmed")


def happened_us(pick: Pick, confirmed_us: int) -> int:
    """A terminal's clock may be slow, but no pick is made before it is asked for."""
    return max(confirmed_us, pick.asked_after_us)


def found_the_bin_empty(pick: Pick, quantity: int) -> bool:
    """Taking less for a pick that was called off says nothing about the bin."""
    return pick.status == "open" and quantity < pick.quantity


def on_confirmed(warehouse: Warehouse, event: PickConfirmed, time_us: int) -> None:
    pick = warehouse.moves.pick(event.pick)
    assert pick, "the check has found it"
    stock = inventory.stock_at(warehouse, pick.stock_key)
    if found_the_bin_empty(pick, event.quantity):
        inventory.count(warehouse, stock, 0, happened_us(pick, time_us))
    elif event.quantity:
        inventory.change(warehouse, stock, -event.quantity, happened_us(pick, time_us))

    answered = pick._replace(picked=event.quantity, closed_us=warehouse.now_us)
    if pick.status == WRITTEN_OFF:
        warehouse.save(answered)
        return
    credited = _credit(warehouse, pick, event.quantity)
    if stray := event.quantity - credited:
        warehouse.say(PickStray(pick=pick.pick, order=pick.order_id, sku=pick.sku, quantity=stray))
    status = "confirmed" if credited or pick.status == "open" else "stray" if stray else pick.status
    warehouse.save(answered._replace(status=status))
    if warehouse.moves.get(pick.move):
        _note_progress(warehouse, pick)


def _credit(warehouse: Warehouse, pick: Pick, quantity: int) -> int:
    """Even a pick that was called off counts, if its goods landed with an order that still needs them."""
    in_slot = warehouse.walls.slots_at(pick.station or "").get(pick.slot or 0)
    if in_slot is None or in_slot.order_id != pick.order_id:
        return 0
    line = warehouse.orders.lines_by_sku(pick.order_id).get(pick.sku)
    if line is None or not line.needed:
        return 0
    credited = min(quantity, pick.quantity, line.needed)
    if pick.lot and credited:
        line = line._replace(lots=json.dumps(Counter(line.picked_by_lot) + Counter({pick.lot: credited})))
    warehouse.save(line._replace(picked=line.picked + credited, uncovered=min(line.uncovered, line.needed - credited)))
    warehouse.unsettled.skus.add(pick.sku)
    warehouse.unsettled.orders.add(pick.order_id)
    return credited


def _note_progress(warehouse: Warehouse, pick: Pick) -> None:
    own = warehouse.moves[pick.move]
    pace.note_pick(warehouse, own)
    warehouse.save(own._replace(arrived_us=own.arrived_us or warehouse.now_us, face=pick.face))
    moves.note_work(warehouse, own.station)
    moves.note_success(warehouse, own.pod)
    if not warehouse.moves.picks_of(pick.move):
        warehouse.unsettled.stations.add(own.station)
