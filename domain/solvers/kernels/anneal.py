"""Ruin and recreate under simulated annealing."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from podwave.domain.solvers.kernels import assignment as books
from podwave.domain.solvers.kernels.assignment import NONE, Ledger, add_take, clear_line, seat, unseat, write_line
from podwave.domain.solvers.kernels.jit import inline, kernel
from podwave.domain.solvers.kernels.random_numbers import between, new_dice, uniform
from podwave.domain.solvers.kernels.recreate import OUT, Workbench, best_batch, cover_lines, new_workbench
from podwave.domain.solvers.kernels.ruin import Ruin, choose_orders, choose_visits, first_order, list_unplaced, new_ruin
from podwave.domain.solvers.problem import Array, Problem, Solution, count_orders

LINES_PER_STEP = 10  # a step that handles more lines counts as several
_VISIT_STEPS = 0.15  # the share of steps that leave the orders in their batches
_HOT, _COLD = 0.3, 0.042  # in the cost of a visit for one line
_PROGRESS = books.fields(
    best_cost=np.float64, best_takes=np.int64, lines=np.int64, saved_at_lines=np.int64, placed=np.int64
)


class Chain(NamedTuple):
    """One line of search: its plan, the best that it has seen, and room to work."""

    ledger: Ledger
    ruin: Ruin
    bench: Workbench
    dice: Array
    progress: Array
    best_batches: Array
    best_takes: Array


def new_chain(
    problem: Problem,
    start: Solution,
    batches: int,
    key: int,
    prices: Array | None = None,
    later_weight: float = 1,
    at_front: Sequence[int] = (),
) -> Chain:
    """Orders of `start` whose batch is NONE are placed now, and so are lines that have no take."""
    # When it is made, a take finishes its line or empties its lot.
    ledger = books.new_ledger(problem, batches, len(start.take_line) + 2 * len(problem.lot_pod) + len(at_front))
    ledger.batches["weight"][1:] = later_weight
    if prices is not None:
        ledger.orders["price"] = prices
    for pod in at_front:
        books.keep_at_front(ledger, pod)
    books.enter(problem, ledger, start.order_batch, start.take_line, start.take_lot, start.take_quantity)
    ruin = new_ruin(problem, ledger)
    progress = np.zeros(1, _PROGRESS)
    progress["best_cost"] = math.inf
    best_batches = np.zeros(len(start.order_batch), np.int32)
    chain = Chain(
        ledger, ruin, new_workbench(problem, ledger), new_dice(key), progress, best_batches, ruin.old_takes.copy()
    )
    anneal(problem, chain, 0, 0.0, 0.0, 0.0)
    return chain


def batches_for(problem: Problem) -> int:
    """An eighth more than the least, so that orders have somewhere to go."""
    return math.ceil(count_orders(problem) / problem.capacity) * 9 // 8 + 1


def temperature_at(problem: Problem, fraction: float) -> float:
    """For a search that has come this far from start to end."""
    return float((problem.pod_move + problem.pick_line) * _HOT * (_COLD / _HOT) ** fraction)


def best_of(chain: Chain) -> Solution:
    return books.solution_of(chain.best_batches, chain.best_takes[: chain.progress[0]["best_takes"]])


def best_cost(chain: Chain) -> float:
    return float(chain.progress[0]["best_cost"])


@kernel
def anneal(problem: Problem, chain: Chain, steps: int, temperature: float, cooling: float, focus: float) -> None:
    """Each step multiplies the temperature by `cooling`. A share `focus` of the steps start in the front batch."""
    progress, totals, counts = chain.progress[0], chain.ledger.totals[0], chain.ruin.counts[0]
    start, lines = progress.lines, len(problem.line_sku)
    while progress.lines < start + steps * LINES_PER_STEP or progress.placed < len(chain.ledger.orders):
        heat = temperature * cooling ** ((progress.lines - start) / LINES_PER_STEP)
        bound = totals.cost - heat * math.log(1 - uniform(chain.dice)) + 1e-7
        counts.orders = counts.lines = counts.takes = 0
        if progress.placed < len(chain.ledger.orders):
            list_unplaced(problem, chain.ledger, chain.ruin, progress.placed)
            progress.placed += 1
            bound = math.inf
        else:
            _choose(problem, chain, focus)
        _rebuild(problem, chain, bound)
        progress.lines += counts.lines + 1
        # Saving copies the whole plan, so it waits until about as much other work has been done.
        if progress.lines > progress.saved_at_lines + lines and bound < math.inf:
            _save_if_best(chain)
    _save_if_best(chain)


@inline
def _save_if_best(chain: Chain) -> None:
    progress, ledger = chain.progress[0], chain.ledger
    if ledger.totals[0].cost < progress.best_cost - 1e-6:
        progress.best_cost, progress.saved_at_lines, progress.best_takes = ledger.totals[0].cost, progress.lines, 0
        for order in range(len(ledger.orders)):
            chain.best_batches[order] = ledger.orders[order].batch
        for line in range(len(ledger.first_take)):
            progress.best_takes = write_line(ledger, line, chain.best_takes, progress.best_takes)


@inline
def _choose(problem: Problem, chain: Chain, focus: float) -> None:
    ledger, dice = chain.ledger, chain.dice
    if uniform(dice) >= _VISIT_STEPS:
        choose_orders(problem, ledger, chain.ruin, dice, first_order(ledger, dice, focus))
    elif focus:
        choose_visits(problem, ledger, chain.ruin, dice, first_order(ledger, dice, focus))
    else:  # by line, since large orders have the most visits
        choose_visits(problem, ledger, chain.ruin, dice, problem.line_order[between(dice, 0, len(problem.line_order))])


@inline
def _rebuild(problem: Problem, chain: Chain, bound: float) -> None:
    """Take out what the ruin lists and put it back. If the cost then passes `bound`, undo it all."""
    ledger, ruin, bench, dice = chain.ledger, chain.ruin, chain.bench, chain.dice
    counts, cost_before = ruin.counts[0], ledger.totals[0].cost
    for position in range(counts.lines):
        line = ruin.lines[position]
        counts.takes = write_line(ledger, line, ruin.old_takes, counts.takes)
        bench.wanted[problem.line_sku[line]] += OUT
    _take_out(problem, ledger, ruin)

    if counts.orders:
        _sort_orders(problem, ruin, dice)
    for turn in range(max(1, counts.orders)):
        if counts.orders:
            order = ruin.orders[turn]
            seat(
                ledger, order, best_batch(problem, ledger, bench, dice, order, _with_room(problem, ledger, ruin, dice))
            )
            count = problem.order_start[order + 1] - problem.order_start[order]
            for position in range(count):
                bench.lines[position] = problem.order_start[order] + position
        else:
            count = counts.lines
            for position in range(count):
                bench.lines[position] = ruin.lines[position]
        cover_lines(problem, ledger, bench, dice, count, bound)
        if ledger.totals[0].cost > bound:
            _undo(problem, ledger, ruin)
            ledger.totals[0].cost = cost_before
            break
    for position in range(counts.lines):
        ruin.is_out[ruin.lines[position]] = False
        bench.wanted[problem.line_sku[ruin.lines[position]]] = 0


@inline
def _take_out(problem: Problem, ledger: Ledger, ruin: Ruin) -> None:
    for position in range(ruin.counts[0].lines):
        clear_line(problem, ledger, ruin.lines[position])
    for position in range(ruin.counts[0].orders):
        if ledger.orders[ruin.orders[position]].batch != NONE:
            unseat(ledger, ruin.orders[position])


@inline
def _undo(problem: Problem, ledger: Ledger, ruin: Ruin) -> None:
    _take_out(problem, ledger, ruin)
    for position in range(ruin.counts[0].orders):
        seat(ledger, ruin.orders[position], ruin.old_batches[position])
    for position in range(ruin.counts[0].takes):
        take = ruin.old_takes[position]
        add_take(problem, ledger, take.line, take.lot, take.quantity)


@inline
def _sort_orders(problem: Problem, ruin: Ruin, dice: Array) -> None:
    """At random, and then usually the largest first."""
    by_size = uniform(dice) < 0.7
    orders, batches, starts = ruin.orders, ruin.old_batches, problem.order_start
    for position in range(ruin.counts[0].orders):
        other = between(dice, position, ruin.counts[0].orders)
        for rival in range(position, ruin.counts[0].orders if by_size else 0):
            if starts[orders[rival] + 1] - starts[orders[rival]] > starts[orders[other] + 1] - starts[orders[other]]:
                other = rival
        orders[position], orders[other] = orders[other], orders[position]
        batches[position], batches[other] = batches[other], batches[position]


@inline
def _with_room(problem: Problem, ledger: Ledger, ruin: Ruin, dice: Array) -> int:
    """Orders that came out of batches left as many seats as they need."""
    position = between(dice, 0, ruin.counts[0].orders)
    batch = int(ruin.old_batches[position])
    if batch == NONE:
        batch = len(ledger.batches) - 1
        while ledger.batches[batch].size == problem.capacity:
            batch -= 1
    while ledger.batches[batch].size == problem.capacity:
        position = (position + 1) % ruin.counts[0].orders
        batch = ruin.old_batches[position]
    return batch
