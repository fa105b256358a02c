"""When a station has the right to a pod that is being picked from at another."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from podwave.domain.contract.times import to_us
from podwave.domain.floor.open_lines import OpenLine, is_idle, open_lines_at
from podwave.domain.floor.supply import free_units, holders
from podwave.domain.planning.forecast.estimates import Forecast
from podwave.domain.state.records import Order, Station
from podwave.domain.state.warehouse import Warehouse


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
