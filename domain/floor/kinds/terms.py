"""Changing an order's terms: its due time, priority, `not_before` and `partial`. For each, the latest event wins."""

from typing import Any

from podwave.domain.contract.events import Impossible, OrderAmended, OrderContents
from podwave.domain.contract.values import NO_EXPIRY_US
from podwave.domain.floor.kinds import partial
from podwave.domain.state.records import NEVER_US, Order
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
    return partial.waiting_anew(warehouse, order) if order.partial or was_partial else order
