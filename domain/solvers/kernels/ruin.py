"""Choosing what one step of the search takes out of the plan: related orders, or the lines of related visits."""

from typing import NamedTuple

import numpy as np

from podwave.domain.solvers.kernels.assignment import FRONT, NONE, WRITTEN_TAKE, Ledger, fields, find_visit, picks_from
from podwave.domain.solvers.kernels.jit import inline
from podwave.domain.solvers.kernels.random_numbers import between, uniform
from podwave.domain.solvers.problem import Array, Problem

MOST_ORDERS = 8
_MOST_VISITS = 6
# How a set of orders grows: by those that share a visit, by one from a batch that could serve, or else by one
# that wants what a pod holds.
_SHARING, _SERVING = 0.35, 0.45
_TRIES_FOR_A_VISIT = 4
_COUNTS = fields(orders=np.int32, lines=np.int32, takes=np.int32)


class Ruin(NamedTuple):
    """What is out of the plan, and where it was."""

    counts: Array
    orders: Array
    old_batches: Array
    lines: Array  # order by order, if whole orders are out
    old_takes: Array
    is_out: Array  # by line


def new_ruin(problem: Problem, ledger: Ledger) -> Ruin:
    lines = len(problem.line_sku)
    return Ruin(
        counts=np.zeros(1, _COUNTS),
        orders=np.zeros(MOST_ORDERS, np.int32),
        old_batches=np.zeros(MOST_ORDERS, np.int32),
        lines=np.zeros(lines, np.int32),
        old_takes=np.zeros(len(ledger.takes), WRITTEN_TAKE),
        is_out=np.zeros(lines, np.bool_),
    )


@inline
def choose_orders(problem: Problem, ledger: Ledger, ruin: Ruin, dice: Array, first: int) -> None:
    """Grow a set from one order, each time by one kind of relation to an order that is in it."""
    counts = ruin.counts[0]
    size = between(dice, 2, MOST_ORDERS)
    _list_order(problem, ledger, ruin, first)
    for _ in range(2 * size):
        if counts.orders >= size:
            break
        order = ruin.orders[between(dice, 0, counts.orders)]
        line, kind = _any_line(problem, dice, order), uniform(dice)
        if kind < _SHARING:
            take = ledger.visits[ledger.takes[ledger.first_take[line]].visit].first_take
            while take != NONE and counts.orders < MOST_ORDERS:
                _list_order(problem, ledger, ruin, ledger.takes[take].order)
                take = ledger.takes[take].of_visit
        elif kind < _SHARING + _SERVING:
            _list_order(problem, ledger, ruin, _in_a_batch_that_could_serve(problem, ledger, dice, line))
        else:
            if uniform(dice) < 0.5:
                line = _any_line(problem, dice, _any_order(ledger, dice, ledger.orders[order].batch))
            _list_order(problem, ledger, ruin, _wanting_from_the_pod_of(problem, ledger, dice, line))


@inline
def choose_visits(problem: Problem, ledger: Ledger, ruin: Ruin, dice: Array, first: int) -> None:
    """Visits of one batch whose pods could stand in for each other. Their orders stay in the batch."""
    batch = ledger.orders[first].batch
    _list_visit(ledger, ruin, ledger.takes[ledger.first_take[_any_line(problem, dice, first)]].visit)
    for _ in range(between(dice, 1, _MOST_VISITS + 1)):
        line = ruin.lines[between(dice, 0, ruin.counts[0].lines)]
        pod = problem.lot_pod[_any_lot(problem, dice, problem.line_sku[line])]
        # That pod could serve the line, and so could take over from the visit of any other line that it holds.
        for _ in range(_TRIES_FOR_A_VISIT):
            if _list_visits_for(problem, ledger, ruin, batch, _any_sku(problem, dice, pod)):
                break


@inline
def _list_visits_for(problem: Problem, ledger: Ledger, ruin: Ruin, batch: int, sku: int) -> bool:
    found = False
    for lot in range(problem.sku_start[sku], problem.sku_start[sku + 1]):
        visit = find_visit(ledger, problem.lot_pod[lot], batch)
        if visit != NONE and picks_from(ledger, visit, lot):
            _list_visit(ledger, ruin, visit)
            found = True
    return found


@inline
def first_order(ledger: Ledger, dice: Array, focus: float) -> int:
    if ledger.batches[FRONT].size and uniform(dice) < focus:
        return _any_order(ledger, dice, FRONT)
    return between(dice, 0, len(ledger.orders))


@inline
def _in_a_batch_that_could_serve(problem: Problem, ledger: Ledger, dice: Array, line: int) -> int:
    """Taking this order out makes room in a batch that calls a pod with the line's SKU."""
    own, sku = ledger.orders[problem.line_order[line]].batch, problem.line_sku[line]
    chosen, seen = NONE, 0
    for lot in range(problem.sku_start[sku], problem.sku_start[sku + 1]):
        visit = ledger.first_visit[problem.lot_pod[lot]]
        while visit != NONE:
            if ledger.visits[visit].batch != own:
                seen += 1
                if between(dice, 0, seen) == 0:
                    chosen = visit
            visit = ledger.visits[visit].of_pod
    if chosen == NONE:
        return between(dice, 0, len(ledger.orders))
    if ledger.visits[chosen].first_take == NONE:
        return int(problem.line_order[line])
    if uniform(dice) < 0.5:
        return int(ledger.takes[ledger.visits[chosen].first_take].order)
    return _any_order(ledger, dice, ledger.visits[chosen].batch)


@inline
def _wanting_from_the_pod_of(problem: Problem, ledger: Ledger, dice: Array, line: int) -> int:
    pod = problem.lot_pod[ledger.takes[ledger.first_take[line]].lot]
    return int(problem.line_order[any_line_for(problem, dice, pod)])


@inline
def any_line_for(problem: Problem, dice: Array, pod: int) -> int:
    """A line that the pod could serve."""
    sku = _any_sku(problem, dice, pod)
    return int(problem.demand_lines[between(dice, problem.demand_start[sku], problem.demand_start[sku + 1])])


@inline
def _any_order(ledger: Ledger, dice: Array, batch: int) -> int:
    return int(ledger.seats[batch, between(dice, 0, ledger.batches[batch].size)])


@inline
def _any_line(problem: Problem, dice: Array, order: int) -> int:
    return between(dice, problem.order_start[order], problem.order_start[order + 1])


@inline
def _any_lot(problem: Problem, dice: Array, sku: int) -> int:
    return between(dice, problem.sku_start[sku], problem.sku_start[sku + 1])


@inline
def _any_sku(problem: Problem, dice: Array, pod: int) -> int:
    return int(problem.lot_sku[problem.pod_lots[between(dice, problem.pod_start[pod], problem.pod_start[pod + 1])]])


@inline
def list_unplaced(problem: Problem, ledger: Ledger, ruin: Ruin, order: int) -> None:
    """The order if it has no batch, or else those of its lines that have no stock yet."""
    if ledger.orders[order].batch == NONE:
        _list_order(problem, ledger, ruin, order)
    for line in range(problem.order_start[order], problem.order_start[order + 1]):
        if ledger.first_take[line] == NONE and not ruin.is_out[line]:
            _list_line(ruin, line)


@inline
def _list_order(problem: Problem, ledger: Ledger, ruin: Ruin, order: int) -> None:
    counts = ruin.counts[0]
    if not ruin.is_out[problem.order_start[order]]:
        ruin.orders[counts.orders], ruin.old_batches[counts.orders] = order, ledger.orders[order].batch
        counts.orders += 1
        for line in range(problem.order_start[order], problem.order_start[order + 1]):
            _list_line(ruin, line)


@inline
def _list_visit(ledger: Ledger, ruin: Ruin, visit: int) -> None:
    take = ledger.visits[visit].first_take
    while take != NONE:
        if not ruin.is_out[ledger.take_line[take]]:
            _list_line(ruin, ledger.take_line[take])
        take = ledger.takes[take].of_visit


@inline
def _list_line(ruin: Ruin, line: int) -> None:
    ruin.is_out[line] = True
    ruin.lines[ruin.counts[0].lines] = line
    ruin.counts[0].lines += 1
