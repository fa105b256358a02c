"""What it is worth to get a pending order done now: about what it would cost to do later.

Without prices a planner takes the easy orders first, until the backlog holds only awkward ones.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from podwave.domain.contract.times import to_us
from podwave.domain.solvers.problem import Array, Problem, count_orders
from podwave.domain.state.records import Order
from podwave.domain.state.warehouse import Warehouse

_WARNING_SHARE = 1 / 6  # of --max-wait: this long before its deadline an order's price starts to rise


class PriceList(NamedTuple):
    """In pod moves. Beside these, a line is worth about its pick line."""

    line: float
    lone_line: float  # more, divided among the lines that want the same SKU
    age: float  # for an order of the mean age
    seat: float = 0  # for any order, so that walls are filled


BATCH = PriceList(line=0.22, lone_line=0.25, age=0.06, seat=0.7)
ROLLING = PriceList(line=0.3, lone_line=0.1, age=0.12)


def of_lines(warehouse: Warehouse, orders: Sequence[Order], problem: Problem, price_list: PriceList) -> Array:
    """By order, the price of one line. It reaches a pod move more at the deadline, so that the order goes before."""
    left_us = np.array([warehouse.backlog.deadline_us(order) - warehouse.now_us for order in orders], float)
    urgency = np.clip(1 - left_us / (to_us(_WARNING_SHARE * warehouse.rules.max_wait_s) + 1), 0, 1)
    prices: Array = problem.pick_line + problem.pod_move * (price_list.line + urgency)
    return prices


def ages(warehouse: Warehouse, orders: Sequence[Order]) -> Array:
    """Counted in later orders and relative to the mean, so the same at any pace."""
    later = np.array([warehouse.head.orders - order.serial + 1 for order in orders], float)
    later /= later.mean()
    return later


def of_orders(warehouse: Warehouse, orders: Sequence[Order], problem: Problem, price_list: PriceList) -> Array:
    loneliness = 1 / np.diff(problem.demand_start)[problem.line_sku]
    extra = price_list.lone_line * np.bincount(problem.line_order, loneliness, count_orders(problem))
    extra += price_list.age * ages(warehouse, orders) + price_list.seat
    prices: Array = (
        np.diff(problem.order_start) * of_lines(warehouse, orders, problem, price_list) + problem.pod_move * extra
    )
    return prices
