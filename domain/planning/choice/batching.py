"""Choosing the next batch for an empty wall."""

from typing import NamedTuple

import numpy as np

from podwave.domain.planning.choice import distances, front_search, prices
from podwave.domain.planning.choice.stock_in_sight import holders_for
from podwave.domain.planning.choice.window import Window, demand_of
from podwave.domain.planning.urgency import Urgency
from podwave.domain.solvers import planners
from podwave.domain.solvers.kernels.cover import cover_batches
from podwave.domain.solvers.kernels.random_numbers import stream
from podwave.domain.solvers.problem import Names, Problem, Solution, cost_by_batch, encode
from podwave.domain.state.records import Station
from podwave.domain.state.warehouse import Warehouse


class Choice(NamedTuple):
    """The orders' lines have also been told which pods are to serve them."""

    orders: list[str]
    cost: float


def from_the_plan(
    warehouse: Warehouse, station: Station, urgency: Urgency, window: Window, room: int, effort: int
) -> Choice:
    problem, names, present = _problem(warehouse, station, window, room)
    # Slots are left empty only rather than take orders that could wait.
    could_wait = (urgency.tier(order).is_young and order.priority <= 0 for order in window.choice)
    is_patient = urgency.is_patient and all(could_wait)
    if is_patient:
        price = prices.of_held_orders(warehouse, urgency, window.orders, problem)
    else:
        price = prices.for_a_batch(warehouse, urgency, window.orders, problem)
    solution = front_search.improve(
        warehouse, window, problem, names, present, price, effort, may_leave_slots=is_patient
    )
    for order, batch in zip(window.orders, solution.order_batch.tolist(), strict=True):
        if batch and batch != order.planned_batch:
            warehouse.save(order._replace(planned_batch=batch))
    return _choice(warehouse, problem, names, solution, np.full(len(names.orders), True))


def afresh(warehouse: Warehouse, station: Station, window: Window, room: int) -> Choice:
    problem, names, _ = _problem(warehouse, station, window, room)
    solution = _plan_afresh(
        warehouse, problem, len(window.forced), stream(warehouse.rules.seed, warehouse.head.batches)
    )
    return _choice(warehouse, problem, names, solution, solution.order_batch == 0)


def _problem(warehouse: Warehouse, station: Station, window: Window, room: int) -> tuple[Problem, Names, list[int]]:
    """With the pods that are at the station."""
    demand = demand_of(warehouse, window.orders)
    here = [move.pod for move in warehouse.moves.picking_at(station.station) if not move.is_leaving]
    lines = (line for order in demand for line in warehouse.orders.lines_by_sku(order).values())
    preferred = {line.planned_pod for line in lines if line.planned_pod}.union(here)
    problem, names = encode(demand, holders_for(warehouse, demand, None, preferred), room, warehouse.rules.costs)
    present = [names.pods.index(pod) for pod in here if pod in names.pods]
    return distances.priced(warehouse, problem, names, station), names, present


def _plan_afresh(warehouse: Warehouse, problem: Problem, forced: int, seed: int) -> Solution:
    """Batch 0 is the planner's batch with the fewest pods a line, with the forced orders put in first."""
    rules = warehouse.rules
    options = planners.Options(seed=seed, runs=rules.runs, effort=rules.effort)
    solution = planners.find(rules.planner)(problem, options, planners.Watch())
    visits = cost_by_batch(problem._replace(pick_line=0.0), solution)
    pods_a_line = visits / np.bincount(solution.order_batch[problem.line_order])
    if rules.planner == "fcfs":
        pods_a_line[:] = 0
    order_batch = solution.order_batch
    turn = np.lexsort((order_batch, pods_a_line[order_batch], np.arange(len(order_batch)) >= forced))
    first = np.isin(np.arange(len(order_batch)), turn[: problem.capacity])
    if np.array_equal(first, order_batch == order_batch[turn[0]]):
        return solution._replace(order_batch=np.where(first, 0, order_batch + 1))
    return cover_batches(problem, np.where(first, 0, order_batch + 1), seed)


def _choice(warehouse: Warehouse, problem: Problem, names: Names, solution: Solution, to_note: np.ndarray) -> Choice:
    planned = {}
    for take in np.argsort(solution.take_quantity, kind="stable").tolist():  # a line's largest take wins
        planned[int(solution.take_line[take])] = names.pods[problem.holding_pod[solution.take_holding[take]]]
    for number, pod in sorted(planned.items()):
        order = problem.line_order[number]
        line = warehouse.orders.lines_by_sku(names.orders[order])[names.skus[problem.line_sku[number]]]
        if to_note[order] and line.planned_pod != pod:
            warehouse.save(line._replace(planned_pod=pod))
    chosen = [names.orders[order] for order in np.flatnonzero(solution.order_batch == 0)]
    return Choice(chosen, float(cost_by_batch(problem, solution)[0]))
