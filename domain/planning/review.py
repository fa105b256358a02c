"""The regular look at the due times: telling the WMS and the operators what the forecast says."""

import math
from heapq import nlargest
from typing import NamedTuple

from podwave.domain.contract.messages import OrderAtRisk
from podwave.domain.contract.times import format_time, to_us
from podwave.domain.floor import orders
from podwave.domain.floor.kinds import partial
from podwave.domain.planning.forecast.lateness import Lateness
from podwave.domain.planning.forecast.outlook import Outlook, Outlooks
from podwave.domain.state.records import PLAIN, CutOff
from podwave.domain.state.warehouse import Warehouse

_CUT_OFFS_KEPT = 12


class Findings(NamedTuple):
    pressing_until_us: dict[str, int]  # by needs
    holds_for_us: float  # with no event, nothing changes until an order comes at risk or a due time presses or passes


def review(warehouse: Warehouse) -> Findings:
    orders.report_no_station(warehouse)
    soon_us = _rush_partial_orders(warehouse, Outlooks(warehouse))
    _lift_risks(warehouse, Outlooks(warehouse))
    outlooks = Outlooks(warehouse)
    lateness, own = Lateness(warehouse, outlooks), outlooks.with_due_times()
    deadlines = (deadline for outlook in own.values() for deadline in outlook.deadlines)
    spare_us = [each.slack_us if each.slack_us > 0 else each.last_due_us - warehouse.now_us for each in deadlines]
    pressing_until_us = {needs: outlook.pressing_until_us() for needs, outlook in own.items()}
    findings = Findings(pressing_until_us, min([soon_us, *spare_us, *lateness.spare_us]))
    _keep_cut_offs(warehouse, outlooks[PLAIN])
    for order in sorted(
        map(warehouse.orders.__getitem__, lateness.late), key=lambda each: (each.due_us, each.order_id)
    ):
        if order.due_us and not order.told_at_risk:
            warehouse.say(OrderAtRisk(order=order.order_id, due=format_time(order.due_us)))
        if not order.is_at_risk:
            warehouse.save(order._replace(told_at_risk=True, is_at_risk=True))
    return findings


def _lift_risks(warehouse: Warehouse, outlooks: Outlooks) -> None:
    """Of the orders that may be safe again. They are then judged afresh, like any other."""
    for order in map(warehouse.orders.__getitem__, sorted(warehouse.orders.at_risk)):
        is_covered, left_us = (
            order.order_id in warehouse.backlog.queue.tickets,
            (order.due_us or math.inf) - warehouse.now_us,
        )
        cannot_start = not (is_covered or order.station or order.starts_us)
        if left_us <= (to_us(warehouse.rules.due_margin_s) if cannot_start else 0):
            continue
        deadline = outlooks[order.needs].deadline_of(order) if is_covered else None
        if deadline is None or deadline.finish_us < deadline.due_us:
            warehouse.save(order._replace(is_at_risk=False))


def _rush_partial_orders(warehouse: Warehouse, outlooks: Outlooks) -> float:
    """Those that lack stock, and could be late if they waited for it any longer. Returns how soon the next is."""
    soon_us, tickets = math.inf, warehouse.backlog.queue.tickets
    for order in sorted(each for each in warehouse.backlog.partial.values() if each.order_id not in tickets):
        if order.due_us is not None and (outlook := outlooks[order.needs]).is_working:
            lines = len(warehouse.orders.lines_of(order.order_id))
            work_us = warehouse.tuning.caution * (outlook.finish_us(lines, lines) - warehouse.now_us)
            spare_us = min(order.due_us - warehouse.now_us, outlook.slack_us(order) or math.inf) - work_us
            if spare_us <= 0:
                partial.rush(warehouse, order)
            soon_us = min(soon_us, max(0, spare_us))
    return soon_us


def _keep_cut_offs(warehouse: Warehouse, outlook: Outlook) -> None:
    largest = nlargest(_CUT_OFFS_KEPT, outlook.deadlines, key=lambda deadline: deadline.lines)
    rows = [
        (each.due_us, each.orders, each.lines, round(each.finish_us) if outlook.is_working else None)
        for each in sorted(largest, key=lambda deadline: deadline.due_us)
    ]
    for position in range(max(len(rows), len(warehouse.plan.cut_offs))):
        cut_off = CutOff(position, *rows[position]) if position < len(rows) else CutOff(position)
        if cut_off != warehouse.plan.cut_offs.get(position):
            warehouse.save(cut_off)
