"""Choosing the next batch for an empty wall."""

from statistics import median_low

import numpy as np

from podwave.domain.contract.rules import Rules
from podwave.domain.planning.choice import batch_search, distances, prices
from podwave.domain.planning.choice.window import Window, demand_of, holders_for
from podwave.domain.planning.forecast import pace
from podwave.domain.planning.turns import Turns
from podwave.domain.solvers import planners
from podwave.domain.solvers.kernels.cover import cover_batches
from podwave.domain.solvers.kernels.random_numbers import stream
from podwave.domain.solvers.problem import Array, Names, Problem, Solution, cost_by_batch, encode
from podwave.domain.state.plan import Proposal, Work
from podwave.domain.state.records import Station
from podwave.domain.state.warehouse import Warehouse


def from_the_plan(
    warehouse: Warehouse, station: Station, turns: Turns, window: Window, room: int, effort: int, *, is_draft: bool
) -> Work:
    problem, names, present = _problem(warehouse, station, window, room)
    # Slots are left empty only rather than take orders that could wait.
    is_patient = turns.is_patient and not any(map(turns.is_urgent, window.choice))
    tuning, orders = warehouse.tuning, window.orders
    sizes = np.diff(problem.order_start)
    own_us = warehouse.head.travel_us + sizes * pace.line_us(warehouse, station)
    urgency = prices.of_lateness(warehouse, turns, orders, problem, 0).saved(prices.in_warnings(warehouse, own_us))
    if is_patient:
        price = prices.of_held_orders(warehouse, turns, orders, problem)
    else:
        line = prices.of_lines(warehouse, turns, station, orders, problem, tuning.batch_line_moves)
        usual = np.minimum(line, median_low(line))
        price = prices.of_orders(warehouse, orders, problem, usual) + prices.of_a_slot(warehouse, problem)
        urgency += sizes * (line - usual)
    skus = zip(problem.line_order.tolist(), problem.line_sku.tolist(), strict=True)
    lines = (warehouse.orders.lines_by_sku(names.orders[order])[names.skus[sku]] for order, sku in skus)
    last_plan = batch_search.LastPlan([order.planned.batch for order in window.orders], list(lines))
    # If no order has come for as long as a batch takes, more may never come, and then only the total matters.
    is_final = (
        not is_patient and max(order.ready_us for order in orders) + pace.wall_us(warehouse, station) < warehouse.now_us
    )
    front = batch_search.Front(price, urgency, len(window.forced), present, is_patient, is_final)
    key, serials = stream(warehouse.rules.seed, warehouse.head.batches), np.array([order.serial for order in orders])
    # Storing a new part of a large backlog holds events up, and a draft is too brief to plan much of it.
    is_front_only = is_draft and len(warehouse.backlog.queue.tickets) > warehouse.rules.window

    def work() -> Proposal:
        solution = batch_search.improve(problem, names, last_plan, front, tuning, key, effort)
        if is_front_only:
            return _proposal(problem, names, solution, solution.order_batch == 0)
        # Other stations plan other orders, so a batch is named after its oldest order.
        labels = np.full(solution.order_batch.max() + 1, serials.max())
        np.minimum.at(labels, solution.order_batch, serials)
        later = dict(zip(names.orders, labels[solution.order_batch].tolist(), strict=True))
        return _proposal(problem, names, solution, np.full(len(names.orders), True))._replace(batches=later)

    return work


def afresh(warehouse: Warehouse, station: Station, window: Window, room: int) -> Work:
    problem, names, _ = _problem(warehouse, station, window, room)
    rules, seed = warehouse.rules, stream(warehouse.rules.seed, warehouse.head.batches)

    def work() -> Proposal:
        solution = _plan_afresh(rules, problem, len(window.forced), seed)
        return _proposal(problem, names, solution, solution.order_batch == 0)

    return work


def keep(warehouse: Warehouse, proposal: Proposal) -> None:
    """Note the later batches, and the pods that are to serve each line, of the orders that are still pending."""
    for order_id, batch in proposal.batches.items():
        if (order := warehouse.backlog.get(order_id)) and order.planned.batch != batch:
            warehouse.save(order.with_plan(batch=batch))
    for (order_id, sku), pod in proposal.line_pods.items():
        if (
            warehouse.backlog.get(order_id)
            and (line := warehouse.orders.lines_by_sku(order_id)[sku]).planned_pod != pod
        ):
            warehouse.save(line._replace(planned_pod=pod))


def _problem(warehouse: Warehouse, station: Station, window: Window, room: int) -> tuple[Problem, Names, list[int]]:
    """With the pod on which the station's last batch ends."""
    demand = demand_of(warehouse, window.orders)
    here = [move.pod for move in warehouse.moves.picking_at(station.station)[-1:] if not move.is_leaving]
    lines = (line for order in demand for line in warehouse.orders.lines_by_sku(order).values())
    preferred = {line.planned_pod for line in lines if line.planned_pod}.union(here)
    problem, names = encode(demand, holders_for(warehouse, demand, None, preferred), room, warehouse.rules.costs)
    present = [names.pods.index(pod) for pod in here if pod in names.pods]
    return distances.priced(warehouse, problem, names, station), names, present


def _plan_afresh(rules: Rules, problem: Problem, forced: int, seed: int) -> Solution:
    """Batch 0 is the planner's batch with the fewest pods a line, with the forced orders put in first."""
    options = planners.Options(seed=seed, runs=rules.runs, effort=rules.effort)
    solution = planners.find(rules.planner)(problem, options, planners.Watch())
    moves = cost_by_batch(problem._replace(pick_line=0.0), solution)
    pods_a_line = moves / np.bincount(solution.order_batch[problem.line_order])
    if rules.planner == "fcfs":
        pods_a_line[:] = 0
    order_batch = solution.order_batch
    turn = np.lexsort((order_batch, pods_a_line[order_batch], np.arange(len(order_batch)) >= forced))
    first = np.isin(np.arange(len(order_batch)), turn[: problem.capacity])
    if np.array_equal(first, order_batch == order_batch[turn[0]]):
        return solution._replace(order_batch=np.where(first, 0, order_batch + 1))
    return cover_batches(problem, np.where(first, 0, order_batch + 1), seed)


def _proposal(problem: Problem, names: Names, solution: Solution, to_note: Array) -> Proposal:
    takes = np.argsort(solution.take_quantity, kind="stable")  # a line's largest take comes last, and wins
    takes = takes[to_note[problem.line_order[solution.take_line[takes]]]]
    lines, pods = solution.take_line[takes], problem.holding_pod[solution.take_holding[takes]]
    served = zip(problem.line_order[lines].tolist(), problem.line_sku[lines].tolist(), pods.tolist(), strict=True)
    return Proposal(
        release=[names.orders[order] for order in np.flatnonzero(solution.order_batch == 0)],
        cost=float(cost_by_batch(problem, solution)[0]),
        line_pods={(names.orders[order], names.skus[sku]): names.pods[pod] for order, sku, pod in served},
    )
