"""The way into a warehouse: check an event, apply it, and ask when the clock next matters."""

import math
from collections.abc import Callable
from typing import Any

from podwave.domain import doubts
from podwave.domain.contract import events, own_events
from podwave.domain.contract.messages import WorkerPong
from podwave.domain.floor import (
    lots,
    orders,
    partial_orders,
    picks,
    places,
    pods,
    put_away,
    recovery,
    stations,
    stock,
    supply,
    totes,
    visits,
)
from podwave.domain.planning import schedule
from podwave.domain.planning.dispatch import serving
from podwave.domain.state.plan import Phase
from podwave.domain.state.warehouse import Warehouse

_Handler = Callable[[Warehouse, Any, int], None]
_OWN_EVENTS = set(own_events.JOURNAL_EVENTS.values()) - set(events.EVENTS.values())
_NO_NEWS_FOR_THE_PLANNER = (
    own_events.Ticked,
    own_events.Searched,
    own_events.Doubted,
    events.PlanningRequested,
    events.PodPlaced,
    events.SkuDescribed,
)


def check(warehouse: Warehouse, event: events.Event, time_us: int) -> None:
    """Raise `Impossible` if the event must be rejected. Changes nothing."""
    if checker := _CHECKS.get(type(event)):
        checker(warehouse, event, time_us)


def apply(warehouse: Warehouse, event: events.Event, event_id: str, time_us: int, now_us: int) -> None:
    """Apply a checked event that is dated `time_us`, while the clock shows `now_us`."""
    head = warehouse.head
    if type(event) is own_events.Pruned:  # it is for the store, and a live one writes it without coming here
        head.events += 1
        return
    if now_us > head.now_us:
        head.now_us = now_us
        _expire_stock(warehouse)
    if head.is_upgraded:
        _disturb_everything(warehouse)
    head.events += 1
    kind = type(event)  # isinstance is slow on pydantic's models
    if kind is events.WorkerPing:
        _settle(warehouse)
        warehouse.say(WorkerPong(ping=event_id))
        return
    if time_us > head.latest_event_us and kind not in _OWN_EVENTS:
        head.latest_event_us = time_us
    _HANDLERS[kind](warehouse, event, time_us)
    if kind not in _NO_NEWS_FOR_THE_PLANNER:
        schedule.note_change(warehouse)
    _settle(warehouse)


def next_due_us(warehouse: Warehouse) -> int | None:
    """When a `Ticked` event would next have an effect, if no other event comes first."""
    if warehouse.head.is_upgraded:
        return warehouse.now_us
    times_us = [warehouse.alarms.next_us(), stock.next_expiry_us(warehouse), schedule.due_us(warehouse)]
    due_us = min(time_us for time_us in times_us if time_us is not None)
    return None if due_us == math.inf else max(int(due_us), warehouse.now_us)


def must_precede_clock(warehouse: Warehouse, event: events.Event, time_us: int) -> bool:
    """Whether what falls due before its time could release or close its order, and so make it impossible after all."""
    if type(event) is not events.OrderUpdated and type(event) is not events.OrderAmended:
        return False
    if (order := warehouse.orders.get(event.order)) is None or order.closed_us is not None:
        return False
    times_us = warehouse.alarms.next_us(), stock.next_expiry_us(warehouse)
    return not order.station or any(each is not None and each <= time_us for each in times_us)


def may_command_more(warehouse: Warehouse) -> bool:
    """Whether the clock alone could bring a new move, pick or put."""
    has_work = warehouse.backlog.queue.tickets
    return bool(has_work or warehouse.alarms.has_any("start", "stock_wait", "rest", "retry", "wake"))


def may_plan_more(warehouse: Warehouse) -> bool:
    return warehouse.schedule.next_round_us is not None


def is_in_a_round(warehouse: Warehouse) -> bool:
    """If so, the next tick is due at once."""
    return warehouse.schedule.phase is not Phase.BETWEEN_ROUNDS and warehouse.schedule.search is None


def _expire_stock(warehouse: Warehouse) -> None:
    """Only marks what is disturbed: settling it before the event could make a checked event impossible."""
    if skus := warehouse.expire_stock():
        warehouse.unsettled.skus.update(skus & warehouse.walls.promised_skus())
        schedule.note_change(warehouse)
    lots.report_expired(warehouse)


def _disturb_everything(warehouse: Warehouse) -> None:
    """What an earlier release commanded may break this one's rules."""
    warehouse.head.is_upgraded = False
    warehouse.unsettled.skus.update(warehouse.walls.promised_skus())
    warehouse.wake(station.station for station in warehouse.walls.stations())
    lots.report_unfit_goods(warehouse)
    schedule.note_change(warehouse)


def _settle(warehouse: Warehouse) -> None:
    """Work through the consequences of a change until the contract's rules hold again."""
    unsettled, messages = warehouse.unsettled, None
    while True:
        if unsettled.skus:
            for sku in _drain(unsettled.skus):
                supply.reallocate(warehouse, sku)
                unsettled.orders.update(warehouse.walls.short_of(sku))
        elif unsettled.pods:
            for pod in _drain(unsettled.pods):
                put_away.cancel_puts_without_bins(warehouse, pod)
        elif unsettled.orders:
            for order_id in _drain(unsettled.orders):
                orders.close_if_done(warehouse, order_id)
        elif unsettled.stations:
            _settle_station(warehouse, min(unsettled.stations))
        elif messages != warehouse.head.messages and warehouse.walls.awaiting_change:
            messages = warehouse.head.messages
            warehouse.wake(warehouse.walls.awaiting_change)
        else:
            break
    if warehouse.receipts.stations_with_untold():
        put_away.report_waiting(warehouse)


def _settle_station(warehouse: Warehouse, name: str) -> None:
    schedule.follow_up(warehouse, warehouse.walls.station(name))
    serving.serve(warehouse, name)
    warehouse.unsettled.stations.discard(name)
    # A pod that has just been called may take a held order along, or one that shares a tote.
    if warehouse.rules.patience_s or warehouse.walls.station(name).sizes:
        schedule.follow_up(warehouse, warehouse.walls.station(name))


def _drain(names: set[str]) -> list[str]:
    drained = sorted(names)
    names.clear()
    return drained


def _on_configured(warehouse: Warehouse, event: own_events.Configured, time_us: int) -> None:
    warehouse.rules = event.rules
    warehouse.wake(station.station for station in warehouse.walls.stations())
    _expire_stock(warehouse)


def _on_ticked(warehouse: Warehouse, event: own_events.Ticked, time_us: int) -> None:
    for kind, subject in warehouse.alarms.due_by(warehouse.now_us):
        _ALARMS[kind](warehouse, subject)
        schedule.note_change(warehouse)
    _settle(warehouse)
    schedule.on_tick(warehouse, in_background=bool(event.beside))


def _on_searched(warehouse: Warehouse, event: own_events.Searched, time_us: int) -> None:
    _settle(warehouse)
    schedule.on_searched(warehouse, is_lost=bool(event.is_lost))


def _on_planning_requested(warehouse: Warehouse, event: events.PlanningRequested, time_us: int) -> None:
    _settle(warehouse)
    schedule.on_request(warehouse)


_ALARMS: dict[str, Callable[[Warehouse, str], None]] = {
    "hold": orders.close_if_done,
    "start": orders.start,
    "stock_wait": partial_orders.look_again,
    "rest": pods.end_pod_rest,
    "retry": pods.end_station_rest,
    "wake": serving.wake,
    "stall": pods.report_stall,
}
_CHECKS: dict[type, _Handler] = {
    events.OrderCreated: orders.check_created,
    events.OrderUpdated: orders.check_updated,
    events.OrderAmended: orders.check_amended,
    events.StockMoved: stock.check_moved,
    events.PodArrived: pods.check_move,
    events.MoveFailed: pods.check_move,
    events.PickConfirmed: picks.check_confirmed,
    events.VisitRequested: visits.check_requested,
    events.GoodsReceived: put_away.check_received,
    events.PutConfirmed: put_away.check_confirmed,
}
_HANDLERS: dict[type, _Handler] = {
    events.OrderCreated: orders.on_created,
    events.OrderUpdated: orders.on_updated,
    events.OrderAmended: orders.on_amended,
    events.OrderCancelled: orders.on_cancelled,
    events.StockCounted: stock.on_counted,
    events.StockAdjusted: stock.on_adjusted,
    events.StockMoved: stock.on_moved,
    events.PodCounted: stock.on_pod_counted,
    events.LotDated: lots.on_dated,
    events.SkuDescribed: stock.on_described,
    events.StockBlocked: stock.on_block,
    events.StockUnblocked: stock.on_block,
    events.VisitRequested: visits.on_requested,
    events.VisitFinished: visits.on_finished,
    events.PodBlocked: pods.on_blocking,
    events.PodUnblocked: pods.on_blocking,
    events.PlaceOpened: places.on_opened,
    events.PlaceClosed: places.on_closed,
    events.PodPlaced: places.on_placed,
    events.StationOpened: stations.on_station_opened,
    events.StationClosed: stations.on_station_closed,
    events.StationPaused: stations.on_paused,
    events.StationResumed: stations.on_resumed,
    events.SlotCleared: totes.on_cleared,
    events.FleetCounted: pods.on_fleet_counted,
    events.PodArrived: pods.on_arrived,
    events.MoveFailed: pods.on_move_failed,
    events.PickConfirmed: picks.on_confirmed,
    events.BinOpened: put_away.on_bin_opening,
    events.BinClosed: put_away.on_bin_opening,
    events.GoodsReceived: put_away.on_received,
    events.GoodsWithdrawn: put_away.on_withdrawn,
    events.PutConfirmed: put_away.on_confirmed,
    events.PlanningRequested: _on_planning_requested,
    own_events.Configured: _on_configured,
    own_events.Doubted: doubts.on_doubted,
    own_events.Recovered: recovery.on_recovered,
    own_events.Searched: _on_searched,
    own_events.Ticked: _on_ticked,
}
