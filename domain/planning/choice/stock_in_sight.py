"""The pods and units that one planning decision may count on."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from heapq import nsmallest
from itertools import chain, count

from podwave.domain.contract.times import to_us
from podwave.domain.floor.supply import expiry_us
from podwave.domain.planning.choice.window import PODS_PER_SKU, units_by_sku
from podwave.domain.state.indexes import tally
from podwave.domain.state.warehouse import Warehouse

_MOST_PODS_PER_SKU = 48  # even if more are needed


def holders_for(
    warehouse: Warehouse,
    demand: Mapping[str, Mapping[str, int]],
    own_station: str | None = None,
    preferred: Iterable[str] = (),
) -> dict[str, dict[str, int]]:
    """For each SKU, enough pods to meet the demand, less what released orders mean to take from them.

    The lines that `own_station` has no picks for yet are part of the demand, so they keep their stock.
    Where a SKU is in many pods, the `preferred` ones are kept first.
    """
    wanted = units_by_sku(demand)
    stockroom = warehouse.stock
    pod_skus = Counter(chain.from_iterable(stockroom.pods_with(sku) for sku in wanted))
    pod_skus.update(dict.fromkeys(preferred, len(wanted)))
    away = stockroom.resting_pods | {move.pod for move in warehouse.moves.held_up()}
    ranks: dict[str, int] = {}
    holders = {}
    for sku, quantity in wanted.items():
        held = _unpromised(warehouse, sku, own_station)
        if held and sku in stockroom.dated_skus():
            held = _first_to_expire(warehouse, sku, held, quantity)
        if not away.isdisjoint(held) or len(held) > PODS_PER_SKU:
            ranks = ranks or _ranks(pod_skus, away)
            held = _shortlist(held, quantity, ranks, away)
        holders[sku] = dict(sorted(held.items()))
    return holders


def _unpromised(warehouse: Warehouse, sku: str, own_station: str | None) -> Mapping[str, int]:
    if sku not in warehouse.walls.promised_skus():
        return warehouse.stock.pods_with(sku)
    promised: Counter[str] = Counter()
    uncalled = Counter(warehouse.walls.promised_to(sku))
    for pick in warehouse.moves.picks_for(sku):
        promised[pick.pod] += pick.quantity
        uncalled[pick.order_id] -= pick.quantity
    for order_id, quantity in uncalled.items():
        line = warehouse.orders.lines_by_sku(order_id)[sku]
        if line.planned_pod and warehouse.orders[order_id].station != own_station:
            promised[line.planned_pod] += quantity - line.uncovered
    held = dict(warehouse.stock.pods_with(sku))
    for pod in promised.keys() & held.keys():
        tally(held, pod, -min(promised[pod], held[pod]))
    return held


def _first_to_expire(warehouse: Warehouse, sku: str, held: Mapping[str, int], quantity: int) -> Mapping[str, int]:
    """The pods that --fefo allows for the next pick."""
    expiries_us = {pod: min(map(expiry_us, warehouse.stock.usable_in(pod, sku))) for pod in held}
    latest_us = min(expiries_us.values()) + to_us(warehouse.rules.fefo_s)
    return _standing_for(held, {pod: units for pod, units in held.items() if expiries_us[pod] <= latest_us}, quantity)


def _standing_for(held: Mapping[str, int], kept: dict[str, int], quantity: int) -> dict[str, int]:
    """If the kept pods fall short, each stands for several in the plan. The calls find the rest."""
    units = sum(kept.values())
    if units < quantity and len(kept) < len(held):
        return {pod: own * math.ceil(quantity / units) for pod, own in kept.items()}
    return kept


def _ranks(pod_skus: Mapping[str, int], away: set[str]) -> dict[str, int]:
    """First the pods that hold most of what is wanted, and those that are away last."""
    ranked = sorted(sorted(pod_skus), key=pod_skus.__getitem__, reverse=True)
    ranks = dict(zip(ranked, count()))
    for pod in away & ranks.keys():
        ranks[pod] += len(ranked)
    return ranks


def _shortlist(held: Mapping[str, int], quantity: int, ranks: Mapping[str, int], away: set[str]) -> dict[str, int]:
    """The best few pods. Those that are away only if the others fall short."""
    kept: dict[str, int] = {}
    units = 0
    for pod in nsmallest(_MOST_PODS_PER_SKU, held, key=ranks.__getitem__):
        if units >= quantity and (len(kept) >= PODS_PER_SKU or pod in away):
            break
        kept[pod] = held[pod]
        units += held[pod]
    return _standing_for(held, kept, quantity)
