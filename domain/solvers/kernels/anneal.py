"""Improving a whole plan by ruin and recreate, under simulated annealing.

Each step takes a few related orders or visits out (ruin.py), puts them back greedily (recreate.py), and undoes that if
the cost rose too much. It relies on stock covering all the orders, and on the batches having room for them all.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from podwave.domain.solvers.kernels.assignment import (
    NONE,
    Assignment,
    add_take,
    clear_line,
    enter,
    fields,
    keep_at_front,
    new_assignment,
    put_in_batch,
    solution_of,
    take_out_of_batch,
    write_line,
)
from podwave.domain.solvers.kernels.jit import inline, kernel
from podwave.domain.solvers.kernels.random_numbers import between, new_rng, uniform, weighted
from podwave.domain.solvers.kernels.recreate import OUT, Scratch, best_batch, cover_lines, new_scratch
from podwave.domain.solvers.kernels.ruin import Ruin, choose_orders, choose_visits, first_order, list_unplaced, new_ruin
from podwave.domain.solvers.problem import Array, Problem, Solution, count_orders

LINES_PER_STEP = 10  # a step that handles more lines counts as several
_CHANGE_VISITS, _MOVE_ORDERS = range(2)
_MOVE_SHARES = tuple({_CHANGE_VISITS: 0.15, _MOVE_ORDERS: 0.85}.values())
_LARGEST_FIRST_CHANCE = 0.7
_HOT, _COLD = 0.3, 0.042  # in the cost of a visit for one line
_PROGRESS = fields(best_cost=np.float64, best_takes=np.int64, lines=np.int64, saved_at_lines=np.int64, placed=np.int64)


class Annealing(NamedTuple):
    """One line of search: its plan, the best that it has seen, and room to work."""

    assignment: Assignment
    ruin: Ruin
    scratch: Scratch
    rng: Array
    progress: Array
    best_batches: Array
    best_takes: Array


def new_annealing(
    problem: Problem,
    start: Solution,
    batches: int,
    key: int,
    prices: Array | None = None,
    later_weight: float = 1,
    at_front: Sequence[int] = (),
) -> Annealing:
    """Orders of `start` whose batch is NONE are placed now, and so are lines that have no take."""
    # When it is made, a take finishes its line or empties its holding.
    assignment = new_assignment(problem, batches, len(start.take_line) + 2 * len(problem.holding_pod) + len(at_front))
    assignment.batches["weight"][1:] = later_weight
    if prices is not None:
        assignment.orders["price"] = prices
    for pod in at_front:
        keep_at_front(assignment, pod)
    enter(problem, assignment, start.order_batch, start.take_line, start.take_holding, start.take_quantity)
    ruin = new_ruin(problem, assignment)
    progress = np.zeros(1, _PROGRESS)
    progress["best_cost"] = math.inf
    best_batches = np.zeros(len(start.order_batch), np.int32)
    annealing = Annealing(
        assignment, ruin, new_scratch(problem, assignment), new_rng(key), progress, best_batches, ruin.old_takes.copy()
    )
    anneal(problem, annealing, 0, 0.0, 0.0, 0.0)
    return annealing


def batches_for(problem: Problem) -> int:
    """An eighth more than the least, so that orders have somewhere to go."""
    return math.ceil(count_orders(problem) / problem.capacity) * 9 // 8 + 1


def temperature_at(problem: Problem, fraction: float) -> float:
    """For a search that has come this far from start to end."""
    return float((problem.pod_move + problem.pick_line) * _HOT * (_COLD / _HOT) ** fraction)


def best_of(annealing: Annealing) -> Solution:
    return solution_of(annealing.best_batches, annealing.best_takes[: annealing.progress[0]["best_takes"]])


def best_cost(annealing: Annealing) -> float:
    return float(annealing.progress[0]["best_cost"])


@kernel
def anneal(
    problem: Problem, annealing: Annealing, steps: int, temperature: float, cooling: float, focus: float
) -> None:
    """Each step multiplies the temperature by `cooling`. A share `focus` of the steps start in the front batch."""
    progress, totals, counts = annealing.progress[0], annealing.assignment.totals[0], annealing.ruin.counts[0]
    start, lines = progress.lines, len(problem.line_sku)
    while progress.lines < start + steps * LINES_PER_STEP or progress.placed < len(annealing.assignment.orders):
        heat = temperature * cooling ** ((progress.lines - start) / LINES_PER_STEP)
        bound = totals.cost - heat * math.log(1 - uniform(annealing.rng)) + 1e-7
        counts.orders = counts.lines = counts.takes = 0
        if progress.placed < len(annealing.assignment.orders):
            list_unplaced(problem, annealing.assignment, annealing.ruin, progress.placed)
            progress.placed += 1
            bound = math.inf
        else:
            _choose(problem, annealing, focus)
        _rebuild(problem, annealing, bound)
        progress.lines += counts.lines + 1
        # Saving copies the whole plan, so it waits until about as much other work has been done.
        if progress.lines > progress.saved_at_lines + lines and bound < math.inf:
            _save_if_best(annealing)
    _save_if_best(annealing)


@inline
def _save_if_best(annealing: Annealing) -> None:
    progress, assignment = annealing.progress[0], annealing.assignment
    if assignment.totals[0].cost < progress.best_cost - 1e-6:
        progress.best_cost, progress.saved_at_lines, progress.best_takes = assignment.totals[0].cost, progress.lines, 0
        for order in range(len(assignment.orders)):
            annealing.best_batches[order] = assignment.orders[order].batch
        for line in range(len(assignment.first_take)):
            progress.best_takes = write_line(assignment, line, annealing.best_takes, progress.best_takes)


@inline
def _choose(problem: Problem, annealing: Annealing, focus: float) -> None:
    assignment, rng = annealing.assignment, annealing.rng
    if weighted(rng, _MOVE_SHARES) == _MOVE_ORDERS:
        choose_orders(problem, assignment, annealing.ruin, rng, first_order(assignment, rng, focus))
    elif focus:
        choose_visits(problem, assignment, annealing.ruin, rng, first_order(assignment, rng, focus))
    else:  # by line, since large orders have the most visits
        choose_visits(
            problem, assignment, annealing.ruin, rng, problem.line_order[between(rng, 0, len(problem.line_order))]
        )


@inline
def _rebuild(problem: Problem, annealing: Annealing, bound: float) -> None:
    """Take out what the ruin lists and put it back. If the cost then passes `bound`, undo it all."""
    assignment, ruin, scratch, rng = annealing.assignment, annealing.ruin, annealing.scratch, annealing.rng
    counts, cost_before = ruin.counts[0], assignment.totals[0].cost
    for position in range(counts.lines):
        line = ruin.lines[position]
        counts.takes = write_line(assignment, line, ruin.old_takes, counts.takes)
        scratch.wanted[problem.line_sku[line]] += OUT
    _take_out(problem, assignment, ruin)

    if counts.orders:
        _sort_orders(problem, ruin, rng)
    for turn in range(max(1, counts.orders)):
        if counts.orders:
            order = ruin.orders[turn]
            put_in_batch(
                assignment,
                order,
                best_batch(problem, assignment, scratch, rng, order, _with_room(problem, assignment, ruin, rng)),
            )
            count = problem.order_start[order + 1] - problem.order_start[order]
            for position in range(count):
                scratch.lines[position] = problem.order_start[order] + position
        else:
            count = counts.lines
            for position in range(count):
                scratch.lines[position] = ruin.lines[position]
        cover_lines(problem, assignment, scratch, rng, count, bound)
        if assignment.totals[0].cost > bound:
            _undo(problem, assignment, ruin)
            assignment.totals[0].cost = cost_before
            break
    for position in range(counts.lines):
        ruin.is_out[ruin.lines[position]] = False
        scratch.wanted[problem.line_sku[ruin.lines[position]]] = 0


@inline
def _take_out(problem: Problem, assignment: Assignment, ruin: Ruin) -> None:
    for position in range(ruin.counts[0].lines):
        clear_line(problem, assignment, ruin.lines[position])
    for position in range(ruin.counts[0].orders):
        if assignment.orders[ruin.orders[position]].batch != NONE:
            take_out_of_batch(assignment, ruin.orders[position])


@inline
def _undo(problem: Problem, assignment: Assignment, ruin: Ruin) -> None:
    _take_out(problem, assignment, ruin)
    for position in range(ruin.counts[0].orders):
        put_in_batch(assignment, ruin.orders[position], ruin.old_batches[position])
    for position in range(ruin.counts[0].takes):
        take = ruin.old_takes[position]
        add_take(problem, assignment, take.line, take.holding, take.quantity)


@inline
def _sort_orders(problem: Problem, ruin: Ruin, rng: Array) -> None:
    """At random, and then usually the largest first."""
    by_size = uniform(rng) < _LARGEST_FIRST_CHANCE
    orders, batches, starts = ruin.orders, ruin.old_batches, problem.order_start
    for position in range(ruin.counts[0].orders):
        other = between(rng, position, ruin.counts[0].orders)
        last = ruin.counts[0].orders if by_size else position
        for rival in range(position, last):
            if starts[orders[rival] + 1] - starts[orders[rival]] > starts[orders[other] + 1] - starts[orders[other]]:
                other = rival
        orders[position], orders[other] = orders[other], orders[position]
        batches[position], batches[other] = batches[other], batches[position]


@inline
def _with_room(problem: Problem, assignment: Assignment, ruin: Ruin, rng: Array) -> int:
    """Orders that came out of batches left as many seats as they need."""
    position = between(rng, 0, ruin.counts[0].orders)
    batch = int(ruin.old_batches[position])
    if batch == NONE:
        batch = len(assignment.batches) - 1
        while assignment.batches[batch].size == problem.capacity:
            batch -= 1
    while assignment.batches[batch].size == problem.capacity:
        position = (position + 1) % ruin.counts[0].orders
        batch = ruin.old_batches[position]
    return batch
