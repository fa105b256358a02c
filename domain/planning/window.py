"""The part of the backlog that one planning decision looks at, and the stock that it may count on."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from heapq import nsmallest
from itertools import chain, count, groupby, islice
from typing import NamedTuple

from podwave.domain.contract.times import to_us
from podwave.domain.floor.needs import needs_at
from podwave.domain.floor.stock.supply import expiry_us
from podwave.domain.planning.turns import Turns
from podwave.domain.state.indexes import tally
from podwave.domain.state.records import Order
from podwave.domain.state.warehouse import Warehouse

_LINES_PER_ORDER = 10  # a window of large orders holds fewer of them
_PODS_PER_SKU = 16
_MOST_PODS_PER_SKU = 48  # even if more are needed
_RELATED_PER_SKU = 4
_FULL_WINDOW_EFFORT_SHARE, _LEAST_WINDOW = 0.33, 100


class Window(NamedTuple):
    """`forced` outrank all others and fit in the room; the rest of the room is filled from `choice`."""

    forced: list[Order]
    choice: list[Order]

    @property
    def orders(self) -> list[Order]:
        return self.forced + self.choice


class _StockBudget:
    """Hands out spare stock to one order after another, so that all that it admits can be released together."""

    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse = warehouse
        self._spent: Counter[str] = Counter()
        self.admitted: set[str] = set()
        self.lines = 0

    def admit(self, order: Order) -> bool:
        lines = self._warehouse.orders.lines_by_sku(order.order_id).values()
        spare_for = self._warehouse.backlog.spare_for
        if order.order_id in self.admitted or any(
            line.quantity and line.quantity > spare_for(order, line.sku) - self._spent[line.sku] for line in lines
        ):
            return False
        for line in lines:
            self._spent[line.sku] += line.quantity
        self.admitted.add(order.order_id)
        self.lines += len(lines)
        return True


def _size(warehouse: Warehouse, room: int) -> int:
    """When rounds crowd each other, each plan has few steps. Then it looks at fewer orders too, and stays short."""
    rules, effort = warehouse.rules, warehouse.head.round_effort
    share = 1 if effort is None else (effort + 1) / (_FULL_WINDOW_EFFORT_SHARE * rules.effort + 1)
    return max(room, min(rules.window, max(round(share * rules.window), _LEAST_WINDOW)))


def select(warehouse: Warehouse, room: int) -> Window:
    backlog, turns = warehouse.backlog, Turns(warehouse)
    size = _size(warehouse, room)
    budget = _StockBudget(warehouse)
    forced: list[Order] = []

    def take(orders: Iterable[Order], into: list[Order], most: int) -> None:
        for order in orders:
            if budget.admit(order):
                into.append(order)
            enough_lines = budget.lines >= most * _LINES_PER_ORDER and len(budget.admitted) > room
            if len(budget.admitted) >= max(most, room + 1) or enough_lines:
                return

    for tier, orders in groupby(turns.in_turn(), key=turns.tier):
        choice: list[Order] = []
        take(orders, choice, size // 2)
        if len(forced) + len(choice) <= room:
            forced += choice
            if len(forced) == room:
                break
            continue
        rest: Iterable[Order] = orders  # noqa: B031 - goes on from where `take` stopped
        if len(backlog.queue.tickets) > size:
            related = (warehouse.orders[order_id] for order_id in _related(warehouse, forced + choice))
            rest = chain((order for order in related if turns.tier(order) == tier), rest)
        take(rest, choice, size)
        return Window(forced, choice)
    return Window(forced, [])


def _related(warehouse: Warehouse, orders: list[Order]) -> list[str]:
    """Covered orders that the pods of `orders` would serve best."""
    backlog, stockroom = warehouse.backlog, warehouse.stock
    skus = {sku for order in orders for sku in warehouse.orders.lines_by_sku(order.order_id)}
    pod_lines = Counter(chain.from_iterable(stockroom.pods_with(sku) for sku in skus))
    pods = nsmallest(len(orders), pod_lines, key=lambda pod: (-pod_lines[pod], pod))
    near = skus.union(*(islice(sorted(stockroom.skus_in(pod)), 4 * _PODS_PER_SKU) for pod in pods))
    found = {order_id for sku in near for order_id in backlog.first_wanting(sku, _RELATED_PER_SKU)}

    def remoteness(order_id: str) -> tuple[int, int, int]:
        wanted = warehouse.orders.lines_by_sku(order_id).keys()
        return len(wanted - near), -len(wanted & skus), warehouse.orders[order_id].serial

    return sorted(found, key=remoteness)


def demand_of(warehouse: Warehouse, orders: Iterable[Order]) -> dict[str, dict[str, int]]:
    return {
        order.order_id: {line.sku: line.quantity for line in warehouse.orders.lines_of(order.order_id)}
        for order in orders
    }


def demand_on_the_wall(warehouse: Warehouse, station: str) -> dict[str, dict[str, int]]:
    """What has no picks yet. Every order is listed, as it holds a slot."""
    demand: dict[str, dict[str, int]] = {order.order_id: {} for order in warehouse.walls.orders_at(station)}
    for need in needs_at(warehouse, station):
        demand[need.order.order_id][need.sku] = need.quantity
    return demand


def units_by_sku(demand: Mapping[str, Mapping[str, int]]) -> Counter[str]:
    wanted: Counter[str] = Counter()
    for lines in demand.values():
        for sku, quantity in lines.items():
            wanted[sku] += quantity
    return wanted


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
    ranks: dict[str, int] = {}
    holders = {}
    for sku, quantity in wanted.items():
        held = _unclaimed(warehouse, sku, own_station)
        if held and sku in stockroom.dated_skus():
            held = _first_to_expire(warehouse, sku, held, quantity)
        if stockroom.troubled_pods() or len(held) > _PODS_PER_SKU:
            ranks = ranks or _ranks(warehouse, pod_skus)
            held = _shortlist(warehouse, held, quantity, ranks)
        holders[sku] = dict(sorted(held.items()))
    return holders


def _unclaimed(warehouse: Warehouse, sku: str, own_station: str | None) -> Mapping[str, int]:
    if sku not in warehouse.walls.claimed_skus():
        return warehouse.stock.pods_with(sku)
    claimed: Counter[str] = Counter()
    uncalled = Counter(warehouse.walls.claims_on(sku))
    for pick in warehouse.moves.picks_for(sku):
        claimed[pick.pod] += pick.quantity
        uncalled[pick.order_id] -= pick.quantity
    for order_id, quantity in uncalled.items():
        line = warehouse.orders.lines_by_sku(order_id)[sku]
        if line.planned_pod and warehouse.orders[order_id].station != own_station:
            claimed[line.planned_pod] += quantity - line.uncovered
    held = dict(warehouse.stock.pods_with(sku))
    for pod in claimed.keys() & held.keys():
        tally(held, pod, -min(claimed[pod], held[pod]))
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


def _ranks(warehouse: Warehouse, pod_skus: Mapping[str, int]) -> dict[str, int]:
    """First the pods that hold most of what is wanted, and resting ones last."""
    ranked = sorted(sorted(pod_skus), key=pod_skus.__getitem__, reverse=True)
    ranks = dict(zip(ranked, count()))
    for pod in warehouse.stock.troubled_pods().keys() & ranks.keys():
        ranks[pod] += len(ranked) * warehouse.stock.is_resting(pod)
    return ranks


def _shortlist(
    warehouse: Warehouse, held: Mapping[str, int], quantity: int, ranks: Mapping[str, int]
) -> dict[str, int]:
    """The best few pods. Resting ones only if the others fall short."""
    kept: dict[str, int] = {}
    units = 0
    for pod in nsmallest(_MOST_PODS_PER_SKU, held, key=ranks.__getitem__):
        if units >= quantity and (len(kept) >= _PODS_PER_SKU or warehouse.stock.is_resting(pod)):
            break
        kept[pod] = held[pod]
        units += held[pod]
    return _standing_for(held, kept, quantity)
