"""Putting orders and lines back into the plan: greedily, with a little noise."""

import math
from typing import NamedTuple

import numpy as np

from podwave.domain.solvers.kernels.assignment import FRONT, NONE, Ledger, add_take, fields, find_visit, picks_from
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


class Workbench(NamedTuple):
    wanted: Array  # by SKU: how much the lines that are out count toward a pod that holds it
    bids: Array  # by batch: what its pods would save the order in hand
    bidders: Array
    lines: Array  # those in hand


def new_workbench(problem: Problem, ledger: Ledger) -> Workbench:
    bids = np.zeros(len(ledger.batches), _BID)
    bids["line"] = NONE
    wanted = np.zeros(len(problem.sku_start), np.int32)
    return Workbench(wanted, bids, np.zeros(len(bids), np.int32), np.zeros(len(problem.line_sku), np.int32))


@inline
def best_batch(problem: Problem, ledger: Ledger, bench: Workbench, dice: Array, order: int, fallback: int) -> int:
    """The batch with room where the order seems cheapest. `fallback` has room."""
    bidders = _collect_bids(problem, ledger, bench, order)
    bidders = _invite(bench, bidders, fallback)
    bidders = _invite(bench, bidders, between(dice, 0, len(ledger.batches)))
    if ledger.orders[order].price:
        bidders = _invite(bench, bidders, FRONT)
    alone = (problem.order_start[order + 1] - problem.order_start[order]) * _line_alone(problem)
    best, best_cost = fallback, math.inf
    for position in range(bidders):
        batch = bench.bidders[position]
        bid = bench.bids[batch]
        bias = _BATCH_NOISE * uniform(dice) + _FULL_BATCH * ledger.batches[batch].size / problem.capacity
        cost = ledger.batches[batch].weight * (alone - bid.saving) + problem.pod_move * bias
        cost += ledger.orders[order].price * (batch != FRONT)
        bid.saving, bid.line = 0.0, NONE
        if cost < best_cost and ledger.batches[batch].size < problem.capacity:
            best, best_cost = batch, cost
    return best


@inline
def _line_alone(problem: Problem) -> float:
    return problem.pod_move * _NEW_POD + problem.pick_line


@inline
def _invite(bench: Workbench, bidders: int, batch: int) -> int:
    if bench.bids[batch].line != NONE:
        return bidders
    bench.bids[batch].line = 0
    bench.bidders[bidders] = batch
    return bidders + 1


@inline
def _collect_bids(problem: Problem, ledger: Ledger, bench: Workbench, order: int) -> int:
    bidders = 0
    for line in range(problem.order_start[order], problem.order_start[order + 1]):
        sku = problem.line_sku[line]
        for lot in range(problem.sku_start[sku], problem.sku_start[sku + 1]):
            if ledger.stock[lot] < problem.line_quantity[line]:
                continue
            visit = ledger.first_visit[problem.lot_pod[lot]]
            while visit != NONE:
                batch = ledger.visits[visit].batch
                if ledger.batches[batch].size < problem.capacity:
                    bid = bench.bids[batch]
                    if bid.line == NONE:
                        bench.bidders[bidders] = batch
                        bidders += 1
                    if bid.line != line:
                        bid.line, bid.line_saving = line, 0.0
                    saving = _line_alone(problem) - problem.pick_line * (not picks_from(ledger, visit, lot))
                    if saving > bid.line_saving:
                        bid.saving += saving - bid.line_saving
                        bid.line_saving = saving
                visit = ledger.visits[visit].of_pod
    return bidders


@inline
def cover_lines(problem: Problem, ledger: Ledger, bench: Workbench, dice: Array, count: int, bound: float) -> None:
    """Find stock for the lines in hand, first for those that need no new pod. Gives up once past `bound`."""
    for position in range(count):
        other = between(dice, 0, position + 1)
        bench.lines[position], bench.lines[other] = bench.lines[other], bench.lines[position]
        bench.wanted[problem.line_sku[bench.lines[other]]] += _IN_HAND
    for may_call in range(2):
        for position in range(count):
            line = bench.lines[position]
            if ledger.first_take[line] != NONE:
                continue
            sku, needed = problem.line_sku[line], problem.line_quantity[line]
            while needed and ledger.totals[0].cost <= bound:
                lot = _best_lot(problem, ledger, bench, dice, line, needed, may_call)
                if lot == NONE:
                    break
                if ledger.totals[0].free_take == NONE:  # lines are split so finely that the pool has run out
                    ledger.totals[0].cost = math.inf
                    return
                quantity = min(needed, ledger.stock[lot])
                add_take(problem, ledger, line, lot, quantity)
                needed -= quantity
            if may_call or not needed:
                bench.wanted[sku] -= _IN_HAND + OUT


@inline
def _best_lot(
    problem: Problem, ledger: Ledger, bench: Workbench, dice: Array, line: int, needed: int, may_call: int
) -> int:
    batch, sku = ledger.orders[problem.line_order[line]].batch, problem.line_sku[line]
    best, best_cost = NONE, math.inf
    for lot in range(problem.sku_start[sku], problem.sku_start[sku + 1]):
        stock, pod = ledger.stock[lot], problem.lot_pod[lot]
        if stock == 0 or (stock < needed and not may_call):
            continue
        visit = find_visit(ledger, pod, batch)
        if visit != NONE:
            cost = problem.pick_line * (not picks_from(ledger, visit, lot))
            cost += problem.pod_move * _VISIT_NOISE * (uniform(dice) + 1 / ledger.visits[visit].takes)
        elif may_call:
            others = _interest(problem, ledger, bench, pod) - bench.wanted[sku]
            cost = problem.pick_line + problem.pod_move * (
                1 / (1 + others / (OUT + _IN_HAND)) + _NEW_POD_NOISE * uniform(dice)
            )
        else:
            continue
        if stock < needed:
            cost += (problem.pick_line + problem.pod_move * _SPLIT) * (2 - stock / needed)
        if cost < best_cost:
            best, best_cost = lot, cost
    return best


@inline
def _interest(problem: Problem, ledger: Ledger, bench: Workbench, pod: int) -> int:
    interest = 0
    for position in range(problem.pod_start[pod], problem.pod_start[pod + 1]):
        lot = problem.pod_lots[position]
        interest += bench.wanted[problem.lot_sku[lot]] * (ledger.stock[lot] > 0)
    return interest
