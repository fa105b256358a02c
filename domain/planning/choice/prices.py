"""What it is worth to get a pending order done now: about what it would cost to do later.

Without prices a planner takes the easy orders first, until the backlog holds only awkward ones.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from podwave.domain.contract.times import to_us
from podwave.domain.planning.urgency import Urgency
from podwave.domain.solvers.problem import Array, Problem, count_orders
from podwave.domain.state.records import Order
from podwave.domain.state.warehouse import Warehouse


class Prices(NamedTuple):
    """Of the orders of one problem, as arrays by order."""

    order: Array  # all in all
    line: Array  # for each of its lines
    last_chance: Array


def for_a_batch(warehouse: Warehouse, urgency: Urgency, orders: Sequence[Order], problem: Problem) -> Array:
    tuning = warehouse.tuning
    own = of_orders(warehouse, urgency, orders, problem, tuning.batch_line_moves, tuning.batch_lone_line_moves)
    prices: Array = own.order + problem.pod_move * tuning.slot_moves
    return prices


def of_orders(
    warehouse: Warehouse, urgency: Urgency, orders: Sequence[Order], problem: Problem, line: float, lone_line: float
) -> Prices:
    """A line is worth its pick line and `line` moves. The lines that want one SKU share `lone_line` moves more."""
    tuning = warehouse.tuning
    pressure = np.array([_pressure(warehouse, urgency, order) for order in orders])
    line_price = problem.pick_line + problem.pod_move * (line + tuning.urgent_line_moves * pressure)
    last_chance = problem.pod_move * np.array([_last_chance(warehouse, order) for order in orders])
    loneliness = np.bincount(problem.line_order, 1 / np.diff(problem.demand_start)[problem.line_sku], len(orders))
    # Counted in later orders and relative to the mean, so the same at any pace.
    ages = np.array([warehouse.head.orders - order.serial + 1 for order in orders], float)
    extras = problem.pod_move * (lone_line * loneliness + tuning.age_moves * ages / ages.mean())
    extras += tuning.remote_share * _detours(problem)
    return Prices(np.diff(problem.order_start) * line_price + last_chance + extras, line_price, last_chance)


def _detours(problem: Problem) -> Array:
    """An order whose pods are all far will cost more later too. Without this it would be left to the last."""
    nearest = np.full(len(problem.sku_start), problem.later_visit_cost.max(initial=0))
    np.minimum.at(nearest, problem.holding_sku, problem.later_visit_cost[problem.holding_pod])
    return np.bincount(problem.line_order, nearest[problem.line_sku] - problem.pod_move, count_orders(problem))


def of_held_orders(warehouse: Warehouse, urgency: Urgency, orders: Sequence[Order], problem: Problem) -> Array:
    """Each line's expected share of a later visit and pick line. The longer it can wait, the more will share them."""
    tuning, patience_s = warehouse.tuning, warehouse.rules.patience_s
    left_us = np.array([urgency.held_until_us(order, patience_s) for order in orders]) - warehouse.now_us
    pressure = np.clip(1 - left_us / (tuning.patient_warning_share * to_us(patience_s)), 0, 1)
    sku_lines = np.diff(problem.demand_start)
    pod_lines = np.bincount(problem.holding_pod, sku_lines[problem.holding_sku])
    best_pod_lines = np.ones(len(sku_lines))
    np.maximum.at(best_pod_lines, problem.holding_sku, pod_lines[problem.holding_pod])
    growth = 1 + tuning.orders_to_come * np.maximum(0, 1 - pressure[problem.line_order])
    line = problem.pick_line / (1 + tuning.sku_sharing * (sku_lines[problem.line_sku] * growth - 1))
    line += problem.pod_move / (1 + tuning.pod_sharing * (best_pod_lines[problem.line_sku] * growth - 1))
    extra = tuning.run_out_moves * pressure + [_last_chance(warehouse, order) for order in orders]
    prices: Array = np.bincount(problem.line_order, line, count_orders(problem)) + problem.pod_move * extra
    return prices


def _pressure(warehouse: Warehouse, urgency: Urgency, order: Order) -> float:
    """From 0 to 1 as the order's time runs out. It goes on rising slowly, so that none is passed over for ever."""
    left_us, slack_us = urgency.latest_start_us(order) - warehouse.now_us, urgency.forecast.slack_us(order)
    warning_us = to_us(warehouse.tuning.warning_s)
    if left_us < 0:
        return 1 - left_us / (to_us(warehouse.rules.max_wait_s) + warning_us)
    return max(0, min(1, 1 - min(left_us, slack_us) / warning_us))


def _last_chance(warehouse: Warehouse, order: Order) -> float:
    """For each order, not each line: when not all can be on time, small ones save the most."""
    if order.due_us is None or order.due_us <= warehouse.now_us:
        return 0.0
    share = 2 - (order.due_us - warehouse.now_us) / to_us(warehouse.tuning.last_chance_s)
    return warehouse.tuning.last_chance_moves * min(1, max(0, share))
