"""When a station has the right to a pod that is being picked from at another."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from podwave.domain.contract.times import to_us
from podwave.domain.floor.needs import Need, is_idle, needs_at
from podwave.domain.floor.stock.supply import free_units, holders
from podwave.domain.planning.urgency import hurried_on_wall
from podwave.domain.state.records import Station
from podwave.domain.state.warehouse import Warehouse


class Claim(NamedTuple):
    """Of the orders on a wall that need a pod for which no free one could stand in. The least is the strongest."""

    due_us: float  # the earliest among those that are in a hurry
    since_us: float  # the earliest release


NO_CLAIM = Claim(math.inf, math.inf)


def claim_on(warehouse: Warehouse, pod: str, station: Station, needs: Sequence[Need]) -> Claim | None:
    orders = [
        need.order
        for need in needs
        if free_units(warehouse, pod, need.sku)
        and not any(other != pod and is_idle(warehouse, other) for other in holders(warehouse, need.sku))
    ]
    if not orders:
        return None
    due_times_us = [order.due_us for order in hurried_on_wall(warehouse, station) if order.due_us and order in orders]
    return Claim(min(due_times_us, default=math.inf), min(order.released_us or 0 for order in orders))


def is_hurried(warehouse: Warehouse, station: Station, pod: str, needs: Sequence[Need]) -> bool:
    hurried = {order.order_id for order in hurried_on_wall(warehouse, station)}
    return any(need.order.order_id in hurried and free_units(warehouse, pod, need.sku) for need in needs)


def pods_owed_to(warehouse: Warehouse, station: Station, needs: Sequence[Need]) -> Iterator[str]:
    """A pod is owed to the station with the more urgent order, or else to one that has waited long enough for it."""
    tuning, has_pods = warehouse.tuning, bool(warehouse.moves.at(station.station))
    waited_from_us = warehouse.now_us - to_us(tuning.longest_stay_s if has_pods else tuning.fair_stay_s)
    hurried = {order.order_id for order in hurried_on_wall(warehouse, station)}
    needs = [
        each for each in needs if each.order.order_id in hurried or (each.order.released_us or 0) <= waited_from_us
    ]
    skus = {need.sku for need in needs}
    for move in sorted(warehouse.moves.all()) if skus else ():
        if move.station == station.station or move.visit or move.is_stalled:
            continue
        if (not hurried and move.called_us > waited_from_us) or skus.isdisjoint(warehouse.stock.shelf(move.pod)):
            continue
        if claim := claim_on(warehouse, move.pod, station, needs):
            holder = warehouse.walls.station(move.station)
            own = claim_on(warehouse, move.pod, holder, needs_at(warehouse, move.station)) or NO_CLAIM
            has_waited = max(claim.since_us, move.called_us) <= waited_from_us
            if claim.due_us < own.due_us or (claim.due_us == own.due_us and has_waited):
                yield move.pod
