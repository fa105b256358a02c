"""Planning a rolling station: the pods that it will call next, and the orders that they will serve."""

import numpy as np

from podwave.domain.planning import distances, prices, whole_wave, window
from podwave.domain.planning.rolling import is_full_of_bulky_orders
from podwave.domain.solvers.kernels.assignment import NONE
from podwave.domain.solvers.kernels.random_numbers import stream
from podwave.domain.solvers.kernels.rows.row import LONGEST_ROW, Wall, new_wall
from podwave.domain.solvers.kernels.rows.row_search import best_row
from podwave.domain.solvers.problem import Names, Problem, encode
from podwave.domain.state.records import Move, Order, PlannedCall, Station
from podwave.domain.state.warehouse import Warehouse

_PODS_AHEAD = 20
_DISCOUNT = 0.95  # for each pod that comes before
_SPARE_SLOTS = 2  # a pod can be called only for an order that has its slot, so some must come early
_HEATS = [(0.1, 0.02)]
_EFFORT_SHARE = 0.35  # rounds come once a pod, not once a batch
_MOST_STEPS_PER_LINE, _CHOICES_ON_A_MAP = 100, 10
_SLOT_PRICE, _WALL_LINE_PRICE = 0.5, 0.3  # in pod moves: for freeing a slot, and more for each line on the wall


def plan(warehouse: Warehouse, station: Station, effort: int) -> None:
    name, rules = station.station, warehouse.rules
    if whole_wave.is_planned(warehouse, station) and warehouse.plan.calls_of(name):
        return
    wave = whole_wave.plan(warehouse, station, effort)
    warehouse.save(warehouse.walls.station(name)._replace(has_whole_wave=wave is not None))
    if wave:
        _keep(warehouse, name, wave.pods, wave.stays)
        return
    if is_full_of_bulky_orders(warehouse, station):  # then simply calling the most useful pod does better
        _keep(warehouse, name, [], {})
        return
    called = warehouse.moves.picking_at(name)[: LONGEST_ROW - _PODS_AHEAD]
    released, pending = (
        warehouse.walls.orders_at(name),
        window.select(warehouse, min(station.slots, _PODS_AHEAD)).orders,
    )
    demand = window.demand_on_the_wall(warehouse, name) | window.demand_of(warehouse, pending)
    row = [move.pod for move in called] + list(warehouse.plan.calls_of(name).values())
    row = list(dict.fromkeys(row))[: len(called) + _PODS_AHEAD]
    problem, names = encode(demand, window.holders_for(warehouse, demand, name, row), station.slots, rules.costs)
    problem = distances.priced(warehouse, problem, names, station)

    wall = new_wall(problem, rolls=True, released=len(released), called=len(called), length=len(called) + _PODS_AHEAD)
    _set_prices(warehouse, station, wall, problem, released + pending)
    _note_open_picks(warehouse, wall, names, called)
    numbers = {pod: number for number, pod in enumerate(names.pods)}
    # With a map, it also matters which of a SKU's pods comes.
    choices = len(problem.line_sku) * (_CHOICES_ON_A_MAP if distances.is_mapped(warehouse, station) else 1)
    steps = min(round(effort * _EFFORT_SHARE), _MOST_STEPS_PER_LINE * choices)
    key = stream(rules.seed, name, warehouse.head.rounds)
    pods = best_row(problem, wall, [numbers.get(pod, NONE) for pod in row], key, steps, _HEATS)

    served = wall.orders["end"] != NONE
    stays = {names.orders[order]: wall.orders[["start", "end"]][order].tolist() for order in np.flatnonzero(served)}
    served[: len(released)] = True
    used = np.unique(wall.line_position[served[problem.line_order]]).tolist()
    _keep(warehouse, name, [names.pods[pods[position]] for position in used if position >= len(called)], stays)


def _set_prices(warehouse: Warehouse, station: Station, wall: Wall, problem: Problem, orders: list[Order]) -> None:
    wall.pod_discount[:] = _DISCOUNT
    if problem.pod_move:  # a far pod holds up all that follow it for longer
        wall.pod_discount[:-1] **= problem.visit_cost / problem.pod_move
    wall.positions["room"] = max(1, station.slots - _SPARE_SLOTS)
    price_list = prices.ROLLING_WAVE if warehouse.head.is_holding else prices.ROLLING
    own = prices.Prices(warehouse, orders, problem, price_list)
    # Age counts for each line on the wall, so that even an order of hundreds gets its pods.
    wall.orders["line_price"] = own.line + own.age + problem.pod_move * _WALL_LINE_PRICE
    wall.orders["price"] = own.order
    wall.orders["price"][: wall.released] = problem.pod_move * _SLOT_PRICE + own.last_chance[: wall.released]
    rivals = {other.station for other in warehouse.walls.stations() if other.is_open and other.refill == "rolling"}
    rivals.discard(station.station)
    wall.orders["rival"] = [
        _DISCOUNT ** (1 + (order.planned_end or 0)) * (order.planned_station in rivals) for order in orders
    ]


def _note_open_picks(warehouse: Warehouse, wall: Wall, names: Names, called: list[Move]) -> None:
    orders = {order_id: number for number, order_id in enumerate(names.orders[: wall.released])}
    skus = {sku: number for number, sku in enumerate(names.skus)}
    for position, move in enumerate(called):
        for pick in warehouse.moves.picks_of(move.move):
            wall.orders["held_to"][orders[pick.order_id]] = position
            if pick.sku in skus:
                wall.skus["picked_already"][skus[pick.sku]] |= 1 << position


def _keep(warehouse: Warehouse, station: str, pods: list[str], stays: dict[str, tuple[int, int]]) -> None:
    old = warehouse.plan.calls_of(station)
    for position in sorted(old.keys() | range(len(pods))):
        pod = pods[position] if position < len(pods) else None
        if old.get(position) != pod:
            warehouse.save(PlannedCall(station, position, pod))
    for order_id in sorted(warehouse.plan.orders_for(station).keys() | stays.keys()):
        start, end = stays.get(order_id, (None, None))
        order = warehouse.orders[order_id]
        planned = order._replace(planned_station=None if end is None else station, planned_start=start, planned_end=end)
        if planned != order:
            warehouse.save(planned)
