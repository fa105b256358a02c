"""Choosing the next batch for an empty wall."""

import numpy as np

from podwave.domain.planning import distances, front_search, prices
from podwave.domain.planning.window import Window, demand_of, holders_for
from podwave.domain.solvers import planners
from podwave.domain.solvers.kernels.cover import cover_batches
from podwave.domain.solvers.kernels.random_numbers import stream
from podwave.domain.solvers.problem import Names, Problem, Solution, cost_by_batch, encode
from podwave.domain.state.warehouse import Warehouse


def choose_batch(warehouse: Warehouse, station: str, window: Window, room: int, effort: int) -> tuple[list[str], float]:
    """Returns the orders and their planned cost, and notes on their lines which pods are to serve them."""
    rules = warehouse.rules
    demand = demand_of(warehouse, window.orders)
    here = [move.pod for move in warehouse.moves.picking_at(station)]
    planned = {
        line.planned_pod
        for order in demand
        for line in warehouse.orders.lines_by_sku(order).values()
        if line.planned_pod
    }
    problem, names = encode(demand, holders_for(warehouse, demand, None, planned.union(here)), room, rules.costs)
    problem = distances.priced(warehouse, problem, names, warehouse.walls.station(station))
    seed = stream(rules.seed, warehouse.head.batches)
    if rules.looks_ahead:
        present = [names.pods.index(pod) for pod in here if pod in names.pods]
        if warehouse.head.is_holding:
            price = prices.of_held_orders(warehouse, window.orders, problem)
        else:
            price = prices.Prices(warehouse, window.orders, problem, prices.BATCH).order
        solution = front_search.improve(warehouse, window, problem, names, present, price, effort, seed)
        for order, batch in zip(window.orders, solution.order_batch.tolist(), strict=True):
            if batch and batch != order.planned_batch:
                warehouse.save(order._replace(planned_batch=batch))
    else:
        solution = _plan_afresh(warehouse, problem, len(window.forced), seed)
    _note_pods(warehouse, problem, names, solution, (solution.order_batch == 0) | rules.looks_ahead)
    chosen = [names.orders[order] for order in np.flatnonzero(solution.order_batch == 0)]
    return chosen, float(cost_by_batch(problem, solution)[0])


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


def _note_pods(warehouse: Warehouse, problem: Problem, names: Names, solution: Solution, orders: np.ndarray) -> None:
    planned = {}
    for take in np.argsort(solution.take_quantity, kind="stable").tolist():  # a line's largest take wins
        planned[int(solution.take_line[take])] = names.pods[problem.holding_pod[solution.take_holding[take]]]
    for number, pod in sorted(planned.items()):
        order = problem.line_order[number]
        line = warehouse.orders.lines_by_sku(names.orders[order])[names.skus[problem.line_sku[number]]]
        if orders[order] and line.planned_pod != pod:
            warehouse.save(line._replace(planned_pod=pod))
