"""What it is worth to get a pending order done now: about what it would cost to do later.

Without prices a planner takes the easy orders first, until the backlog holds only awkward ones.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from podwave.domain.contract.times import to_us
from podwave.domain.planning.outlook import Outlook
from podwave.domain.planning.turns import Turns
from podwave.domain.solvers.problem import Array, Problem, count_orders
from podwave.domain.state.records import Order
from podwave.domain.state.warehouse import Warehouse

_WARNING_US = to_us(20 * 60)  # this long before an order's time runs out, its price starts to rise
_PATIENT_WARNING_SHARE = 0.7  # the same for an order that is held back, as a share of --patience
_REMOTE_SHARE = 0.4
_LAST_CHANCE = 2.0
_LAST_CHANCE_US = to_us(15 * 60)


class PriceList(NamedTuple):
    """In pod moves. Beside these, a line is worth about its pick line."""

    line: float
    lone_line: float  # more, divided among the lines that want the same SKU
    age: float  # for an order of the mean age
    urgent_line: float  # more, once the order's time has run out
    slot: float = 0  # for any order, so that walls are filled


BATCH = PriceList(line=0.22, lone_line=0.25, age=0.06, urgent_line=1.0, slot=0.7)
ROLLING = PriceList(line=0.3, lone_line=0.1, age=0.12, urgent_line=1.0)
ROLLING_WAVE = PriceList(line=0.2, lone_line=0.3, age=0.3, urgent_line=0.1)

# For orders that batch stations hold back.
_ORDERS_TO_COME = 2  # for each that waits now, over a whole patience
_POD_SHARING, _SKU_SHARING = 0.15, 0.3  # the chance that another line ends up in the same batch
_RUN_OUT_PRICE = 0.4  # in pod moves


class Prices:
    """Of the orders of one problem, as arrays by order."""

    def __init__(self, warehouse: Warehouse, orders: Sequence[Order], problem: Problem, price_list: PriceList) -> None:
        # Counted in later orders and relative to the mean, so the same at any pace.
        ages = np.array([warehouse.head.orders - order.serial + 1 for order in orders], float)
        self.age: Array = problem.pod_move * price_list.age * ages / ages.mean()
        urgency = _urgencies(warehouse, orders)
        self.line: Array = problem.pick_line + problem.pod_move * (price_list.line + price_list.urgent_line * urgency)
        self.last_chance: Array = problem.pod_move * np.array([_last_chance(warehouse, order) for order in orders])
        loneliness = 1 / np.diff(problem.demand_start)[problem.line_sku]
        extra = price_list.lone_line * np.bincount(problem.line_order, loneliness, count_orders(problem))
        self.order: Array = np.diff(problem.order_start) * self.line + self.age + self.last_chance
        self.order += problem.pod_move * (extra + price_list.slot) + _remoteness(problem)


def _remoteness(problem: Problem) -> Array:
    """An order whose pods are all far will cost more later too. Without this it would be left to the last."""
    nearest = np.full(len(problem.sku_start), problem.later_visit_cost.max(initial=0))
    np.minimum.at(nearest, problem.holding_sku, problem.later_visit_cost[problem.holding_pod])
    extra = nearest[problem.line_sku] - problem.pod_move
    return _REMOTE_SHARE * np.bincount(problem.line_order, extra, count_orders(problem))


def of_held_orders(warehouse: Warehouse, orders: Sequence[Order], problem: Problem) -> Array:
    """Each line's expected share of a later visit and pick line. The longer it can wait, the more will share them."""
    urgency = _urgencies(warehouse, orders)
    sku_lines = np.diff(problem.demand_start)
    pod_lines = np.bincount(problem.holding_pod, sku_lines[problem.holding_sku])
    best_pod_lines = np.ones(len(sku_lines))
    np.maximum.at(best_pod_lines, problem.holding_sku, pod_lines[problem.holding_pod])
    growth = 1 + _ORDERS_TO_COME * np.maximum(0, 1 - urgency[problem.line_order])
    line = problem.pick_line / (1 + _SKU_SHARING * (sku_lines[problem.line_sku] * growth - 1))
    line += problem.pod_move / (1 + _POD_SHARING * (best_pod_lines[problem.line_sku] * growth - 1))
    extra = _RUN_OUT_PRICE * urgency + [_last_chance(warehouse, order) for order in orders]
    prices: Array = np.bincount(problem.line_order, line, count_orders(problem)) + problem.pod_move * extra
    return prices


def _urgencies(warehouse: Warehouse, orders: Sequence[Order]) -> Array:
    outlook, turns = Outlook(warehouse), Turns(warehouse)
    return np.array([_urgency(warehouse, outlook, turns, order) for order in orders])


def _urgency(warehouse: Warehouse, outlook: Outlook, turns: Turns, order: Order) -> float:
    """From 0 to 1 as the order's time runs out. It goes on rising slowly, so that none is passed over for ever."""
    left_us, slack_us = turns.time_left_us(order), outlook.slack_us(order)
    if left_us < 0:
        return 1 - left_us / (to_us(warehouse.rules.max_wait_s) + _WARNING_US)
    warning_us: float = _WARNING_US
    if warehouse.head.is_holding:
        patience_us = to_us(warehouse.rules.patience_s)
        warning_us = _PATIENT_WARNING_SHARE * patience_us
        left_us = min(left_us, order.ready_us + patience_us - warehouse.now_us)
    urgency = 1 - left_us / warning_us
    if slack_us is not None:
        urgency = max(urgency, 1 - slack_us / _WARNING_US)
    return min(1, max(0, urgency))


def _last_chance(warehouse: Warehouse, order: Order) -> float:
    """For each order, not each line: when not all can be on time, small ones save the most."""
    if order.due_us is None or order.due_us <= warehouse.now_us:
        return 0.0
    return _LAST_CHANCE * min(1, max(0, 2 - (order.due_us - warehouse.now_us) / _LAST_CHANCE_US))
