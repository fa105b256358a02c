"""Telling the WMS, once, of each order that podwave expects to be late.

Each check returns the times after which it would find more, if no event came.
"""

from itertools import takewhile

from podwave.domain.contract.messages import OrderAtRisk
from podwave.domain.contract.times import format_time, to_us
from podwave.domain.floor import pace
from podwave.domain.planning.outlook import Outlook
from podwave.domain.state.records import Order, Station
from podwave.domain.state.warehouse import Warehouse

_PICKS_TO_KNOW_THE_PACE = 50  # at each station; until then the floor is given the benefit of the doubt
_LEAST_TRUST = 0.5


def report(warehouse: Warehouse, outlook: Outlook) -> list[float]:
    picks = sum(station.picks for station in outlook.stations) / max(1, len(outlook.stations))
    trust = _LEAST_TRUST + (1 - _LEAST_TRUST) * min(1, picks / _PICKS_TO_KNOW_THE_PACE)
    waits_us = _check_the_uncovered(warehouse) + _check_the_backlog(warehouse, outlook, trust)
    for station in sorted(warehouse.walls.stations()) if warehouse.walls.has_due_times() else ():
        waits_us += _check_the_wall(warehouse, station, trust)
    return waits_us


def _tell(warehouse: Warehouse, order: Order) -> None:
    if not order.told_at_risk:
        warehouse.say(OrderAtRisk(order=order.order_id, due=format_time(order.due_us or 0)))
        warehouse.save(order._replace(told_at_risk=True))


def _check_the_uncovered(warehouse: Warehouse) -> list[float]:
    near_until_us = warehouse.now_us + to_us(warehouse.rules.due_margin_s)
    near = takewhile(lambda entry: entry[0] <= near_until_us, warehouse.backlog.uncovered_by_due())
    for _, order_id in list(near):
        _tell(warehouse, warehouse.orders[order_id])
    following = next(warehouse.backlog.uncovered_by_due(), None)
    return [following[0] - near_until_us] if following else []


def _check_the_backlog(warehouse: Warehouse, outlook: Outlook, trust: float) -> list[float]:
    now_us, travel_us = warehouse.now_us, warehouse.head.travel_us
    line_us, station_line_us = trust * outlook.floor_line_us, trust * outlook.station_line_us
    # With no station at work, an order is given up on as it comes within the margin.
    delay_us = travel_us if outlook.is_working else max(travel_us, to_us(warehouse.rules.due_margin_s))
    late = [
        each
        for minute in warehouse.backlog.due_work.between(None, now_us)
        if minute.lines > minute.lines_at_risk
        for each in minute.orders.values()
        if each.due_us <= now_us
    ]
    waits_us: list[float] = []
    lines = 0.0
    for deadline in outlook.deadlines:
        pending, left_us = deadline.pending, deadline.due_us - now_us - delay_us
        lines += deadline.lines
        excess = max(0.0, lines - left_us / line_us) if line_us else deadline.lines * (left_us <= 0)
        lines -= min(excess, deadline.lines)  # what will be late does not hold later orders up
        if pending.lines == pending.lines_at_risk:
            continue
        excess -= pending.lines_at_risk
        longest_us = max(pending.sizes) * station_line_us
        if excess > 0 or longest_us > left_us:
            # Those that the planner will leave to the last: of low priority, and large.
            for order in sorted(pending.orders.values(), key=lambda each: (each.priority, -each.lines, each.order_id)):
                if not order.told_at_risk and (excess > 0 or order.lines * station_line_us > left_us):
                    late.append(order)
                    excess -= order.lines
        spare_us = left_us - max((lines - pending.lines_at_risk) * line_us, longest_us)
        waits_us.append(spare_us if spare_us > 0 else max(0, left_us) / 8)
    for order in sorted(late, key=lambda each: (each.due_us, each.order_id)):
        _tell(warehouse, warehouse.orders[order.order_id])
    return waits_us


def _check_the_wall(warehouse: Warehouse, station: Station, trust: float) -> list[float]:
    walls, margin_us = warehouse.walls, to_us(warehouse.rules.due_margin_s)
    orders = [order for order in walls.orders_at(station.station) if order.due_us and not order.told_at_risk]
    waits_us, finish_us = [], float(warehouse.now_us)
    for order in sorted(orders, key=lambda order: (order.due_us, walls.lines_left(order.order_id))):
        own_us = trust * walls.lines_left(order.order_id) * pace.line_us(warehouse, station)
        spare_us = (order.due_us or 0) - finish_us - own_us
        if any(line.uncovered for line in warehouse.orders.lines_by_sku(order.order_id).values()):
            spare_us = min(spare_us, (order.due_us or 0) - margin_us - warehouse.now_us)
        if spare_us <= 0:
            _tell(warehouse, order)
        else:
            waits_us.append(spare_us)
            finish_us += own_us
    return waits_us
