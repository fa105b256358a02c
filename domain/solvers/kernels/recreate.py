"""Putting orders and lines back into the plan: greedily, with a little noise.

An order goes to the batch whose pods would save it most, and each line then takes from the cheapest holding. It relies
on the caller to count the lines that are out in `Scratch.wanted`, so that a new pod is chosen for all of them.
"""

import math
from typing import NamedTuple

import numpy as np

from podwave.domain.solvers.kernels.assignment import (
    FRONT,
    NONE,
    Assignment,
    add_take,
    fields,
    find_visit,
    move_cost,
    picks_from,
)
from podwave.domain.solvers.kernels.jit import inline
from podwave.domain.solvers.kernels.random_numbers import between, uniform
from podwave.domain.solvers.problem import Array, Problem

_BID = fields(saving=np.float64, line_saving=np.float64, line=np.int32)

# In pod moves.
_BATCH_NOISE, _NEW_POD_NOISE, _VISIT_NOISE = 0.05, 0.2, 0.02
_FULL_BATCH = 0.8  # steers orders to emptier batches, which keeps seats free where they are worth most
_NEW_POD = 0.8  # less than one, since other lines may share it
_SPLIT = 0.3
# What a line adds to the interest in a pod that holds its SKU: while it is out, and further while in hand.
OUT, _IN_HAND = 2, 3


class Scratch(NamedTuple):
    wanted: Array  # by SKU: how much the lines that are out count toward a pod that holds it
    bids: Array  # by batch: what its pods would save the order in hand
    bidders: Array
    lines: Array  # those in hand


def new_scratch(problem: Problem, assignment: Assignment) -> Scratch:
    bids = np.zeros(len(assignment.batches), _BID)
    bids["line"] = NONE
    wanted = np.zeros(len(problem.sku_start), np.int32)
    return Scratch(wanted, bids, np.zeros(len(bids), np.int32), np.zeros(len(problem.line_sku), np.int32))


@inline
def best_batch(
    problem: Problem, assignment: Assignment, scratch: Scratch, rng: Array, order: int, fallback: int
) -> int:
    """The batch with room where the order seems cheapest. `fallback` has room."""
    bidders = _collect_bids(problem, assignment, scratch, order)
    bidders = _invite(scratch, bidders, fallback)
    bidders = _invite(scratch, bidders, between(rng, 0, len(assignment.batches)))
    if assignment.orders[order].price:
        bidders = _invite(scratch, bidders, FRONT)
    alone = (problem.order_start[order + 1] - problem.order_start[order]) * _line_alone(problem)
    best, best_cost = fallback, math.inf
    for position in range(bidders):
        batch = scratch.bidders[position]
        bid = scratch.bids[batch]
        bias = _BATCH_NOISE * uniform(rng) + _FULL_BATCH * assignment.batches[batch].size / problem.capacity
        cost = assignment.batches[batch].weight * (alone - bid.saving) + problem.pod_move * bias
        cost += assignment.orders[order].price * (batch != FRONT)
        bid.saving, bid.line = 0.0, NONE
        if cost < best_cost and assignment.batches[batch].size < problem.capacity:
            best, best_cost = batch, cost
    return best


@inline
def _line_alone(problem: Problem) -> float:
    return problem.pod_move * _NEW_POD + problem.pick_line


@inline
def _invite(scratch: Scratch, bidders: int, batch: int) -> int:
    if scratch.bids[batch].line != NONE:
        return bidders
    scratch.bids[batch].line = 0
    scratch.bidders[bidders] = batch
    return bidders + 1


@inline
def _collect_bids(problem: Problem, assignment: Assignment, scratch: Scratch, order: int) -> int:
    bidders = 0
    for line in range(problem.order_start[order], problem.order_start[order + 1]):
        sku = problem.line_sku[line]
        for holding in range(problem.sku_start[sku], problem.sku_start[sku + 1]):
            if assignment.stock[holding] < problem.line_quantity[line]:
                continue
            visit = assignment.first_visit[problem.holding_pod[holding]]
            while visit != NONE:
                batch = assignment.visits[visit].batch
                if assignment.batches[batch].size < problem.capacity:
                    bid = scratch.bids[batch]
                    if bid.line == NONE:
                        scratch.bidders[bidders] = batch
                        bidders += 1
                    if bid.line != line:
                        bid.line, bid.line_saving = line, 0.0
                    saving = _line_alone(problem) - problem.pick_line * (not picks_from(assignment, visit, holding))
                    if saving > bid.line_saving:
                        bid.saving += saving - bid.line_saving
                        bid.line_saving = saving
                visit = assignment.visits[visit].of_pod
    return bidders


@inline
def cover_lines(
    problem: Problem, assignment: Assignment, scratch: Scratch, rng: Array, count: int, bound: float
) -> None:
    """Find stock for the lines in hand, first for those that need no new pod. Gives up once past `bound`."""
    for position in range(count):
        other = between(rng, 0, position + 1)
        scratch.lines[position], scratch.lines[other] = scratch.lines[other], scratch.lines[position]
        scratch.wanted[problem.line_sku[scratch.lines[other]]] += _IN_HAND
    for may_call in range(2):
        for position in range(count):
            line = scratch.lines[position]
            if assignment.first_take[line] != NONE:
                continue
            sku, needed = problem.line_sku[line], problem.line_quantity[line]
            while needed and assignment.totals[0].cost <= bound:
                holding = _best_holding(problem, assignment, scratch, rng, line, needed, may_call)
                if holding == NONE:
                    break
                if assignment.totals[0].free_take == NONE:  # lines are split so finely that the pool has run out
                    assignment.totals[0].cost = math.inf
                    return
                quantity = min(needed, assignment.stock[holding])
                add_take(problem, assignment, line, holding, quantity)
                needed -= quantity
            if may_call or not needed:
                scratch.wanted[sku] -= _IN_HAND + OUT


@inline
def _best_holding(
    problem: Problem, assignment: Assignment, scratch: Scratch, rng: Array, line: int, needed: int, may_call: int
) -> int:
    batch, sku = assignment.orders[problem.line_order[line]].batch, problem.line_sku[line]
    best, best_cost = NONE, math.inf
    for holding in range(problem.sku_start[sku], problem.sku_start[sku + 1]):
        stock, pod = assignment.stock[holding], problem.holding_pod[holding]
        if stock == 0 or (stock < needed and not may_call):
            continue
        visit = find_visit(assignment, pod, batch)
        if visit != NONE:
            cost = problem.pick_line * (not picks_from(assignment, visit, holding))
            cost += problem.pod_move * _VISIT_NOISE * (uniform(rng) + 1 / assignment.visits[visit].takes)
        elif may_call:
            others = _interest(problem, assignment, scratch, pod) - scratch.wanted[sku]
            cost = problem.pick_line + move_cost(problem, pod, batch) * (
                1 / (1 + others / (OUT + _IN_HAND)) + _NEW_POD_NOISE * uniform(rng)
            )
        else:
            continue
        if stock < needed:
            cost += (problem.pick_line + problem.pod_move * _SPLIT) * (2 - stock / needed)
        if cost < best_cost:
            best, best_cost = holding, cost
    return best


@inline
def _interest(problem: Problem, assignment: Assignment, scratch: Scratch, pod: int) -> int:
    interest = 0
    for position in range(problem.pod_start[pod], problem.pod_start[pod + 1]):
        holding = problem.pod_holdings[position]
        interest += scratch.wanted[problem.holding_sku[holding]] * (assignment.stock[holding] > 0)
    return interest
