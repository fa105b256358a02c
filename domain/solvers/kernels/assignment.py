"""A plan that can be changed one take at a time, and that always knows its cost.

Takes and visits live in pools and are chained by number, so memory grows with the lines alone.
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
_TAKE = fields(quantity=np.int64, order=np.int32, lot=np.int32, visit=np.int32, of_line=np.int32, of_visit=np.int32)
_VISIT = fields(batch=np.int32, first_take=np.int32, of_pod=np.int32, takes=np.int32)
_ORDER = fields(batch=np.int32, seat=np.int32, price=np.float64)
_BATCH = fields(size=np.int64, weight=np.float64)
WRITTEN_TAKE = fields(line=np.int32, lot=np.int32, quantity=np.int64)


class Ledger(NamedTuple):
    """An `of_x` field is the next in x's chain. The cost is each batch's work times its weight,
    plus the price of each order that is not in the front batch."""

    totals: Array
    stock: Array  # by lot
    takes: Array
    take_line: Array
    visits: Array
    orders: Array
    batches: Array
    seats: Array  # by batch and seat: the order
    first_take: Array  # by line
    first_visit: Array  # by pod


def new_ledger(problem: Problem, batches: int, spare_takes: int) -> Ledger:
    size = len(problem.line_sku) + spare_takes
    ledger = Ledger(
        totals=np.zeros(1, _TOTALS),
        stock=problem.lot_quantity.copy(),
        takes=np.zeros(size, _TAKE),
        take_line=np.zeros(size, np.int32),
        visits=np.zeros(size, _VISIT),
        orders=np.zeros(count_orders(problem), _ORDER),
        batches=np.zeros(batches, _BATCH),
        seats=np.zeros((batches, problem.capacity), np.int32),
        first_take=np.full(len(problem.line_sku), NONE, np.int32),
        first_visit=np.full(len(problem.pod_start), NONE, np.int32),
    )
    ledger.takes["of_line"] = ledger.visits["of_pod"] = np.append(np.arange(1, size), NONE)  # the free chains
    ledger.orders["batch"] = NONE
    ledger.batches["weight"] = 1
    return ledger


def keep_at_front(ledger: Ledger, pod: int) -> None:
    """The pod is at the station already, so the front batch has its visit for nothing."""
    totals = ledger.totals[0]
    number = totals["free_visit"]
    totals["free_visit"] = ledger.visits[number]["of_pod"]
    ledger.visits[number] = (FRONT, NONE, NONE, 1)  # counted as one take, so that it never closes
    ledger.first_visit[pod] = number


def solution_of(order_batch: Array, takes: Array) -> Solution:
    return Solution(order_batch.copy(), takes["line"].copy(), takes["lot"].copy(), takes["quantity"].copy())


@kernel
def enter(problem: Problem, ledger: Ledger, order_batch: Array, lines: Array, lots: Array, quantities: Array) -> None:
    for order in range(len(order_batch)):
        if order_batch[order] != NONE:
            seat(ledger, order, order_batch[order])
    for take in range(len(lines)):
        add_take(problem, ledger, lines[take], lots[take], quantities[take])


@inline
def seat(ledger: Ledger, order: int, batch: int) -> None:
    state = ledger.orders[order]
    state.batch, state.seat = batch, ledger.batches[batch].size
    ledger.seats[batch, state.seat] = order
    ledger.batches[batch].size += 1
    ledger.totals[0].cost += state.price * (batch != FRONT)


@inline
def unseat(ledger: Ledger, order: int) -> None:
    state = ledger.orders[order]
    ledger.batches[state.batch].size -= 1
    last = ledger.seats[state.batch, ledger.batches[state.batch].size]
    ledger.seats[state.batch, state.seat] = last
    ledger.orders[last].seat = state.seat
    ledger.totals[0].cost -= state.price * (state.batch != FRONT)
    state.batch = NONE


@inline
def find_visit(ledger: Ledger, pod: int, batch: int) -> int:
    visit: int = ledger.first_visit[pod]
    while visit != NONE and ledger.visits[visit].batch != batch:
        visit = ledger.visits[visit].of_pod
    return visit


@inline
def picks_from(ledger: Ledger, visit: int, lot: int) -> bool:
    take = ledger.visits[visit].first_take
    while take != NONE and ledger.takes[take].lot != lot:
        take = ledger.takes[take].of_visit
    return bool(take != NONE)


@inline
def add_take(problem: Problem, ledger: Ledger, line: int, lot: int, quantity: int) -> None:
    totals, order, pod = ledger.totals[0], problem.line_order[line], problem.lot_pod[lot]
    batch = ledger.orders[order].batch
    weight = ledger.batches[batch].weight
    visit = find_visit(ledger, pod, batch)
    if visit == NONE:
        visit = totals.free_visit
        opened = ledger.visits[visit]
        totals.free_visit = opened.of_pod
        opened.batch, opened.first_take, opened.of_pod = batch, NONE, ledger.first_visit[pod]
        ledger.first_visit[pod] = visit
        totals.cost += weight * problem.pod_move
    if not picks_from(ledger, visit, lot):
        totals.cost += weight * problem.pick_line
    number = totals.free_take
    take = ledger.takes[number]
    totals.free_take = take.of_line
    take.quantity, take.order, take.lot, take.visit = quantity, order, lot, visit
    take.of_line, take.of_visit = ledger.first_take[line], ledger.visits[visit].first_take
    ledger.first_take[line] = ledger.visits[visit].first_take = number
    ledger.take_line[number] = line
    ledger.visits[visit].takes += 1
    ledger.stock[lot] -= quantity


@inline
def clear_line(problem: Problem, ledger: Ledger, line: int) -> None:
    totals = ledger.totals[0]
    while ledger.first_take[line] != NONE:
        number = ledger.first_take[line]
        take = ledger.takes[number]
        visit = ledger.visits[take.visit]
        ledger.first_take[line], take.of_line, totals.free_take = take.of_line, totals.free_take, number
        ledger.stock[take.lot] += take.quantity
        _unchain_take(ledger, number)
        weight = ledger.batches[visit.batch].weight
        if not picks_from(ledger, take.visit, take.lot):
            totals.cost -= weight * problem.pick_line
        if visit.takes == 0:
            _close_visit(ledger, problem.lot_pod[take.lot], take.visit)
            totals.cost -= weight * problem.pod_move


@inline
def _unchain_take(ledger: Ledger, number: int) -> None:
    visit, after = ledger.visits[ledger.takes[number].visit], ledger.takes[number].of_visit
    visit.takes -= 1
    before = visit.first_take
    if before == number:
        visit.first_take = after
        return
    while ledger.takes[before].of_visit != number:
        before = ledger.takes[before].of_visit
    ledger.takes[before].of_visit = after


@inline
def _close_visit(ledger: Ledger, pod: int, visit: int) -> None:
    before, after = ledger.first_visit[pod], ledger.visits[visit].of_pod
    if before == visit:
        ledger.first_visit[pod] = after
    else:
        while ledger.visits[before].of_pod != visit:
            before = ledger.visits[before].of_pod
        ledger.visits[before].of_pod = after
    ledger.visits[visit].of_pod, ledger.totals[0].free_visit = ledger.totals[0].free_visit, visit


@inline
def write_line(ledger: Ledger, line: int, written: Array, count: int) -> int:
    """Append the line's takes to a list of `count`, and return the new count."""
    take = ledger.first_take[line]
    while take != NONE:
        entry = written[count]
        entry.line, entry.lot, entry.quantity = line, ledger.takes[take].lot, ledger.takes[take].quantity
        count += 1
        take = ledger.takes[take].of_line
    return count
