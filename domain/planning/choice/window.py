"""The part of the backlog, and the pods and units, that one planning decision looks at."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from heapq import nsmallest
from itertools import chain, count, groupby, islice, takewhile
from typing import NamedTuple

from podwave.domain.contract.times import to_us
from podwave.domain.floor.open_lines import open_lines_at
from podwave.domain.floor.supply import expiry_us, free_units
from podwave.domain.planning.forecast import availability
from podwave.domain.planning.turns import Rank, Turns
from podwave.domain.state.indexes import tally
from podwave.domain.state.records import NextBatch, Order, Station
from podwave.domain.state.warehouse import Warehouse

# These bound the work of one decision.
_LINES_PER_ORDER = 10  # a window of large orders holds fewer of them
PODS_PER_SKU = 16
_ORDERS_PER_SKU, _MATCHES_PER_SKU = 12, 4
_PODS_PER_STEP = 40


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
        self._spent: dict[str, int] = {}
        # The least for any admitted order, since some must leave what others reserve.
        self._spare: dict[str, float] = {}
        self.admitted: set[str] = set()
        self.lines = 0

    def admit(self, order: Order) -> bool:
        backlog = self._warehouse.backlog
        if order.order_id in self.admitted:
            return False
        lines, spare, spent = backlog.to_release(order), {}, {}
        for sku, units in lines.items():
            spare[sku] = min(backlog.spare_for(order, sku), self._spare.get(sku, math.inf))
            spent[sku] = self._spent.get(sku, 0) + units
            if spent[sku] > spare[sku]:
                return False
        self._spent |= spent
        self._spare |= spare
        self.admitted.add(order.order_id)
        self.lines += len(lines)
        return True

    def take(self, orders: Iterable[Order], most: int, least: float = math.inf) -> list[Order]:
        """Admit them until `most` are admitted in all. Past the `least`, large orders count for several."""

        def is_full() -> bool:
            count = len(self.admitted)
            return count >= most or (count > least and self.lines >= most * _LINES_PER_ORDER)

        taken, orders = [], iter(orders)
        while not is_full() and (order := next(orders, None)):
            if self.admit(order):
                taken.append(order)
        return taken


def in_stock(warehouse: Warehouse, orders: Iterable[Order]) -> Iterator[Order]:
    """Each once, and as far as stock covers them together."""
    return filter(_StockBudget(warehouse).admit, orders)


def first_few(warehouse: Warehouse, turns: Turns, most: int, preferred: Iterable[str] = ()) -> list[Order]:
    """The preferred that could be released, and then in turn."""
    orders = chain(filter(turns.includes, filter(None, map(warehouse.backlog.get, preferred))), turns.in_turn())
    return list(islice(in_stock(warehouse, orders), most))


def matches(warehouse: Warehouse, pods: Iterable[str], may_go: Callable[[Order], bool]) -> list[tuple[float, Order]]:
    """Orders that these pods could serve, each with the share of its lines. The largest share is first."""
    backlog, units = warehouse.backlog, dict[str, int]()
    for pod in pods:
        for sku in warehouse.stock.shelf(pod).keys() & backlog.wanted_skus():
            units[sku] = max(units.get(sku, 0), free_units(warehouse, pod, sku))
    near = {each for sku in units for each in backlog.first_wanting(sku, _MATCHES_PER_SKU)}

    def share(order: Order) -> float:
        lines = backlog.to_release(order)
        return sum(quantity <= units.get(sku, 0) for sku, quantity in lines.items()) / len(lines)

    found = ((share(order), order) for order in map(warehouse.orders.__getitem__, near) if may_go(order))
    return sorted(found, key=lambda each: (-each[0], each[1].serial))


def select(warehouse: Warehouse, turns: Turns, station: Station, room: int) -> Window:
    """Up to --window orders for this station. The ranks that fit in its room are forced, and the next is the choice."""
    budget, forced = _StockBudget(warehouse), list[Order]()
    for rank, orders in groupby(turns.in_turn(), key=turns.rank):
        equals = _own_first(warehouse, turns, station, orders, budget, room)
        size = max(room + 1, warehouse.rules.window)
        choice = budget.take(equals, room + 1)
        if len(forced) + len(choice) <= room:
            forced += choice
            if len(forced) == room:
                break
            continue
        if len(warehouse.backlog.queue.tickets) > size:
            choice += _for_the_station(warehouse, turns, station, budget, rank, size)
        choice += budget.take(equals, size, room)
        if not turns.is_patient and warehouse.rules.looks_ahead:
            return Window(forced, choice)
        urgent = list(filter(turns.is_urgent, choice))  # no price would bring these forward
        if len(forced) + len(urgent) > room:
            return Window(forced, urgent)
        return Window(forced + urgent, [order for order in choice if not turns.is_urgent(order)])
    return Window(forced, [])


def _is_spoken_for(warehouse: Warehouse, turns: Turns, station: Station, order: Order) -> bool:
    """Whether it is in the next batch of another station, which is at its last pod and will soon take it."""
    if order.planned.station in (None, station.station):
        return False
    other = warehouse.walls.station(order.planned.station or "")
    is_at_work = (
        other.is_open and warehouse.moves.count_at(other.station) and not availability.station_wait(warehouse, other)
    )
    return bool(other.next_batch is NextBatch.FINAL and is_at_work) and not turns.cannot_wait(order)


def _own_first(
    warehouse: Warehouse, turns: Turns, station: Station, orders: Iterable[Order], budget: _StockBudget, room: int
) -> Iterator[Order]:
    """Those that are spoken for follow only if the others would not fill the room."""
    spoken_for = []
    for order in orders:
        if _is_spoken_for(warehouse, turns, station, order):
            spoken_for.append(order)
        else:
            yield order
    yield from takewhile(lambda _: len(budget.admitted) < room, spoken_for)


def _for_the_station(
    warehouse: Warehouse, turns: Turns, station: Station, budget: _StockBudget, rank: Rank, size: int
) -> list[Order]:
    """A search finds nothing to share in a sample of a large backlog. It needs all that some pods could serve.

    So it gets the station's own plan, the most urgent orders, and two neighbourhoods: that of the station's pods, and
    that of the first order in turn that no plan has.
    """

    def may_go(order: Order) -> bool:
        return (
            turns.includes(order) and turns.rank(order) == rank and not _is_spoken_for(warehouse, turns, station, order)
        )

    def take(orders: Iterable[Order], share: float) -> list[Order]:
        return budget.take(filter(may_go, orders), round(share * size), station.slots)

    name, near = station.station, _Neighbourhood(warehouse, size)
    found = take(sorted(warehouse.plan.orders_for(name).values()), 1)
    unplanned = (order for order in islice(turns.in_turn(), 2 * size) if not order.planned.station)
    found += take(takewhile(turns.is_urgent, unplanned), len(budget.admitted) / size + 0.25)
    pods = [*(move.pod for move in warehouse.moves.picking_at(name)), *warehouse.plan.calls_of(name).values()]
    found += take(near.of_pods(pods), len(budget.admitted) / size / 2 + 0.5)
    in_turn = (order for order in islice(turns.in_turn(), 2 * size) if not order.planned.station)
    return found + take(chain.from_iterable(map(near.of_order, in_turn)), 1)


class _Neighbourhood:
    """Walks from pods to the orders that they serve, on to those orders' other pods, and so on."""

    def __init__(self, warehouse: Warehouse, most_orders: int) -> None:
        self._warehouse, self._most_skus = warehouse, most_orders
        self._pods: set[str] = set()  # each of these three holds what has been seen
        self._skus: set[str] = set()
        self._orders: set[str] = set()

    def of_order(self, order: Order) -> Iterator[Order]:
        if order.order_id not in self._orders:
            yield order
            yield from self._walk(self._holders_of([order.order_id]))

    def of_pods(self, pods: Iterable[str]) -> Iterator[Order]:
        return self._walk(Counter(pods))

    def _holders_of(self, order_ids: Iterable[str]) -> Counter[str]:
        skus = {sku for order_id in order_ids for sku in self._warehouse.orders.lines_by_sku(order_id)}
        return Counter(chain.from_iterable(map(self._warehouse.stock.pods_with, skus)))

    def _walk(self, leads: Counter[str]) -> Iterator[Order]:
        """The pods that the most orders lead to go first. Of their orders, those that they serve whole do."""
        backlog, orders, stock = self._warehouse.backlog, self._warehouse.orders, self._warehouse.stock
        while pods := sorted(sorted(leads.keys() - self._pods), key=leads.__getitem__, reverse=True)[:_PODS_PER_STEP]:
            self._pods.update(pods)
            wanted = {sku for pod in pods for sku in stock.shelf(pod).keys() & backlog.wanted_skus()}
            skus = sorted(wanted - self._skus)[: self._most_skus]
            self._skus.update(skus)
            found = {
                order_id for sku in skus for order_id in backlog.first_wanting(sku, _ORDERS_PER_SKU)
            } - self._orders
            if not found:
                return
            self._orders |= found
            missing = {each: len(orders.lines_by_sku(each).keys() - self._skus) for each in found}
            yield from sorted(map(orders.__getitem__, found), key=lambda each: (missing[each.order_id], each.serial))
            leads.update(self._holders_of(found))


def demand_of(warehouse: Warehouse, orders: Iterable[Order]) -> dict[str, dict[str, int]]:
    return {order.order_id: warehouse.backlog.to_release(order) for order in orders}


def demand_on_the_wall(warehouse: Warehouse, station: str) -> dict[str, dict[str, int]]:
    """What has no picks yet. Every order is listed, as it holds a slot."""
    demand: dict[str, dict[str, int]] = {order.order_id: {} for order in warehouse.walls.orders_at(station)}
    for line in open_lines_at(warehouse, station):
        demand[line.order.order_id][line.sku] = line.quantity
    return demand


def units_by_sku(demand: Mapping[str, Mapping[str, int]]) -> Counter[str]:
    wanted: Counter[str] = Counter()
    for lines in demand.values():
        for sku, quantity in lines.items():
            wanted[sku] += quantity
    return wanted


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
    away = stockroom.resting_pods | {move.pod for move in warehouse.moves.held_up()}
    ranks: dict[str, int] = {}
    holders = {}
    for sku, quantity in wanted.items():
        held = _unpromised(warehouse, sku, own_station)
        if held and sku in stockroom.dated_skus():
            held = _first_to_expire(warehouse, sku, held, quantity)
        if not away.isdisjoint(held) or len(held) > PODS_PER_SKU:
            ranks = ranks or _ranks(warehouse, wanted, preferred, away)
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


def _ranks(warehouse: Warehouse, skus: Collection[str], preferred: Iterable[str], away: set[str]) -> dict[str, int]:
    """First the preferred pods, then those that hold most of these SKUs, and those that are away last."""
    pod_skus = Counter(chain.from_iterable(map(warehouse.stock.pods_with, skus)))
    pod_skus.update(dict.fromkeys(preferred, len(skus)))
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
