"""The part of the backlog that one planning decision looks at."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from heapq import nsmallest
from itertools import chain, groupby, islice
from typing import NamedTuple

from podwave.domain.floor.needs import needs_at
from podwave.domain.planning.turns import Turns
from podwave.domain.state.records import Order
from podwave.domain.state.warehouse import Warehouse

# These bound the work of one decision.
_LINES_PER_ORDER = 10  # a window of large orders holds fewer of them
PODS_PER_SKU = 16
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
        self._spare: dict[
            str, float
        ] = {}  # the least for any admitted order, since some must leave what others reserve
        self.admitted: set[str] = set()
        self.lines = 0

    def admit(self, order: Order) -> bool:
        backlog = self._warehouse.backlog
        if order.order_id in self.admitted:
            return False
        lines, spare = backlog.to_release(order), {}
        for sku, units in lines.items():
            spare[sku] = min(backlog.spare_for(order, sku), self._spare.get(sku, math.inf))
            if units > spare[sku] - self._spent[sku]:
                return False
        self._spent.update(lines)
        self._spare |= spare
        self.admitted.add(order.order_id)
        self.lines += len(lines)
        return True


def _size(warehouse: Warehouse, room: int) -> int:
    """When rounds crowd each other, each plan has few steps. Then it looks at fewer orders too, and stays short."""
    rules = warehouse.rules
    share = (warehouse.schedule.effort + 1) / (_FULL_WINDOW_EFFORT_SHARE * rules.effort + 1)
    return max(room, min(rules.window, max(round(share * rules.window), _LEAST_WINDOW)))


def first_few(warehouse: Warehouse, turns: Turns, most: int, preferred: Iterable[str] = ()) -> list[Order]:
    """The preferred that could be released, and then in turn, as far as stock covers them together."""
    orders = chain(filter(turns.includes, filter(None, map(warehouse.backlog.get, preferred))), turns.in_turn())
    return list(islice(filter(_StockBudget(warehouse).admit, orders), most))


def select(warehouse: Warehouse, turns: Turns, room: int) -> Window:
    tickets, size = warehouse.backlog.queue.tickets, _size(warehouse, room)
    budget = _StockBudget(warehouse)
    forced: list[Order] = []

    def take(orders: Iterable[Order], into: list[Order], most: int) -> None:
        for order in orders:
            if budget.admit(order):
                into.append(order)
            enough_lines = budget.lines >= most * _LINES_PER_ORDER and len(budget.admitted) > room
            if len(budget.admitted) >= max(most, room + 1) or enough_lines:
                return

    for rank, orders in groupby(turns.in_turn(), key=turns.rank):
        choice: list[Order] = []
        take(orders, choice, size // 2)
        if len(forced) + len(choice) <= room:
            forced += choice
            if len(forced) == room:
                break
            continue
        rest: Iterable[Order] = orders  # noqa: B031 - goes on from where `take` stopped
        if len(tickets) > size:
            related = (warehouse.orders[order_id] for order_id in _related(warehouse, forced + choice))
            rest = chain((order for order in related if turns.includes(order) and turns.rank(order) == rank), rest)
        take(rest, choice, size)
        if turns.is_patient or not warehouse.rules.looks_ahead:  # then no price would bring the urgent ones forward
            urgent = list(filter(turns.is_urgent, choice))
            if len(forced) + len(urgent) > room:
                return Window(forced, urgent)
            return Window(forced + urgent, [order for order in choice if not turns.is_urgent(order)])
        return Window(forced, choice)
    return Window(forced, [])


def _related(warehouse: Warehouse, orders: list[Order]) -> list[str]:
    """Covered orders that the pods of `orders` would serve best."""
    backlog, stockroom = warehouse.backlog, warehouse.stock
    skus = {sku for order in orders for sku in warehouse.orders.lines_by_sku(order.order_id)}
    pod_lines = Counter(chain.from_iterable(stockroom.pods_with(sku) for sku in skus))
    pods = nsmallest(len(orders), pod_lines, key=lambda pod: (-pod_lines[pod], pod))
    near = skus.union(*(islice(sorted(stockroom.skus_in(pod)), 4 * PODS_PER_SKU) for pod in pods))
    found = {order_id for sku in near for order_id in backlog.first_wanting(sku, _RELATED_PER_SKU)}

    def remoteness(order_id: str) -> tuple[int, int, int]:
        wanted = warehouse.orders.lines_by_sku(order_id).keys()
        return len(wanted - near), -len(wanted & skus), warehouse.orders[order_id].serial

    return sorted(found, key=remoteness)


def demand_of(warehouse: Warehouse, orders: Iterable[Order]) -> dict[str, dict[str, int]]:
    return {order.order_id: warehouse.backlog.to_release(order) for order in orders}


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
