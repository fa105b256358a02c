"""The way into a warehouse: check an event, apply it, and ask when the clock next matters."""

from collections.abc import Callable
from typing import Any

from podwave.domain import doubts
from podwave.domain.contract import events, own_events
from podwave.domain.contract.messages import WorkerPong
from podwave.domain.floor import allocation, orders, picking, places, pods, stations, visits, writeoff
from podwave.domain.floor.stock import inventory, lots, unfit_goods
from podwave.domain.planning import dispatch, review, rolling, rounds
from podwave.domain.state.records import NEVER_US
from podwave.domain.state.warehouse import Warehouse

_Handler = Callable[[Warehouse, Any, int], None]
_OWN_EVENTS = (own_events.Ticked, own_events.Configured, own_events.Doubted, own_events.Recovered)
_NO_NEWS_FOR_THE_PLANNER = (own_events.Ticked, own_events.Doubted, events.PlanningRequested, events.PodPlaced)


def check(warehouse: Warehouse, event: events.Event, time_us: int) -> None:
    """Raise `Impossible` if the event must be rejected. Changes nothing."""
    if checker := _CHECKS.get(type(event)):
        checker(warehouse, event, time_us)


def apply(warehouse: Warehouse, event: events.Event, event_id: str, time_us: int, now_us: int) -> None:
    """Apply a checked event that is dated `time_us`, while the clock shows `now_us`."""
    head = warehouse.head
    if now_us > head.now_us:
        head.now_us = now_us
        _expire_stock(warehouse)
    if head.is_upgraded:
        _disturb_everything(warehouse)
    head.events += 1
    if head.last_round_us == NEVER_US:
        head.last_round_us = head.now_us
    kind = type(event)  # isinstance is slow on pydantic's models
    if kind is events.WorkerPing:
        _settle(warehouse)
        warehouse.say(WorkerPong(ping=event_id))
        return
    if time_us > head.latest_event_us and kind not in _OWN_EVENTS:
        head.latest_event_us = time_us
    _HANDLERS[kind](warehouse, event, time_us)
    if kind not in _NO_NEWS_FOR_THE_PLANNER:
        _note_change(warehouse)
    _settle(warehouse)


def next_due_us(warehouse: Warehouse) -> int | None:
    """When a `Ticked` event would next have an effect, if no other event comes first."""
    if warehouse.head.is_upgraded:
        return warehouse.now_us
    times_us = [warehouse.alarms.next_us(), rounds.due_us(warehouse), review.due_us(warehouse)]
    times_us.append(inventory.next_expiry_us(warehouse))
    due_us = min((time_us for time_us in times_us if time_us is not None), default=None)
    return None if due_us is None else max(due_us, warehouse.now_us)


def must_precede_clock(warehouse: Warehouse, event: events.Event) -> bool:
    """Whether a round that its own time lets fall due could make a checked event impossible after all."""
    return type(event) is events.OrderUpdated and warehouse.backlog.get(event.order) is not None


def may_plan_more(warehouse: Warehouse) -> bool:
    return warehouse.head.next_round_us is not None


def is_in_a_round(warehouse: Warehouse) -> bool:
    """If so, the next tick is due at once."""
    return warehouse.head.round_effort is not None


def _expire_stock(warehouse: Warehouse) -> None:
    """Only marks what is disturbed: settling it before the event could make a checked event impossible."""
    if skus := warehouse.expire_stock():
        warehouse.unsettled.skus.update(skus & warehouse.walls.claimed_skus())
        _note_change(warehouse)
    unfit_goods.report_expired(warehouse)


def _disturb_everything(warehouse: Warehouse) -> None:
    """What an earlier release commanded may break this one's rules."""
    warehouse.head.is_upgraded = False
    warehouse.unsettled.skus.update(warehouse.walls.claimed_skus())
    warehouse.unsettled.stations.update(station.station for station in warehouse.walls.stations())
    unfit_goods.report(warehouse)
    _note_change(warehouse)


def _note_change(warehouse: Warehouse) -> None:
    warehouse.head.next_round_us = warehouse.now_us
    review.note_change(warehouse)


def _settle(warehouse: Warehouse) -> None:
    """Work through the consequences of a change until the contract's rules hold again."""
    unsettled = warehouse.unsettled
    while unsettled.skus or unsettled.orders or unsettled.stations:
        if unsettled.skus:
            for sku in _drain(unsettled.skus):
                allocation.reallocate(warehouse, sku)
        elif unsettled.orders:
            for order_id in _drain(unsettled.orders):
                orders.review(warehouse, order_id)
        else:
            name = min(unsettled.stations)
            rounds.hand_over(warehouse, warehouse.walls.station(name))
            rolling.refill(warehouse, warehouse.walls.station(name))
            dispatch.serve(warehouse, warehouse.walls.station(name))
            unsettled.stations.discard(name)


def _drain(names: set[str]) -> list[str]:
    drained = sorted(names)
    names.clear()
    return drained


def _on_configured(warehouse: Warehouse, event: own_events.Configured, time_us: int) -> None:
    warehouse.rules = event.rules
    warehouse.head.is_holding = event.rules.patience_s > 0  # until the next review knows better
    _expire_stock(warehouse)


def _on_ticked(warehouse: Warehouse, event: own_events.Ticked, time_us: int) -> None:
    for kind, subject in warehouse.alarms.due_by(warehouse.now_us):
        _ALARMS[kind](warehouse, subject)
        _note_change(warehouse)
    _settle(warehouse)
    review_us = review.due_us(warehouse)
    if review_us is not None and review_us <= warehouse.now_us:
        review.review(warehouse)
    round_us = rounds.due_us(warehouse)
    if round_us is not None and round_us <= warehouse.now_us:
        if not is_in_a_round(warehouse):
            rounds.begin(warehouse, may_wait=True)
        rounds.go_on(warehouse)


def _on_planning_requested(warehouse: Warehouse, event: events.PlanningRequested, time_us: int) -> None:
    _settle(warehouse)
    rounds.begin(warehouse, may_wait=False)
    rounds.go_on(warehouse)


_ALARMS: dict[str, Callable[[Warehouse, str], None]] = {
    "hold": orders.review,
    "start": orders.start,
    "rest": pods.end_rest,
    "stall": pods.report_stall,
}
_CHECKS: dict[type, _Handler] = {
    events.OrderCreated: orders.check_created,
    events.OrderUpdated: orders.check_updated,
    events.PodArrived: pods.check_move,
    events.MoveFailed: pods.check_move,
    events.PickConfirmed: picking.check_confirmed,
    events.VisitRequested: visits.check_requested,
}
_HANDLERS: dict[type, _Handler] = {
    events.OrderCreated: orders.on_created,
    events.OrderUpdated: orders.on_updated,
    events.OrderCancelled: orders.on_cancelled,
    events.StockCounted: inventory.on_counted,
    events.StockAdjusted: inventory.on_adjusted,
    events.PodCounted: inventory.on_pod_counted,
    events.LotDated: lots.on_dated,
    events.StockBlocked: inventory.on_block,
    events.StockUnblocked: inventory.on_block,
    events.VisitRequested: visits.on_requested,
    events.VisitFinished: visits.on_finished,
    events.PodBlocked: pods.on_blocking,
    events.PodUnblocked: pods.on_blocking,
    events.PlaceOpened: places.on_opened,
    events.PlaceClosed: places.on_closed,
    events.PodPlaced: places.on_placed,
    events.StationOpened: stations.on_station_opened,
    events.StationClosed: stations.on_station_closed,
    events.PodArrived: pods.on_arrived,
    events.MoveFailed: pods.on_move_failed,
    events.PickConfirmed: picking.on_confirmed,
    events.PlanningRequested: _on_planning_requested,
    own_events.Configured: _on_configured,
    own_events.Doubted: doubts.on_doubted,
    own_events.Recovered: writeoff.on_recovered,
    own_events.Ticked: _on_ticked,
}
