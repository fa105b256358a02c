"""The greedy of Zhang and Wu, which alternates between choosing orders and choosing pods (cover.py).

For each order it keeps count of the SKUs that are in reach, so a step looks only at the orders that a change touches.
Ties are broken by numbers that depend on the run's key alone, which lets any thread make any run.
"""

import math
from typing import NamedTuple

import numpy as np

from podwave.domain.solvers.kernels.cover import Cover, ask_for, choose_pods, draw_order, open_batch, restock
from podwave.domain.solvers.kernels.jit import inline, kernel
from podwave.domain.solvers.kernels.random_numbers import SPAN, draw
from podwave.domain.solvers.problem import Array, Problem, count_orders

_ORDER = np.dtype([(name, np.int32) for name in ("lines", "met", "shared", "listed_batch")])
_SKU = np.dtype([("seen_in_reach", np.int64), ("largest_line", np.int64), ("ordered_batch", np.int64)])


class Greedy(NamedTuple):
    order_batch: Array
    orders: Array  # for the open batch: how many of each order's SKUs are in reach, and how many it shares
    skus: Array
    candidates: Array  # the orders with a SKU in reach
    by_size: Array  # the orders, most SKUs first


def new_greedy(problem: Problem) -> Greedy:
    count = count_orders(problem)
    orders, skus = np.zeros(count, _ORDER), np.zeros(len(problem.sku_start), _SKU)
    orders["lines"] = np.diff(problem.order_start)
    np.maximum.at(skus["largest_line"], problem.line_sku, problem.line_quantity)
    by_size = np.argsort(-orders["lines"], kind="stable").astype(np.int32)
    return Greedy(np.zeros(count, np.int32), orders, skus, np.zeros(count, np.int32), by_size)


@kernel
def best_run(problem: Problem, cover: Cover, greedy: Greedy, key: int, first: int, end: int) -> tuple[float, int]:
    """Make the runs from `first` up to `end`. Returns the lowest cost and its run; the state is the last's."""
    best_cost, best = math.inf, first
    for run in range(first, end):
        _run(problem, cover, greedy, draw(key, run))
        counts = cover.counts[0]
        cost = problem.pod_move * counts.moves + problem.pick_line * counts.pick_lines
        if cost < best_cost:
            best_cost, best = cost, run
    return best_cost, best


@inline
def _run(problem: Problem, cover: Cover, greedy: Greedy, key: int) -> None:
    order_key, pod_key, coin_key = draw(key, 0), draw(key, 1), draw(key, 2)
    restock(problem, cover)
    for order in range(len(greedy.orders)):
        greedy.order_batch[order] = greedy.orders[order].listed_batch = -1
    for sku in range(len(greedy.skus)):
        greedy.skus[sku].ordered_batch = -1

    largest = placed = 0
    while placed < len(greedy.orders):
        while greedy.order_batch[greedy.by_size[largest]] >= 0:
            largest += 1
        open_batch(cover)
        order = _opening_order(greedy, largest, order_key)
        room, candidates = problem.capacity, 0
        while order >= 0:
            greedy.order_batch[order] = cover.counts[0].batch
            ask_for(problem, cover, order)
            choose_pods(problem, cover, pod_key)
            draw_order(problem, cover, order)
            placed += 1
            room -= 1
            if room == 0:
                break
            candidates = _update_candidates(problem, cover, greedy, order, candidates)
            order = _next_order(greedy, candidates, order_key)
            needs_pods = order >= 0 and greedy.orders[order].met < greedy.orders[order].lines
            if needs_pods and draw(coin_key, placed) >= SPAN * (1 - math.exp(-room)):
                break
        for position in range(cover.counts[0].skus):
            greedy.skus[cover.skus[position]].seen_in_reach = 0


@inline
def _opening_order(greedy: Greedy, largest: int, key: int) -> int:
    """Step 1: an order with the most SKUs."""
    lines = greedy.orders[greedy.by_size[largest]].lines
    best, best_draw = -1, -1
    for position in range(largest, len(greedy.by_size)):
        order = greedy.by_size[position]
        if greedy.orders[order].lines < lines:
            break
        if greedy.order_batch[order] < 0 and draw(key, order) > best_draw:
            best, best_draw = order, draw(key, order)
    return best


@inline
def _update_candidates(problem: Problem, cover: Cover, greedy: Greedy, added: int, candidates: int) -> int:
    """Tell the orders that want them about the SKUs whose reach changed, or that the batch now shares."""
    batch = cover.counts[0].batch
    for line in range(problem.order_start[added], problem.order_start[added + 1]):
        sku = problem.line_sku[line]
        if greedy.skus[sku].ordered_batch != batch:
            greedy.skus[sku].ordered_batch = batch
            candidates = _tell_orders(problem, greedy, sku, batch, candidates, cover.in_reach[sku], 1)
    for position in range(cover.counts[0].skus):
        sku = cover.skus[position]
        enough = greedy.skus[sku].largest_line
        if cover.wanting[sku] and min(cover.in_reach[sku], enough) != min(greedy.skus[sku].seen_in_reach, enough):
            candidates = _tell_orders(problem, greedy, sku, batch, candidates, cover.in_reach[sku], 0)
    return candidates


@inline
def _tell_orders(
    problem: Problem, greedy: Greedy, sku: int, batch: int, candidates: int, in_reach: int, shared: int
) -> int:
    before, greedy.skus[sku].seen_in_reach = greedy.skus[sku].seen_in_reach, in_reach
    for position in range(problem.demand_start[sku], problem.demand_start[sku + 1]):
        line = problem.demand_lines[position]
        order, quantity = problem.line_order[line], problem.line_quantity[line]
        if greedy.order_batch[order] >= 0:
            continue
        state = greedy.orders[order]
        if state.listed_batch != batch:
            state.listed_batch, state.met, state.shared = batch, 0, 0
            greedy.candidates[candidates] = order
            candidates += 1
        state.met += int(quantity <= in_reach) - int(quantity <= before)
        state.shared += shared
    return candidates


@inline
def _next_order(greedy: Greedy, candidates: int, key: int) -> int:
    """Step 3's order, which the pods meet whole; failing that step 4's, of which they meet the most."""
    best, best_fit, best_rank = -1, 1, (0, 0, 0)
    for position in range(candidates):
        order = greedy.candidates[position]
        state = greedy.orders[order]
        fit = state.met + (int(state.met == state.lines) << 32)
        if fit >= best_fit and greedy.order_batch[order] < 0:
            rank = (int(state.lines), int(state.shared), draw(key, order))
            if fit > best_fit or rank > best_rank:
                best, best_fit, best_rank = order, fit, rank
    return best
