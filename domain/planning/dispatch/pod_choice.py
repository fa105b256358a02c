"""Which pod a station calls next, and when it has a claim on one that another station is picking from."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from typing import NamedTuple

from podwave.domain.contract.times import to_us
from podwave.domain.floor.open_lines import OpenLine, draws_from, is_idle, open_lines_at
from podwave.domain.floor.supply import free_units, holders
from podwave.domain.planning.choice import distances
from podwave.domain.planning.forecast import availability
from podwave.domain.planning.forecast.estimates import Forecast
from podwave.domain.state.records import Order, Station
from podwave.domain.state.warehouse import Warehouse

_LINES_WEIGHED = 1_000  # bounds the work of one choice, however large the orders
_STAND_INS_PER_SKU = 50


def next_pod(
    warehouse: Warehouse, station: Station, open_lines: Sequence[OpenLine], tight: Sequence[Order]
) -> str | None:
    """First for the `tight` orders, which have no slack, then by priority, and then as the plan has it."""
    for group in _first_lines(open_lines, tight):
        if pod := _in_sequence(warehouse, station, group) or _for_lines(warehouse, group, may_wait=False):
            return pod
    may_wait = any(not move.is_stalled for move in warehouse.moves.picking_at(station.station))
    return _in_sequence(warehouse, station, open_lines) or _for_lines(warehouse, open_lines, may_wait=may_wait)


def _first_lines(open_lines: Sequence[OpenLine], tight: Sequence[Order]) -> Iterator[list[OpenLine]]:
    """In groups: by due time, and then by priority."""
    by_order: dict[str, list[OpenLine]] = {}
    for line in open_lines:
        by_order.setdefault(line.order.order_id, []).append(line)
    uncalled = [order for order in tight if order.order_id in by_order]
    for _, orders in groupby(uncalled, key=lambda order: order.due_us):
        yield [line for order in orders for line in by_order.pop(order.order_id)]
    rest = [line for own in by_order.values() for line in own if line.order.priority > 0]
    for priority in sorted({line.order.priority for line in rest}, reverse=True):
        yield [line for line in rest if line.order.priority == priority]


def _in_sequence(warehouse: Warehouse, station: Station, open_lines: Sequence[OpenLine]) -> str | None:
    """The first pod in a rolling station's plan that is free and has something to give."""
    if open_lines:
        for pod in warehouse.plan.calls_of(station.station).values():
            if is_idle(warehouse, pod) and draws_from(warehouse, pod, open_lines, in_parts=False):
                return pod
    return None


def _for_lines(warehouse: Warehouse, open_lines: Sequence[OpenLine], *, may_wait: bool) -> str | None:
    """Follow the lines' planned pods. One that is at another station is waited for while the picker has other work."""
    planned: set[str] = set()
    unplanned: list[OpenLine] = []
    for line in open_lines:
        pod = line.planned_pod
        if pod and not availability.is_away(warehouse, pod) and free_units(warehouse, pod, line.sku) >= line.quantity:
            planned.add(pod)
        else:
            unplanned.append(line)
    ready = {pod for pod in planned if is_idle(warehouse, pod)}
    if len(ready) > 1:  # the last pod can stay for the next batch
        ready.remove(max(ready, key=lambda pod: (_pending_lines(warehouse, pod), pod)))
    return _most_useful(warehouse, open_lines, ready or _stand_ins(warehouse, unplanned if may_wait else open_lines))


def _pending_lines(warehouse: Warehouse, pod: str) -> int:
    stock, backlog = warehouse.stock, warehouse.backlog
    wanted = stock.shelf(pod).keys() & backlog.wanted_skus()
    return sum(backlog.count_wanting(sku) for sku in wanted if pod in stock.pods_with(sku))


def _stand_ins(warehouse: Warehouse, open_lines: Sequence[OpenLine]) -> set[str]:
    found: set[str] = set()
    for sku in dict.fromkeys(line.sku for line in open_lines):
        held = holders(warehouse, sku)
        fullest = sorted(sorted(held), key=held.__getitem__, reverse=True)
        found.update(islice((pod for pod in fullest if is_idle(warehouse, pod)), _STAND_INS_PER_SKU))
        if len(found) >= _LINES_WEIGHED:
            break
    return found


def _most_useful(warehouse: Warehouse, open_lines: Sequence[OpenLine], choices: set[str]) -> str | None:
    """The pod that meets the most lines for its cost. A line counts for more the nearer its order is to the end."""
    if len(choices) < 2:
        return next(iter(choices), None)
    lines_left = Counter(line.order.order_id for line in open_lines)
    # Small orders first, so that one with hundreds of lines cannot crowd them out of the weighing.
    weighed = sorted(open_lines, key=lambda line: lines_left[line.order.order_id])[:_LINES_WEIGHED]
    use: defaultdict[str, float] = defaultdict(float)
    for line in weighed:
        weight = 1 + 1 / lines_left[line.order.order_id]
        for pod in choices & warehouse.stock.pods_with(line.sku).keys():
            use[pod] += weight * min(1, free_units(warehouse, pod, line.sku) / line.quantity)
    if open_lines and distances.is_mapped(
        warehouse, station := warehouse.walls.station(open_lines[0].order.station or "")
    ):
        for pod, cost in zip(sorted(choices), distances.move_costs(warehouse, sorted(choices), station), strict=True):
            use[pod] /= cost or 1
    return min(choices, key=lambda pod: (-use[pod], pod), default=None)


class Claim(NamedTuple):
    """Of the orders on a wall that need a pod for which no free one could stand in. The least is the strongest."""

    deadline_us: float  # the earliest among those that have no slack
    minus_priority: float
    since_us: float  # the earliest release

    @property
    def urgency(self) -> tuple[float, float]:
        return self.deadline_us, self.minus_priority


NO_CLAIM = Claim(math.inf, math.inf, math.inf)


def claim_on(warehouse: Warehouse, pod: str, station: Station, open_lines: Sequence[OpenLine]) -> Claim | None:
    orders = [
        line.order
        for line in open_lines
        if free_units(warehouse, pod, line.sku)
        and not any(other != pod and is_idle(warehouse, other) for other in holders(warehouse, line.sku))
    ]
    if not orders:
        return None
    forecast = Forecast(warehouse)
    deadlines_us = [forecast.deadline_us(order) for order in forecast.tight_orders(station) if order in orders]
    since_us = min(order.released_us or 0 for order in orders)
    return Claim(min(deadlines_us, default=math.inf), -max(order.priority for order in orders), since_us)


def pods_owed_to(
    warehouse: Warehouse, station: Station, open_lines: Sequence[OpenLine], tight: Sequence[Order]
) -> Iterator[str]:
    """A pod is owed to the station with the more urgent order, or else to one that has waited long enough for it."""
    waited_from_us = warehouse.now_us - to_us(warehouse.tuning.longest_stay_s)
    urgent = [line for line in open_lines if line.order.priority > 0 or line.order in tight]
    open_lines = urgent + [line for line in open_lines if (line.order.released_us or 0) <= waited_from_us]
    skus = {line.sku for line in open_lines}
    if skus:
        for move in sorted(warehouse.moves.all()):
            if move.station == station.station or move.visit or move.is_stalled:
                continue
            if (not urgent and move.called_us > waited_from_us) or skus.isdisjoint(warehouse.stock.shelf(move.pod)):
                continue
            if claim := claim_on(warehouse, move.pod, station, open_lines):
                holder = warehouse.walls.station(move.station)
                own = claim_on(warehouse, move.pod, holder, open_lines_at(warehouse, move.station))
                urgency, own_urgency = claim.urgency, own.urgency if own else (math.inf, 0)
                has_waited = max(claim.since_us, move.called_us) <= waited_from_us
                if urgency < own_urgency or (has_waited and (urgency == own_urgency or not own)):
                    yield move.pod
