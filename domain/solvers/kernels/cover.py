"""Choosing pods for a batch and drawing its stock: step 2 of the paper's greedy.

Batches are filled one after another from one stock, which must cover all the orders. Nothing is cleared between
batches: an entry counts only if it is marked with the number of the open one.
"""

from typing import NamedTuple

import numpy as np

from podwave.domain.solvers.kernels.jit import inline, kernel
from podwave.domain.solvers.kernels.random_numbers import draw
from podwave.domain.solvers.problem import Array, Problem, Solution

_COUNTS = np.dtype([(name, np.int64) for name in ("batch", "takes", "moves", "pick_lines", "skus", "needs")])


class Cover(NamedTuple):
    """The stock, and the batch being filled. An `x_batch` entry is the last batch for which it held."""

    counts: Array
    stock: Array  # by holding
    holding_picked_batch: Array
    pod_chosen_batch: Array
    pod_visited_batch: Array
    pod_score: Array
    sku_listed_batch: Array
    skus: Array  # those that the batch's pods hold
    in_reach: Array  # by SKU: units left in the batch's pods
    need: Array  # by SKU: units asked for and not yet drawn
    needs: Array  # the SKUs with a need
    wanting: Array  # by SKU: orders not yet in a batch
    take_line: Array
    take_holding: Array
    take_quantity: Array


def new_cover(problem: Problem) -> Cover:
    holdings, pods, skus = len(problem.holding_pod), len(problem.pod_start), len(problem.sku_start)
    takes = len(problem.line_sku) + holdings  # every take finishes a line or empties a holding
    return Cover(
        counts=np.zeros(1, _COUNTS),
        stock=np.zeros(holdings, np.int64),
        holding_picked_batch=np.zeros(holdings, np.int32),
        pod_chosen_batch=np.zeros(pods, np.int32),
        pod_visited_batch=np.zeros(pods, np.int32),
        pod_score=np.zeros(pods, np.int64),
        sku_listed_batch=np.zeros(skus, np.int32),
        skus=np.zeros(skus, np.int32),
        in_reach=np.zeros(skus, np.int64),
        need=np.zeros(skus, np.int64),
        needs=np.zeros(skus, np.int32),
        wanting=np.zeros(skus, np.int32),
        take_line=np.zeros(takes, np.int32),
        take_holding=np.zeros(takes, np.int32),
        take_quantity=np.zeros(takes, np.int64),
    )


def solution_of(cover: Cover, order_batch: Array) -> Solution:
    takes = cover.counts[0]["takes"]
    columns = (cover.take_line, cover.take_holding, cover.take_quantity)
    line, holding, quantity = (column[:takes].copy() for column in columns)
    return Solution(order_batch.copy(), line, holding, quantity)


def cover_batches(problem: Problem, order_batch: Array, key: int) -> Solution:
    """Choose the pods for batches that are already formed, in the order of their numbers."""
    cover = new_cover(problem)
    orders = np.argsort(order_batch, kind="stable").astype(np.int32)
    _cover_batches(problem, cover, orders, order_batch.astype(np.int32), key)
    return solution_of(cover, order_batch.astype(np.int32))


def draw_batch(problem: Problem, orders: Array, stock: Array) -> tuple[Array, Array, Array]:
    """The takes of one batch from `stock`, which is by holding and must cover it."""
    cover = new_cover(problem)
    cover.stock[:], cover.holding_picked_batch[:] = stock, -1
    _draw_batch(problem, cover, orders)
    takes = cover.counts[0]["takes"]
    return cover.take_line[:takes], cover.take_holding[:takes], cover.take_quantity[:takes]


@kernel
def _draw_batch(problem: Problem, cover: Cover, orders: Array) -> None:
    for order in orders:
        draw_order(problem, cover, order)


@kernel
def _cover_batches(problem: Problem, cover: Cover, orders: Array, order_batch: Array, key: int) -> None:
    restock(problem, cover)
    start = 0
    while start < len(orders):
        open_batch(cover)
        end = start
        while end < len(orders) and order_batch[orders[end]] == order_batch[orders[start]]:
            ask_for(problem, cover, orders[end])
            end += 1
        choose_pods(problem, cover, key)
        for position in range(start, end):
            draw_order(problem, cover, orders[position])
        start = end


@inline
def restock(problem: Problem, cover: Cover) -> None:
    counts = cover.counts[0]
    counts.batch = -1
    counts.takes = counts.moves = counts.pick_lines = 0
    for holding in range(len(cover.stock)):
        cover.stock[holding] = problem.holding_quantity[holding]
        cover.holding_picked_batch[holding] = -1
    for pod in range(len(cover.pod_score)):
        cover.pod_chosen_batch[pod] = cover.pod_visited_batch[pod] = -1
    for sku in range(len(problem.demand_start) - 1):
        cover.sku_listed_batch[sku] = -1
        cover.wanting[sku] = problem.demand_start[sku + 1] - problem.demand_start[sku]


@inline
def open_batch(cover: Cover) -> None:
    counts = cover.counts[0]
    for position in range(counts.skus):
        cover.in_reach[cover.skus[position]] = 0
    counts.skus = 0
    counts.batch += 1


@inline
def ask_for(problem: Problem, cover: Cover, order: int) -> None:
    counts = cover.counts[0]
    for line in range(problem.order_start[order], problem.order_start[order + 1]):
        sku = problem.line_sku[line]
        if cover.need[sku] == 0:
            cover.needs[counts.needs] = sku
            counts.needs += 1
        cover.need[sku] += problem.line_quantity[line]
        cover.wanting[sku] -= 1


@inline
def choose_pods(problem: Problem, cover: Cover, key: int) -> None:
    """Add pods until all that was asked for is in reach."""
    counts = cover.counts[0]
    while _drop_met_needs(cover):
        pod = _best_pod(problem, cover, key)
        cover.pod_chosen_batch[pod] = counts.batch
        for position in range(problem.pod_start[pod], problem.pod_start[pod + 1]):
            holding = problem.pod_holdings[position]
            sku = problem.holding_sku[holding]
            cover.in_reach[sku] += cover.stock[holding]
            if cover.sku_listed_batch[sku] != counts.batch:
                cover.sku_listed_batch[sku] = counts.batch
                cover.skus[counts.skus] = sku
                counts.skus += 1


@inline
def _drop_met_needs(cover: Cover) -> int:
    counts = cover.counts[0]
    unmet = 0
    for position in range(counts.needs):
        sku = cover.needs[position]
        if cover.need[sku] > cover.in_reach[sku]:
            cover.needs[unmet] = sku
            unmet += 1
        else:
            cover.need[sku] = 0
    counts.needs = unmet
    return unmet


@inline
def _best_pod(problem: Problem, cover: Cover, key: int) -> int:
    """The pod that meets the most unmet SKUs in full for its cost; if none meets any, the one with some of the most."""
    counts = cover.counts[0]
    in_full = 1 << 32
    for position in range(counts.needs):
        sku = cover.needs[position]
        for holding in range(problem.sku_start[sku], problem.sku_start[sku + 1]):
            if cover.stock[holding] and cover.pod_chosen_batch[problem.holding_pod[holding]] != counts.batch:
                meets = cover.in_reach[sku] + cover.stock[holding] >= cover.need[sku]
                cover.pod_score[problem.holding_pod[holding]] += in_full if meets else 1

    best, best_rank = -1, (0.0, 0, 0)
    for position in range(counts.needs):
        sku = cover.needs[position]
        for holding in range(problem.sku_start[sku], problem.sku_start[sku + 1]):
            pod = problem.holding_pod[holding]
            score, cover.pod_score[pod] = cover.pod_score[pod], 0
            if score >= in_full:
                score -= score % in_full
            worth = score / max(problem.move_cost[pod], 1e-9)
            if score and worth >= best_rank[0]:
                rank = (worth, _wanted_skus(problem, cover, pod), draw(key, pod))
                if rank > best_rank:
                    best, best_rank = pod, rank
    return best


@inline
def _wanted_skus(problem: Problem, cover: Cover, pod: int) -> int:
    wanted = 0
    for position in range(problem.pod_start[pod], problem.pod_start[pod + 1]):
        holding = problem.pod_holdings[position]
        wanted += cover.stock[holding] > 0 and cover.wanting[problem.holding_sku[holding]] > 0
    return wanted


@inline
def draw_order(problem: Problem, cover: Cover, order: int) -> None:
    counts = cover.counts[0]
    for line in range(problem.order_start[order], problem.order_start[order + 1]):
        sku, wanted = problem.line_sku[line], problem.line_quantity[line]
        cover.in_reach[sku] -= wanted
        while wanted:
            holding = _best_holding(problem, cover, sku, wanted)
            quantity = min(wanted, cover.stock[holding])
            wanted -= quantity
            cover.stock[holding] -= quantity
            counts.pick_lines += cover.holding_picked_batch[holding] != counts.batch
            counts.moves += cover.pod_visited_batch[problem.holding_pod[holding]] != counts.batch
            cover.holding_picked_batch[holding] = cover.pod_visited_batch[problem.holding_pod[holding]] = counts.batch
            cover.take_line[counts.takes] = line
            cover.take_holding[counts.takes] = holding
            cover.take_quantity[counts.takes] = quantity
            counts.takes += 1


@inline
def _best_holding(problem: Problem, cover: Cover, sku: int, wanted: int) -> int:
    """Among the batch's pods: one that has it all, then one picked from already, then the fullest."""
    batch = cover.counts[0].batch
    best, best_rank = -1, (0, 0, 0)
    for holding in range(problem.sku_start[sku], problem.sku_start[sku + 1]):
        stock = cover.stock[holding]
        if stock and cover.pod_chosen_batch[problem.holding_pod[holding]] == batch:
            rank = (int(stock >= wanted), int(cover.holding_picked_batch[holding] == batch), stock)
            if rank > best_rank:
                best, best_rank = holding, rank
    return best
