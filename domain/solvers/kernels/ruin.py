"""Choosing what one step of the search takes out of the plan: related orders, or the lines of related visits.

It only lists them, and leaves the plan as it is. It relies on every line having at least one take.
"""

from typing import NamedTuple

import numpy as np

from podwave.domain.solvers.kernels.assignment import (
    FRONT,
    NONE,
    WRITTEN_TAKE,
    Assignment,
    fields,
    find_visit,
    picks_from,
)
from podwave.domain.solvers.kernels.jit import inline
from podwave.domain.solvers.kernels.random_numbers import between, uniform, weighted
from podwave.domain.solvers.problem import Array, Problem

MOST_ORDERS = 8
_MOST_VISITS = 6
_ADD_THOSE_ON_A_VISIT, _ADD_ONE_IN_THE_WAY, _ADD_ONE_THAT_WANTS_A_POD = range(3)
_GROWTH_SHARES = tuple(
    {_ADD_THOSE_ON_A_VISIT: 0.35, _ADD_ONE_IN_THE_WAY: 0.45, _ADD_ONE_THAT_WANTS_A_POD: 0.2}.values()
)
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


def new_ruin(problem: Problem, assignment: Assignment) -> Ruin:
    lines = len(problem.line_sku)
    return Ruin(
        counts=np.zeros(1, _COUNTS),
        orders=np.zeros(MOST_ORDERS, np.int32),
        old_batches=np.zeros(MOST_ORDERS, np.int32),
        lines=np.zeros(lines, np.int32),
        old_takes=np.zeros(len(assignment.takes), WRITTEN_TAKE),
        is_out=np.zeros(lines, np.bool_),
    )


@inline
def choose_orders(problem: Problem, assignment: Assignment, ruin: Ruin, rng: Array, first: int) -> None:
    """Grow a set from one order, each time by one kind of relation to an order that is in it."""
    counts = ruin.counts[0]
    size = between(rng, 2, MOST_ORDERS)
    _list_order(problem, assignment, ruin, first)
    for _ in range(2 * size):
        if counts.orders >= size:
            break
        order = ruin.orders[between(rng, 0, counts.orders)]
        line, growth = _any_line(problem, rng, order), weighted(rng, _GROWTH_SHARES)
        if growth == _ADD_THOSE_ON_A_VISIT:
            _list_orders_on_the_visit_of(problem, assignment, ruin, line)
        elif growth == _ADD_ONE_IN_THE_WAY:
            _list_order(problem, assignment, ruin, _in_a_batch_that_could_serve(problem, assignment, rng, line))
        else:
            _list_order(problem, assignment, ruin, _wanting_a_pod_of(problem, assignment, rng, line))


@inline
def _list_orders_on_the_visit_of(problem: Problem, assignment: Assignment, ruin: Ruin, line: int) -> None:
    take = assignment.visits[assignment.takes[assignment.first_take[line]].visit].first_take
    while take != NONE and ruin.counts[0].orders < MOST_ORDERS:
        _list_order(problem, assignment, ruin, assignment.takes[take].order)
        take = assignment.takes[take].of_visit


@inline
def choose_visits(problem: Problem, assignment: Assignment, ruin: Ruin, rng: Array, first: int) -> None:
    """Visits of one batch whose pods could stand in for each other. Their orders stay in the batch."""
    batch = assignment.orders[first].batch
    _list_visit(assignment, ruin, assignment.takes[assignment.first_take[_any_line(problem, rng, first)]].visit)
    for _ in range(between(rng, 1, _MOST_VISITS + 1)):
        line = ruin.lines[between(rng, 0, ruin.counts[0].lines)]
        pod = problem.holding_pod[_any_holding(problem, rng, problem.line_sku[line])]
        # That pod could serve the line, and so could take over from the visit of any other line that it holds.
        for _ in range(_TRIES_FOR_A_VISIT):
            if _list_visits_for(problem, assignment, ruin, batch, _any_sku(problem, rng, pod)):
                break


@inline
def _list_visits_for(problem: Problem, assignment: Assignment, ruin: Ruin, batch: int, sku: int) -> bool:
    found = False
    for holding in range(problem.sku_start[sku], problem.sku_start[sku + 1]):
        visit = find_visit(assignment, problem.holding_pod[holding], batch)
        if visit != NONE and picks_from(assignment, visit, holding):
            _list_visit(assignment, ruin, visit)
            found = True
    return found


@inline
def first_order(assignment: Assignment, rng: Array, focus: float) -> int:
    if assignment.batches[FRONT].size and uniform(rng) < focus:
        return _any_order(assignment, rng, FRONT)
    return between(rng, 0, len(assignment.orders))


@inline
def _in_a_batch_that_could_serve(problem: Problem, assignment: Assignment, rng: Array, line: int) -> int:
    """Taking this order out makes room in a batch that calls a pod with the line's SKU."""
    own, sku = assignment.orders[problem.line_order[line]].batch, problem.line_sku[line]
    chosen, seen = NONE, 0
    for holding in range(problem.sku_start[sku], problem.sku_start[sku + 1]):
        visit = assignment.first_visit[problem.holding_pod[holding]]
        while visit != NONE:
            if assignment.visits[visit].batch != own:
                seen += 1
                if between(rng, 0, seen) == 0:
                    chosen = visit
            visit = assignment.visits[visit].of_pod
    if chosen == NONE:
        return between(rng, 0, len(assignment.orders))
    if assignment.visits[chosen].first_take == NONE:
        return int(problem.line_order[line])
    if uniform(rng) < 0.5:
        return int(assignment.takes[assignment.visits[chosen].first_take].order)
    return _any_order(assignment, rng, assignment.visits[chosen].batch)


@inline
def _wanting_a_pod_of(problem: Problem, assignment: Assignment, rng: Array, line: int) -> int:
    """An order that the line's pod could serve, or as often another pod of the line's batch."""
    if uniform(rng) < 0.5:
        batch = assignment.orders[problem.line_order[line]].batch
        line = _any_line(problem, rng, _any_order(assignment, rng, batch))
    pod = problem.holding_pod[assignment.takes[assignment.first_take[line]].holding]
    return int(problem.line_order[any_line_for(problem, rng, pod)])


@inline
def any_line_for(problem: Problem, rng: Array, pod: int) -> int:
    """A line that the pod could serve."""
    sku = _any_sku(problem, rng, pod)
    return int(problem.demand_lines[between(rng, problem.demand_start[sku], problem.demand_start[sku + 1])])


@inline
def _any_order(assignment: Assignment, rng: Array, batch: int) -> int:
    return int(assignment.seats[batch, between(rng, 0, assignment.batches[batch].size)])


@inline
def _any_line(problem: Problem, rng: Array, order: int) -> int:
    return between(rng, problem.order_start[order], problem.order_start[order + 1])


@inline
def _any_holding(problem: Problem, rng: Array, sku: int) -> int:
    return between(rng, problem.sku_start[sku], problem.sku_start[sku + 1])


@inline
def _any_sku(problem: Problem, rng: Array, pod: int) -> int:
    return int(
        problem.holding_sku[problem.pod_holdings[between(rng, problem.pod_start[pod], problem.pod_start[pod + 1])]]
    )


@inline
def list_unplaced(problem: Problem, assignment: Assignment, ruin: Ruin, order: int) -> None:
    """The order if it has no batch, or else those of its lines that have no stock yet."""
    if assignment.orders[order].batch == NONE:
        _list_order(problem, assignment, ruin, order)
    for line in range(problem.order_start[order], problem.order_start[order + 1]):
        if assignment.first_take[line] == NONE and not ruin.is_out[line]:
            _list_line(ruin, line)


@inline
def _list_order(problem: Problem, assignment: Assignment, ruin: Ruin, order: int) -> None:
    counts = ruin.counts[0]
    if not ruin.is_out[problem.order_start[order]]:
        ruin.orders[counts.orders], ruin.old_batches[counts.orders] = order, assignment.orders[order].batch
        counts.orders += 1
        for line in range(problem.order_start[order], problem.order_start[order + 1]):
            _list_line(ruin, line)


@inline
def _list_visit(assignment: Assignment, ruin: Ruin, visit: int) -> None:
    take = assignment.visits[visit].first_take
    while take != NONE:
        if not ruin.is_out[assignment.take_line[take]]:
            _list_line(ruin, assignment.take_line[take])
        take = assignment.takes[take].of_visit


@inline
def _list_line(ruin: Ruin, line: int) -> None:
    ruin.is_out[line] = True
    ruin.lines[ruin.counts[0].lines] = line
    ruin.counts[0].lines += 1
