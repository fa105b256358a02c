"""Changing an order that is already in its slot."""

from collections import Counter
from itertools import count

from podwave.domain.contract.events import Impossible, OrderUpdated
from podwave.domain.contract.messages import PickStray
from podwave.domain.floor.kinds import terms
from podwave.domain.state.records import Line, Order, as_tags
from podwave.domain.state.statuses import PickStatus
from podwave.domain.state.warehouse import Warehouse


def check_in_slot(warehouse: Warehouse, order: Order, event: OrderUpdated, time_us: int) -> None:
    if order.closed_us is not None:
        raise Impossible(f"data.order: order {event.order!r} has closed as {order.status}")
    if time_us < order.revised_us:
        return
    terms.check_hold(
        warehouse, order, terms.still_current(order, terms.terms_of_contents(event, is_released=True), time_us), time_us
    )
    station, lines = warehouse.walls.station(order.station or ""), warehouse.orders.lines_by_sku(event.order)
    if lacking := sorted(set(as_tags(event.needs)) - set(order.tags) - set(station.offers)):
        raise Impossible(
            f"data.needs: order {event.order!r} is at {station.station}, which does not offer {lacking[0]!r}"
        )
    for sku, quantity in event.quantities().items():
        added = quantity - (lines[sku].quantity if sku in lines else 0)
        if added > (spare := max(0, warehouse.backlog.spare_for(order, sku))):
            raise Impossible(f"data.lines: {added} more of {sku!r} are wanted, and stock covers only {spare}")


def change_lines_in_slot(warehouse: Warehouse, order: Order, event: OrderUpdated, time_us: int) -> None:
    """Settling then calls off the picks that are no longer needed, and finds pods for the rest."""
    # These two count again if it is recalled.
    tags = order.tags if event.needs is None else as_tags(event.needs)
    reserve = order.reserve if event.reserve is None else event.reserve
    warehouse.save(order._replace(revised_us=time_us, tags=tags, reserve=reserve))
    known = dict(warehouse.orders.lines_by_sku(event.order))
    numbers = count(len(known) + 1)
    for sku, quantity in (dict.fromkeys(known, 0) | event.quantities()).items():
        line = known.get(sku) or Line(event.order, next(numbers), sku, 0)
        if quantity != line.quantity:
            warehouse.save(_with_quantity(warehouse, line, quantity))


def _with_quantity(warehouse: Warehouse, line: Line, quantity: int) -> Line:
    """What is dropped comes first off what the order was not going to get."""
    if line.picked > quantity:
        line = _give_back(warehouse, line, line.picked - quantity)
    line = line._replace(quantity=quantity, forgone=max(0, line.forgone - max(0, line.quantity - quantity)))
    uncovered = min(line.uncovered, line.needed)
    return line._replace(uncovered=uncovered, uncovered_us=line.uncovered_us if uncovered else None)


def _give_back(warehouse: Warehouse, line: Line, units: int) -> Line:
    """Those that were picked last. A trace still lists them, as it does all stray goods."""
    lots, left = Counter(line.picked_by_lot), units
    for pick in warehouse.moves.confirmed_for(line.order_id):
        credited = min(pick.picked or 0, pick.quantity)
        if pick.sku != line.sku or not (stray := min(left, credited)):
            continue
        left -= stray
        lots[pick.lot] -= stray
        warehouse.say(
            PickStray(pick=pick.pick, order=pick.order_id, sku=pick.sku, quantity=stray, lot=pick.lot or None)
        )
        warehouse.save(
            pick._replace(quantity=credited - stray) if credited > stray else pick._replace(status=PickStatus.STRAY)
        )
        for goods in [each for each in warehouse.in_slots.of_sku(line.sku) if each.pick == pick.pick]:
            kept = goods.quantity - stray
            warehouse.save(goods._replace(quantity=kept) if kept > 0 else goods._replace(closed_us=warehouse.now_us))
    if left:  # an earlier release has pruned their picks
        warehouse.say(PickStray(pick="", order=line.order_id, sku=line.sku, quantity=left))
    return line._replace(picked=line.picked - units, lots=dict(+lots) or None)
