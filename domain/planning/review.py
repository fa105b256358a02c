"""The regular look at the due times: telling the WMS what the forecast says."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from podwave.domain.contract.messages import OrderAtRisk
from podwave.domain.contract.times import format_time, to_us
from podwave.domain.floor import orders, partial_orders
from podwave.domain.planning.forecast.estimates import Forecast
from podwave.domain.state.queue import MINUTE_US
from podwave.domain.state.records import NEVER_US, PLAIN, Order, Tags
from podwave.domain.state.warehouse import Warehouse


class Findings(NamedTuple):
    no_slack_until_us: dict[Tags, int]  # by tags
    holds_for_us: float  # with no event, no order comes at risk or runs out of slack before this time has passed


def review(warehouse: Warehouse) -> Findings:
    orders.report_no_station(warehouse)
    changes_us = [_rush_partial_orders(warehouse, Forecast(warehouse))]
    forecast = Forecast(warehouse)
    outlooks = {tags: forecast.outlook(tags) for tags in sorted({PLAIN, *warehouse.backlog.due_work})}
    too_late = {order_id for outlook in set(filter(None, outlooks.values())) for order_id in outlook.too_late()}
    hindered = [warehouse.orders[order_id] for order_id in sorted({*forecast.hindered(), *forecast.held_too_long()})]
    # An order that is at risk and still has no time needs no second look.
    names = (too_late ^ warehouse.orders.at_risk) | set(_due_soon(warehouse, forecast))
    risks_us = {
        order: forecast.until_at_risk_us(order) for order in (*hindered, *map(warehouse.orders.__getitem__, names))
    }
    changes_us += (time_us for time_us in risks_us.values() if time_us > 0)
    for outlook in set(filter(None, outlooks.values())):
        for minute in outlook.minutes.values():
            spare_us = minute.due_us - max(minute.estimate.expected_us, warehouse.now_us + forecast.notice_us)
            changes_us += [max(0, spare_us), minute.slack_us if minute.slack_us > 0 else math.inf]
    no_slack_until_us = {
        tags: outlook.no_slack_until_us() if outlook else NEVER_US for tags, outlook in outlooks.items()
    }
    for order in sorted(risks_us, key=lambda each: (each.due_us or 0, each.order_id)):
        _note_risk(warehouse, order, is_at_risk=risks_us[order] <= 0)
    return Findings(no_slack_until_us, min(changes_us))


def _due_soon(warehouse: Warehouse, forecast: Forecast) -> Iterator[str]:
    """The pending orders that the clock alone may have put at risk, and the next of each kind that it will."""
    backlog, margin_ends_us = warehouse.backlog, warehouse.now_us + to_us(warehouse.rules.due_margin_s)
    for due_us, order_id in backlog.uncovered_by_due():
        yield order_id
        if due_us > margin_ends_us:
            break
    for tags, work in backlog.due_work.items():
        until_us = warehouse.now_us + forecast.notice_us if forecast.outlook(tags) else margin_ends_us
        for key, minute in work.since(NEVER_US):
            if key > until_us // MINUTE_US:
                yield min(minute.orders.values()).order_id
                break
            yield from minute.orders.keys() - warehouse.orders.at_risk


def _note_risk(warehouse: Warehouse, order: Order, *, is_at_risk: bool) -> None:
    if is_at_risk and order.due_us and not order.told.at_risk:
        warehouse.say(OrderAtRisk(order=order.order_id, due=format_time(order.due_us)))
    if is_at_risk != order.is_at_risk:
        warehouse.save(order.having_told(at_risk=True)._replace(is_at_risk=is_at_risk))


def _rush_partial_orders(warehouse: Warehouse, forecast: Forecast) -> float:
    """Those that lack stock, and could be late if they waited for it any longer. Returns how soon the next is."""
    soon_us, backlog, rushed = math.inf, warehouse.backlog, []
    for order in sorted(backlog.partial.values()):
        if order.due_us is None or order.order_id in backlog.queue.tickets:
            continue
        if outlook := forecast.outlook(order.tags):
            lines = len(warehouse.orders.lines_of(order.order_id))
            slack_us = order.due_us - outlook.if_added(order.due_us, lines).safe_us
            soon_us = min(soon_us, max(0, slack_us))
            rushed += [order] if slack_us <= 0 else []
    for order in rushed:
        partial_orders.rush(warehouse, order)
    return soon_us
