"""A plan that can be changed one take at a time, and that always knows its cost.

Takes and visits live in pools and are chained by number, so memory grows with the lines alone. A *visit* is one pod
in one batch. Callers must not add a take while the pool is empty, nor more than a holding has left.
"""

from typing import NamedTuple

import numpy as np

from podwave.domain.solvers.kernels.jit import inline, kernel
from podwave.domain.solvers.problem import Array, Problem, Solution, count_orders

NONE = -1
FRONT = 0  # the batch that goes to a station next


def fields(**types: type) -> np.dtype:
    return np.dtype(list(types.items()), align=True)


_TOTALS = fields(cost=np.float64, free_take=np.int32, free_visit=np.int32)
_TAKE = fields(quantity=np.int64, order=np.int32, holding=np.int32, visit=np.int32, of_line=np.int32, of_visit=np.int32)
_VISIT = fields(batch=np.int32, first_take=np.int32, of_pod=np.int32, takes=np.int32)
_ORDER = fields(batch=np.int32, seat=np.int32, price=np.float64)
_BATCH = fields(size=np.int64, weight=np.float64)
WRITTEN_TAKE = fields(line=np.int32, holding=np.int32, quantity=np.int64)


class Assignment(NamedTuple):
    """An `of_x` field is the next in x's chain. The cost is each batch's work times its weight,
    plus the price of each order that is not in the front batch."""

    totals: Array
    stock: Array  # by holding
    takes: Array
    take_line: Array
    visits: Array
    orders: Array
    batches: Array
    seats: Array  # by batch and seat: the order
    first_take: Array  # by line
    first_visit: Array  # by pod


def new_assignment(problem: Problem, batches: int, spare_takes: int) -> Assignment:
    size = len(problem.line_sku) + spare_takes
    assignment = Assignment(
        totals=np.zeros(1, _TOTALS),
        stock=problem.holding_quantity.copy(),
        takes=np.zeros(size, _TAKE),
        take_line=np.zeros(size, np.int32),
        visits=np.zeros(size, _VISIT),
        orders=np.zeros(count_orders(problem), _ORDER),
        batches=np.zeros(batches, _BATCH),
        seats=np.zeros((batches, problem.capacity), np.int32),
        first_take=np.full(len(problem.line_sku), NONE, np.int32),
        first_visit=np.full(len(problem.pod_start), NONE, np.int32),
    )
    assignment.takes["of_line"] = assignment.visits["of_pod"] = np.append(np.arange(1, size), NONE)  # the free chains
    assignment.orders["batch"] = NONE
    assignment.batches["weight"] = 1
    return assignment


def keep_at_front(assignment: Assignment, pod: int) -> None:
    """The pod is at the station already, so the front batch has its visit for nothing."""
    totals = assignment.totals[0]
    number = totals["free_visit"]
    totals["free_visit"] = assignment.visits[number]["of_pod"]
    assignment.visits[number] = (FRONT, NONE, NONE, 1)  # counted as one take, so that it never closes
    assignment.first_visit[pod] = number


def solution_of(order_batch: Array, takes: Array) -> Solution:
    return Solution(order_batch.copy(), takes["line"].copy(), takes["holding"].copy(), takes["quantity"].copy())


@kernel
def enter(
    problem: Problem, assignment: Assignment, order_batch: Array, lines: Array, holdings: Array, quantities: Array
) -> None:
    for order in range(len(order_batch)):
        if order_batch[order] != NONE:
            put_in_batch(assignment, order, order_batch[order])
    for take in range(len(lines)):
        add_take(problem, assignment, lines[take], holdings[take], quantities[take])


@inline
def put_in_batch(assignment: Assignment, order: int, batch: int) -> None:
    state = assignment.orders[order]
    state.batch, state.seat = batch, assignment.batches[batch].size
    assignment.seats[batch, state.seat] = order
    assignment.batches[batch].size += 1
    assignment.totals[0].cost += state.price * (batch != FRONT)


@inline
def take_out_of_batch(assignment: Assignment, order: int) -> None:
    state = assignment.orders[order]
    assignment.batches[state.batch].size -= 1
    last = assignment.seats[state.batch, assignment.batches[state.batch].size]
    assignment.seats[state.batch, state.seat] = last
    assignment.orders[last].seat = state.seat
    assignment.totals[0].cost -= state.price * (state.batch != FRONT)
    state.batch = NONE


@inline
def move_cost(problem: Problem, pod: int, batch: int) -> float:
    return float(problem.move_cost[pod] if batch == FRONT else problem.later_move_cost[pod])


@inline
def find_visit(assignment: Assignment, pod: int, batch: int) -> int:
    visit: int = assignment.first_visit[pod]
    while visit != NONE and assignment.visits[visit].batch != batch:
        visit = assignment.visits[visit].of_pod
    return visit


@inline
def picks_from(assignment: Assignment, visit: int, holding: int) -> bool:
    take = assignment.visits[visit].first_take
    while take != NONE and assignment.takes[take].holding != holding:
        take = assignment.takes[take].of_visit
    return bool(take != NONE)


@inline
def add_take(problem: Problem, assignment: Assignment, line: int, holding: int, quantity: int) -> None:
    totals, order, pod = assignment.totals[0], problem.line_order[line], problem.holding_pod[holding]
    batch = assignment.orders[order].batch
    weight = assignment.batches[batch].weight
    visit = find_visit(assignment, pod, batch)
    if visit == NONE:
        visit = totals.free_visit
        opened = assignment.visits[visit]
        totals.free_visit = opened.of_pod
        opened.batch, opened.first_take, opened.of_pod = batch, NONE, assignment.first_visit[pod]
        assignment.first_visit[pod] = visit
        totals.cost += weight * move_cost(problem, pod, batch)
    if not picks_from(assignment, visit, holding):
        totals.cost += weight * problem.pick_line
    number = totals.free_take
    take = assignment.takes[number]
    totals.free_take = take.of_line
    take.quantity, take.order, take.holding, take.visit = quantity, order, holding, visit
    take.of_line, take.of_visit = assignment.first_take[line], assignment.visits[visit].first_take
    assignment.first_take[line] = assignment.visits[visit].first_take = number
    assignment.take_line[number] = line
    assignment.visits[visit].takes += 1
    assignment.stock[holding] -= quantity


@inline
def clear_line(problem: Problem, assignment: Assignment, line: int) -> None:
    totals = assignment.totals[0]
    while assignment.first_take[line] != NONE:
        number = assignment.first_take[line]
        take = assignment.takes[number]
        visit = assignment.visits[take.visit]
        assignment.first_take[line], take.of_line, totals.free_take = take.of_line, totals.free_take, number
        assignment.stock[take.holding] += take.quantity
        _unchain_take(assignment, number)
        weight = assignment.batches[visit.batch].weight
        if not picks_from(assignment, take.visit, take.holding):
            totals.cost -= weight * problem.pick_line
        if visit.takes == 0:
            _close_visit(assignment, problem.holding_pod[take.holding], take.visit)
            totals.cost -= weight * move_cost(problem, problem.holding_pod[take.holding], visit.batch)


@inline
def _unchain_take(assignment: Assignment, number: int) -> None:
    visit, after = assignment.visits[assignment.takes[number].visit], assignment.takes[number].of_visit
    visit.takes -= 1
    before = visit.first_take
    if before == number:
        visit.first_take = after
        return
    while assignment.takes[before].of_visit != number:
        before = assignment.takes[before].of_visit
    assignment.takes[before].of_visit = after


@inline
def _close_visit(assignment: Assignment, pod: int, visit: int) -> None:
    before, after = assignment.first_visit[pod], assignment.visits[visit].of_pod
    if before == visit:
        assignment.first_visit[pod] = after
    else:
        while assignment.visits[before].of_pod != visit:
            before = assignment.visits[before].of_pod
        assignment.visits[before].of_pod = after
    assignment.visits[visit].of_pod, assignment.totals[0].free_visit = assignment.totals[0].free_visit, visit


@inline
def write_line(assignment: Assignment, line: int, written: Array, count: int) -> int:
    """Append the line's takes to a list of `count`, and return the new count."""
    take = assignment.first_take[line]
    while take != NONE:
        entry = written[count]
        entry.line, entry.holding, entry.quantity = (
            line,
            assignment.takes[take].holding,
            assignment.takes[take].quantity,
        )
        count += 1
        take = assignment.takes[take].of_line
    return count
