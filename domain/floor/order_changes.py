"""Changing an order's lines while it is in its slot, and its *terms*: due time, priority, `not_before` and `partial`.

For each term, the latest event wins.
"""

from collections import Counter
from itertools import count
from typing import Any

from podwave.domain.contract.events import Impossible, OrderAmended, OrderContents, OrderUpdated
from podwave.domain.contract.messages import PickStray
from podwave.domain.contract.values import NO_EXPIRY_US
from podwave.domain.floor import partial_orders, totes
from podwave.domain.state.records import NEVER_US, Line, Order, PickStatus, as_tags
from podwave.domain.state.warehouse import Warehouse

Terms = dict[str, Any]  # by the names of `Order`'s fields
_NAMES = "due_us", "priority", "not_before_us", "partial"  # in the order of `Order.amended_us`


def terms_of_contents(event: OrderContents, *, is_released: bool = False) -> Terms:
    """New contents replace all terms. In a slot, a hold and `partial` change only if they are given."""
    given: Terms = {"not_before_us": event.not_before, "partial": event.partial}
    if is_released:
        given = {name: value for name, value in given.items() if value is not None}
    else:
        given["partial"] = bool(event.partial)
    return {"due_us": event.due, "priority": event.priority} | given


def terms_of_amendment(event: OrderAmended) -> Terms:
    given = zip(_NAMES, (event.due, event.priority, event.not_before, event.partial), strict=True)
    terms: Terms = {name: value for name, value in given if value is not None}
    return terms | {"due_us": None} if event.due == NO_EXPIRY_US else terms


def still_current(order: Order, terms: Terms, time_us: int) -> Terms:
    """Without those that a later event has set."""
    if time_us < order.revised_us:
        return {}
    amended_us = dict(zip(_NAMES, order.amended_us, strict=False))
    return {name: value for name, value in terms.items() if time_us >= amended_us.get(name, NEVER_US)}


def note_amendment(order: Order, terms: Terms, time_us: int) -> Order:
    amended_us = dict(zip(_NAMES, order.amended_us, strict=False)) | dict.fromkeys(terms, time_us)
    return order._replace(amended_us=tuple(amended_us.get(name, NEVER_US) for name in _NAMES))


def is_a_hold(terms: Terms, now_us: int) -> bool:
    return (terms.get("not_before_us") or NEVER_US) > now_us


def check_hold(warehouse: Warehouse, order: Order, terms: Terms, time_us: int) -> None:
    is_begun = any(line.picked for line in warehouse.orders.lines_of(order.order_id))
    if is_begun and is_a_hold(terms, max(warehouse.now_us, time_us)):
        raise Impossible(
            f"data.not_before: order {order.order_id!r} has goods in slot {order.slot} of {order.station},"
            " so it cannot be held: cancel it, or stop it at packing"
        )


def with_terms(warehouse: Warehouse, order: Order, terms: Terms) -> Order:
    """A pending order's waiting counts from when it could first be released."""
    was_held, was_partial, order = (
        order.starts_us is not None,
        order.partial or order.stock_wait.takes_less,
        order._replace(**terms),
    )
    if order.station:
        return order
    order = order._replace(
        starts_us=order.not_before_us if (order.not_before_us or NEVER_US) > warehouse.now_us else None,
        waiting_from_us=warehouse.head.open_clock_us if was_held else order.waiting_from_us,
    )
    return partial_orders.waiting_anew(warehouse, order) if order.partial or was_partial else order


def check_in_slot(warehouse: Warehouse, order: Order, event: OrderUpdated, time_us: int) -> None:
    if order.closed_us is not None:
        raise Impossible(f"data.order: order {event.order!r} has closed as {order.status}")
    if time_us < order.revised_us:
        return
    check_hold(warehouse, order, still_current(order, terms_of_contents(event, is_released=True), time_us), time_us)
    station, lines = warehouse.walls.station(order.station or ""), warehouse.orders.lines_by_sku(event.order)
    if lacking := sorted(set(as_tags(event.needs)) - set(order.tags) - set(station.offers)):
        raise Impossible(
            f"data.needs: order {event.order!r} is at {station.station}, which does not offer {lacking[0]!r}"
        )
    _check_its_tote(warehouse, order, event)
    for sku, quantity in event.quantities().items():
        added = quantity - (lines[sku].quantity if sku in lines else 0)
        if added > (spare := max(0, warehouse.backlog.spare_for(order, sku))):
            raise Impossible(f"data.lines: {added} more of {sku!r} are wanted, and stock covers only {spare}")


def _check_its_tote(warehouse: Warehouse, order: Order, event: OrderUpdated) -> None:
    station, slot = warehouse.walls.station(order.station or ""), order.slot or 0
    load, where = totes.load_of(warehouse, station.station, slot), f"slot {slot} of {station.station}"
    if len(load) > 1 and event.group not in (None, order.group):
        raise Impossible(f"data.group: order {event.order!r} shares {where} with others of group {order.group!r}")
    if event.size and event.size > order.bulk:
        needed = sum(load) - order.bulk + event.size
        needed = min(needed, warehouse.walls.largest_slot(order.tags)) if len(load) == 1 else needed
        if not totes.fits(needed, station.size_of(slot)):
            raise Impossible(f"data.size: order {event.order!r} would no longer fit {where}")


def change_lines_in_slot(warehouse: Warehouse, order: Order, event: OrderUpdated, time_us: int) -> None:
    """Settling then calls off the picks that are no longer needed, and finds pods for the rest."""
    # These two count again if it is recalled.
    tags = order.tags if event.needs is None else as_tags(event.needs)
    reserve = order.reserve if event.reserve is None else event.reserve
    order = order._replace(size=event.size or order.size, group=event.group or order.group)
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
