"""The regular look at the due times: telling the WMS and the operators what the forecast says."""

import math
from heapq import nlargest
from typing import NamedTuple

from podwave.domain.contract.messages import OrderAtRisk
from podwave.domain.contract.times import format_time
from podwave.domain.planning.forecast.lateness import Lateness
from podwave.domain.planning.forecast.outlook import Outlook
from podwave.domain.state.records import CutOff
from podwave.domain.state.warehouse import Warehouse

_CUT_OFFS_KEPT = 12


class Findings(NamedTuple):
    pressing_until_us: int
    holds_for_us: (
        float  # without an event, nothing changes until an order comes at risk or a due time presses or passes
    )


def review(warehouse: Warehouse) -> Findings:
    outlook = Outlook(warehouse)
    lateness = Lateness(warehouse, outlook)
    spare_us = [
        each.slack_us if each.slack_us > 0 else each.last_due_us - warehouse.now_us for each in outlook.deadlines
    ]
    findings = Findings(outlook.pressing_until_us(), min([math.inf, *spare_us, *lateness.spare_us]))
    _keep_cut_offs(warehouse, outlook)
    for order in sorted(
        map(warehouse.orders.__getitem__, lateness.late), key=lambda each: (each.due_us, each.order_id)
    ):
        if order.due_us and not order.told_at_risk:
            warehouse.say(OrderAtRisk(order=order.order_id, due=format_time(order.due_us)))
            warehouse.save(order._replace(told_at_risk=True))
    return findings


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
