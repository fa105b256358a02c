"""An order's life: created, changed, released to a slot, and closed once."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, count

from podwave.domain.contract.events import (
    Impossible,
    OrderAmended,
    OrderCancelled,
    OrderContents,
    OrderCreated,
    OrderUpdated,
)
from podwave.domain.contract.messages import (
    BatchRelease,
    LotQuantity,
    OrderClosed,
    OrderRecalled,
    OrderWaiting,
    Outcome,
    SkuQuantity,
    SlottedOrder,
)
from podwave.domain.contract.times import to_us
from podwave.domain.floor import lots, moves, order_changes, partial_orders, totes
from podwave.domain.state.records import Batch, Line, Order, OrderStatus, Planned, as_tags
from podwave.domain.state.warehouse import Warehouse


def check_created(warehouse: Warehouse, event: OrderCreated, time_us: int) -> None:
    known = warehouse.orders.get(event.order)
    if known is None or known.created_digest is None:
        return
    if known.closed_us is not None and time_us > known.revised_us:
        raise Impossible(f"data.order: order {event.order!r} has closed as {known.status}: give a new order a new id")
    if known.created_digest == event.digest():
        return
    lines = {line.sku: line.quantity for line in warehouse.orders.lines_of(event.order)}
    own = known.due_us, known.priority, known.not_before_us or None, known.reserve, known.partial, known.tags
    given = (
        event.due,
        event.priority,
        event.not_before or None,
        bool(event.reserve),
        bool(event.partial),
        as_tags(event.needs),
    )
    if lines != event.quantities() or own != given or (known.size, known.group) != (event.size, event.group):
        raise Impossible(f"data.order: order {event.order!r} already exists with other contents")


def on_created(warehouse: Warehouse, event: OrderCreated, time_us: int) -> None:
    known = warehouse.orders.get(event.order)
    if known is None or known.status == OrderStatus.CANCELLED_AHEAD:
        _admit(warehouse, event, time_us, event.digest())
    elif known.created_digest is None:  # an update overtook this event
        warehouse.save(known._replace(created_digest=event.digest()))


def check_updated(warehouse: Warehouse, event: OrderUpdated, time_us: int) -> None:
    known = warehouse.orders.get(event.order)
    if known and known.released_us is not None and event.after_release:
        order_changes.check_in_slot(warehouse, known, event, time_us)
    elif known and known.released_us is not None:
        raise Impossible(f"data.order: order {event.order!r} is already released")
    if (
        known
        and known.closed_us is not None
        and known.status != OrderStatus.CANCELLED_AHEAD
        and time_us >= known.revised_us
    ):
        raise Impossible(f"data.order: order {event.order!r} is already {known.status.replace('_', ' ')}")


def on_updated(warehouse: Warehouse, event: OrderUpdated, time_us: int) -> None:
    known = warehouse.orders.get(event.order)
    if known is None or known.status == OrderStatus.CANCELLED_AHEAD:
        _admit(warehouse, event, time_us, None)
    elif known.status == OrderStatus.PENDING and time_us >= known.revised_us:
        warehouse.save(_with_contents(warehouse, known, event, time_us))
        _write_lines(warehouse, event)
    elif known.status == OrderStatus.RELEASED and time_us >= known.revised_us:
        given = order_changes.still_current(known, order_changes.terms_of_contents(event, is_released=True), time_us)
        order_changes.change_lines_in_slot(warehouse, known, event, time_us)
        _change_terms(warehouse, warehouse.orders[event.order], given)


def check_amended(warehouse: Warehouse, event: OrderAmended, time_us: int) -> None:
    known = warehouse.orders.get(event.order)
    if known is None or known.status == OrderStatus.CANCELLED_AHEAD:
        raise Impossible(f"data.order: unknown order {event.order!r}: send this again after its order.created")
    if known.closed_us is not None:
        raise Impossible(f"data.order: order {event.order!r} has closed as {known.status}")
    order_changes.check_hold(
        warehouse, known, order_changes.still_current(known, order_changes.terms_of_amendment(event), time_us), time_us
    )


def on_amended(warehouse: Warehouse, event: OrderAmended, time_us: int) -> None:
    order = warehouse.orders[event.order]
    if given := order_changes.still_current(order, order_changes.terms_of_amendment(event), time_us):
        _change_terms(warehouse, order_changes.note_amendment(order, given, time_us), given)


def _change_terms(warehouse: Warehouse, order: Order, given: order_changes.Terms) -> None:
    warehouse.save(order := order_changes.with_terms(warehouse, order, given))
    if order.station and order_changes.is_a_hold(given, warehouse.now_us):
        take_off_the_wall(warehouse, order)


def on_cancelled(warehouse: Warehouse, event: OrderCancelled, time_us: int) -> None:
    known = warehouse.orders.get(event.order)
    if known is None:
        warehouse.save(
            Order(event.order, 0, OrderStatus.CANCELLED_AHEAD, warehouse.now_us, time_us, closed_us=warehouse.now_us)
        )
    elif known.closed_us is None:
        close(warehouse, known, "cancelled", time_us)


def _admit(warehouse: Warehouse, event: OrderContents, time_us: int, digest: str | None) -> None:
    cancellation = warehouse.orders.get(event.order)
    warehouse.head.orders += 1
    head = warehouse.head
    order = Order(
        event.order,
        head.orders,
        OrderStatus.PENDING,
        head.now_us,
        time_us,
        created_digest=digest,
        starts_us=head.now_us,
    )
    order = _with_contents(warehouse, order, event, time_us)
    warehouse.save(order)
    _write_lines(warehouse, event)
    if cancellation:
        close(warehouse, order, "cancelled", cancellation.revised_us)


def _with_contents(warehouse: Warehouse, order: Order, event: OrderContents, time_us: int) -> Order:
    tags, given = as_tags(event.needs), order_changes.terms_of_contents(event)
    if order.amended_us:
        given = order_changes.still_current(order, given, time_us)
    if tags != order.tags and order.told.no_station:
        order = order.having_told(no_station=False)
    order = order._replace(
        revised_us=time_us, reserve=bool(event.reserve), tags=tags, size=event.size, group=event.group
    )
    return order_changes.with_terms(warehouse, order, given)


def start(warehouse: Warehouse, order_id: str) -> None:
    """Its `not_before` has come."""
    warehouse.save(warehouse.orders[order_id]._replace(starts_us=None, waiting_from_us=warehouse.head.open_clock_us))


def _write_lines(warehouse: Warehouse, event: OrderContents) -> None:
    known = dict(warehouse.orders.lines_by_sku(event.order))
    numbers = count(len(known) + 1)
    for sku, quantity in (dict.fromkeys(known, 0) | event.quantities()).items():
        if sku not in known:
            warehouse.save(Line(event.order, next(numbers), sku, quantity))
        elif known[sku].quantity != quantity:
            warehouse.save(known[sku]._replace(quantity=quantity))


def release(warehouse: Warehouse, station: str, order_ids: Sequence[str], slots: Mapping[str, int] = {}) -> None:
    """Give the orders these slots, or else the first that are free. That promises them their stock."""
    head = warehouse.head
    head.batches += 1
    batch = Batch(f"B{head.batches}", station, warehouse.now_us)
    warehouse.save(batch)
    free_slots = iter(warehouse.walls.free_slots(warehouse.walls.station(station)))
    slotted, forgoing = [], [line for order_id in order_ids for line in partial_orders.lines_cut(warehouse, order_id)]
    for order in sorted((warehouse.orders[order_id] for order_id in order_ids), key=lambda order: order.serial):
        head.releases += 1
        slot = slots.get(order.order_id) or next(free_slots)
        slotted.append(SlottedOrder(order=order.order_id, slot=slot))
        warehouse.save(
            order._replace(
                status=OrderStatus.RELEASED,
                planned=Planned(),
                release_serial=head.releases,
                released_us=warehouse.now_us,
                batch=batch.batch,
                station=station,
                slot=slot,
            )
        )
    for line in forgoing:
        warehouse.save(line)
    warehouse.say(BatchRelease(batch=batch.batch, station=station, orders=slotted))


def close_if_done(warehouse: Warehouse, order_id: str) -> None:
    """Close a released order that has all it needs, or has waited long enough for the rest."""
    order = warehouse.orders[order_id]
    if order.status != OrderStatus.RELEASED:
        return
    if order.partial or order.stock_wait.takes_less:
        partial_orders.take_what_has_come(warehouse, order)
    gives_up_us = None
    if not warehouse.walls.lines_left(order_id):
        lines = warehouse.orders.lines_of(order_id)
        if all(line.picked == line.quantity for line in lines):
            close(warehouse, order, "picked")
            return
        if order.partial and not has_goods(warehouse, order):  # it need not give up, nor keep a slot
            take_off_the_wall(warehouse, order)
            return
        gives_up_us = max(line.uncovered_us or 0 for line in lines) + to_us(warehouse.rules.hold_s)
        if order.partial:
            until_us = partial_orders.gives_up_us(warehouse, order, lines, gives_up_us)
            gives_up_us = None if until_us == math.inf else int(until_us)
    if warehouse.walls.station(order.station or "").is_paused:
        gives_up_us = None
    if gives_up_us is not None and gives_up_us <= warehouse.now_us:
        close(warehouse, order, "short")
    elif gives_up_us != order.gives_up_us:
        warehouse.save(order._replace(gives_up_us=gives_up_us))


def take_off_the_wall(warehouse: Warehouse, order: Order) -> None:
    """What has been picked cannot follow an order to another station."""
    if has_goods(warehouse, order):
        close(warehouse, order, "short")
        return
    lines = warehouse.orders.lines_of(order.order_id)
    _leave_the_slot(warehouse, order, lines)
    warehouse.say(OrderRecalled(order=order.order_id, station=order.station or "", slot=order.slot or 0))
    unreleased = dict.fromkeys(("release_serial", "released_us", "batch", "station", "slot", "gives_up_us"))
    order = order._replace(status=OrderStatus.PENDING, **unreleased)  # type: ignore[arg-type]
    warehouse.save(order_changes.with_terms(warehouse, order, {}))
    for line in lines:
        warehouse.save(line._replace(uncovered=0, uncovered_us=None, planned_pod=None, forgone=0))


def has_goods(warehouse: Warehouse, order: Order) -> bool:
    return any(line.picked for line in warehouse.orders.lines_of(order.order_id))


def _leave_the_slot(warehouse: Warehouse, order: Order, lines: Sequence[Line]) -> None:
    skus = [line.sku for line in lines if line.needed]
    picks = [pick for sku in skus for pick in warehouse.moves.picks_for(sku) if pick.order_id == order.order_id]
    moves.cancel_picks(warehouse, picks)
    lots.stop_watching(warehouse, order.order_id)


def close(warehouse: Warehouse, order: Order, outcome: Outcome, time_us: int | None = None) -> None:
    """`time_us` is that of the event that closes it. The worker's clock runs ahead while it reads a backlog."""
    revised_us = max(order.revised_us, warehouse.head.latest_event_us if time_us is None else time_us)
    lines = warehouse.orders.lines_of(order.order_id)
    if order.station:
        _leave_the_slot(warehouse, order, lines)
        totes.note_closed(warehouse, order)
    warehouse.save(
        order._replace(
            status=OrderStatus(outcome),
            revised_us=revised_us,
            gives_up_us=None,
            starts_us=None,
            closed_us=warehouse.now_us,
        )
    )
    lots = [
        LotQuantity(sku=line.sku, lot=lot, quantity=quantity)
        for line in lines
        for lot, quantity in line.picked_by_lot.items()
    ]
    warehouse.say(
        OrderClosed(
            order=order.order_id,
            outcome=outcome,
            picked=_listed((line.sku, line.picked) for line in lines),
            missing=_listed((line.sku, line.quantity - line.picked) for line in lines),
            station=order.station,
            slot=order.slot,
            lots=lots or None,
        )
    )


def report_waiting(warehouse: Warehouse) -> None:
    for order in warehouse.backlog.newly_uncovered():
        lines = warehouse.orders.lines_of(order.order_id)
        missing = ((line.sku, line.quantity - max(warehouse.backlog.spare_for(order, line.sku), 0)) for line in lines)
        warehouse.say(OrderWaiting(order=order.order_id, missing=_listed(missing)))
        warehouse.save(order.having_told(waiting=True))


def report_no_station(warehouse: Warehouse) -> None:
    stations = [station for station in warehouse.walls.stations() if station.is_open and station.slots]
    untold = warehouse.backlog.untold_by_tags
    stranded = (untold[tags].values() for tags in untold if not any(each.can_take(tags) for each in stations))
    for order in sorted(chain.from_iterable(stranded), key=lambda order: order.serial):
        warehouse.say(OrderWaiting(order=order.order_id, missing=[], needs=list(order.tags)))
        warehouse.save(order.having_told(no_station=True))


def _listed(quantities: Iterable[tuple[str, int]]) -> list[SkuQuantity]:
    return [SkuQuantity(sku=sku, quantity=quantity) for sku, quantity in quantities if quantity > 0]
