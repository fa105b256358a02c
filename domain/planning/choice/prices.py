"""What it is worth to finish an order now: about what it would cost to do later, and the risk that it is then late.

Without prices a planner takes the easy orders first, until the backlog holds only awkward ones.
"""

from collections.abc import Sequence
from statistics import median_low
from typing import NamedTuple

import numpy as np

from podwave.domain.contract.times import to_us
from podwave.domain.planning.forecast import pace
from podwave.domain.planning.turns import Turns
from podwave.domain.solvers.kernels.rows.sequence_worth import risk
from podwave.domain.solvers.problem import Array, Problem, count_orders
from podwave.domain.state.records import Order, Station
from podwave.domain.state.warehouse import Warehouse

# Of equal orders that cannot all be on time, a plan leaves out those of which the WMS has been warned.
_AT_RISK_SHARE = 0.98


class Lateness(NamedTuple):
    """As arrays by order. Times are counted in `warning_s`."""

    price: float  # of a late order
    time_left: Array  # until its deadline
    risk_later: Array  # of being late, if this plan leaves it out

    def saved(self, delay: Array) -> Array:
        """By finishing each order after this delay."""
        saved: Array = self.price * np.maximum(0, self.risk_later - risk(self.time_left - delay))
        return saved


def in_warnings(warehouse: Warehouse, times_us: Sequence[float] | Array | float) -> Array:
    times: Array = np.asarray(times_us, float) / to_us(warehouse.tuning.warning_s)
    return times


def of_lateness(
    warehouse: Warehouse, turns: Turns, orders: Sequence[Order], problem: Problem, plan_us: float
) -> Lateness:
    """The plan lasts for `plan_us`. Each order has one price, so when not all can be on time, small ones go first."""
    # An order that is expected to be only just late may well make it, and is not given up.
    start_us = warehouse.now_us - to_us(warehouse.tuning.warning_s) // 2
    left = in_warnings(warehouse, [turns.forecast.deadline_us(order) - start_us for order in orders])
    spare_later = in_warnings(warehouse, [turns.forecast.slack_us(order) - plan_us for order in orders])
    ties = np.array([_AT_RISK_SHARE if order.is_at_risk else 1 for order in orders])
    return Lateness(warehouse.tuning.late_moves * problem.pod_move, left, ties * risk(spare_later))


def of_lines(
    warehouse: Warehouse, turns: Turns, station: Station, orders: Sequence[Order], problem: Problem, line_moves: float
) -> Array:
    """By order: a line is worth its pick line and `line_moves`, and more as the order's time runs out.

    Prices are relative. When most orders have waited too long, a line is worth no more than on any other day.
    """
    wall_us = pace.wall_us(warehouse, station)
    limits_us = [min(turns.wait_ends_us(order) - wall_us, turns.forecast.deadline_us(order)) for order in orders]
    spare = in_warnings(warehouse, limits_us) - in_warnings(warehouse, warehouse.now_us)
    weights = 1 + warehouse.tuning.urgency * (risk(spare) + np.log1p(np.maximum(0, -spare)))
    prices: Array = problem.pick_line + problem.pod_move * line_moves * weights / median_low(weights)
    return prices


def of_orders(warehouse: Warehouse, orders: Sequence[Order], problem: Problem, line: Array) -> Array:
    """From the price of each order's lines."""
    tuning = warehouse.tuning
    # Age counts for little where the backlog turns over quickly, since those orders are in no danger of being left.
    waited_us = np.array([warehouse.head.open_clock_us - order.waiting_from_us for order in orders], float)
    limit_s = warehouse.rules.patience_s if warehouse.schedule.is_working_off else warehouse.rules.max_wait_s
    ages = np.minimum(1, waited_us / max(1, to_us(limit_s))) ** 2
    extras = problem.pod_move * tuning.age_moves * ages + tuning.remote_share * _detours(problem)
    prices: Array = np.diff(problem.order_start) * line + extras
    return prices


def of_a_slot(warehouse: Warehouse, problem: Problem) -> Array:
    """What an order is worth to a batch beyond its lines. It fills a slot, and may have a SKU that few others want."""
    tuning = warehouse.tuning
    loneliness = np.bincount(problem.line_order, 1 / np.diff(problem.demand_start)[problem.line_sku])
    prices: Array = problem.pod_move * (tuning.slot_moves + tuning.lone_line_moves * loneliness)
    return prices


def _detours(problem: Problem) -> Array:
    """An order whose pods are all far will cost more later too. Without this it would be left to the last."""
    nearest = np.full(len(problem.sku_start), problem.later_move_cost.max(initial=0))
    np.minimum.at(nearest, problem.holding_sku, problem.later_move_cost[problem.holding_pod])
    return np.bincount(problem.line_order, nearest[problem.line_sku] - problem.pod_move, count_orders(problem))


def of_held_orders(warehouse: Warehouse, turns: Turns, orders: Sequence[Order], problem: Problem) -> Array:
    """Each line's expected share of a later move and pick line. The longer it can wait, the more will share them."""
    tuning = warehouse.tuning
    left_us = np.array([turns.urgent_from_us(order) - warehouse.now_us for order in orders])
    left = np.clip(left_us / to_us(warehouse.rules.patience_s), 0, 1)
    sku_lines = np.diff(problem.demand_start)
    pod_lines = np.bincount(problem.holding_pod, sku_lines[problem.holding_sku])
    best_pod_lines = np.ones(len(sku_lines))
    np.maximum.at(best_pod_lines, problem.holding_sku, pod_lines[problem.holding_pod])
    growth = 1 + tuning.orders_to_come * left[problem.line_order]
    line = problem.pick_line / (1 + tuning.sku_sharing * (sku_lines[problem.line_sku] * growth - 1))
    line += problem.pod_move / (1 + tuning.pod_sharing * (best_pod_lines[problem.line_sku] * growth - 1))
    prices: Array = np.bincount(problem.line_order, line, count_orders(problem))
    return prices
