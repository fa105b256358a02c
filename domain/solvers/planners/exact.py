"""The paper's integer programme, on CP-SAT."""

from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from podwave.domain.solvers.planners import Options, PlannerUnavailable, Watch
from podwave.domain.solvers.problem import Problem, Solution, cost_of, count_orders

MOST_CHOICES = 100_000  # batches x (holdings + orders)
_DEFAULT_SECONDS = 60.0
_WARM_START_STEPS_PER_ORDER = 20_000
_EFFORT_PER_WORK_UNIT = 200_000  # CP-SAT counts its work in units of about a second


def solve(problem: Problem, options: Options, watch: Watch) -> Solution:
    # Two batches that fit on one wall can be joined at no cost, so some best plan has no more than these.
    batches = 2 * count_orders(problem) // (problem.capacity + 1) + 1
    choices = batches * (len(problem.holding_pod) + count_orders(problem))
    if choices > MOST_CHOICES:
        raise PlannerUnavailable(f"too large for the exact planner: {choices:,} choices, over {MOST_CHOICES:,}")
    try:
        from ortools.sat.python import cp_model
    except ImportError:
        raise PlannerUnavailable("the exact planner needs OR-Tools: install podwave[exact]") from None
    from podwave.domain.solvers.planners import search

    seconds = _DEFAULT_SECONDS if options.seconds is None and options.effort is None else options.seconds
    warm_steps = min(_WARM_START_STEPS_PER_ORDER * count_orders(problem), options.effort or 10**12)
    start = search.solve(problem, replace(options, effort=warm_steps, seconds=seconds and seconds / 4), watch)
    programme = _Programme(cp_model.CpModel(), problem, batches)
    programme.hint(start)

    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.random_seed = options.threads, options.seed % 2**31
    settings.linearization_level, settings.catch_sigint_signal = 2, False
    if options.effort is not None:
        settings.max_deterministic_time = options.effort / _EFFORT_PER_WORK_UNIT
        settings.interleave_search = options.threads > 1
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(solver.solve, programme.model)
        while not wait([solving], timeout=0.05).done:
            watch.progress(watch.elapsed_s() / (seconds or _DEFAULT_SECONDS), cost_of(problem, start))
            if watch.interrupted() or (seconds is not None and watch.elapsed_s() >= seconds):
                solver.stop_search()
    if solving.result() not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return start._replace(bound=0.0, optimal=False)
    best = min(programme.read(solver), start, key=lambda solution: cost_of(problem, solution))
    bound = min(solver.best_objective_bound, cost_of(problem, best))
    return best._replace(bound=bound, optimal=solving.result() == cp_model.OPTIMAL)


class _Programme:
    """The variables are by batch: the orders in it, the pods that it calls, its pick lines and their units."""

    def __init__(self, model: Any, problem: Problem, batches: int) -> None:
        self.model, self._problem = model, problem
        self._holdings = [range(*ends) for ends in pairwise(problem.sku_start.tolist())]
        self._lines = [problem.demand_lines[start:end] for start, end in pairwise(problem.demand_start.tolist())]
        wanted = [int(problem.line_quantity[lines].sum()) for lines in self._lines]
        self._most = np.minimum(problem.holding_quantity, np.array(wanted)[problem.holding_sku]).tolist()
        self._seated = [[model.new_bool_var("") for _ in range(count_orders(problem))] for _ in range(batches)]
        self._called = [[model.new_bool_var("") for _ in problem.pod_start[1:]] for _ in range(batches)]
        self._picked = [[model.new_bool_var("") for _ in self._most] for _ in range(batches)]
        self._units = [[model.new_int_var(0, most, "") for most in self._most] for _ in range(batches)]

        for seats in zip(*self._seated, strict=True):
            model.add_exactly_one(seats)
        for most, units in zip(self._most, zip(*self._units, strict=True), strict=True):
            model.add(sum(units) <= most)
        for batch in range(batches):
            self._constrain(batch)
        self._break_symmetry()
        moves, pick_lines = (sum(map(sum, variables)) for variables in (self._called, self._picked))
        model.minimize(problem.pod_move * moves + problem.pick_line * pick_lines)

    def _constrain(self, batch: int) -> None:
        model, problem = self.model, self._problem
        seated, picked, units = self._seated[batch], self._picked[batch], self._units[batch]
        model.add(sum(seated) <= problem.capacity)
        for holding, pod in enumerate(problem.holding_pod.tolist()):
            model.add(units[holding] <= self._most[holding] * picked[holding])
            model.add_implication(picked[holding], self._called[batch][pod])
        for holdings, lines in zip(self._holdings, self._lines, strict=True):
            asking = [(seated[problem.line_order[line]], int(problem.line_quantity[line])) for line in lines]
            model.add(sum(units[holding] for holding in holdings) == sum(seat * quantity for seat, quantity in asking))
            for seat, _ in asking:  # implied, but it tightens the bound
                model.add_bool_or([~seat, *(picked[holding] for holding in holdings)])

    def _break_symmetry(self) -> None:
        """Batches are numbered in the order of their first orders."""
        for earlier, later in pairwise(self._seated):
            for order, seat in enumerate(later):
                self.model.add_bool_or([~seat, *earlier[:order]])

    def hint(self, solution: Solution) -> None:
        problem = self._problem
        numbers = {batch: n for n, batch in enumerate(dict.fromkeys(solution.order_batch.tolist()))}
        order_batch = np.array([numbers[batch] for batch in solution.order_batch.tolist()])
        units = np.zeros((len(self._seated), len(self._most)), np.int64)
        np.add.at(
            units, (order_batch[problem.line_order[solution.take_line]], solution.take_holding), solution.take_quantity
        )
        for batch, own in enumerate(units):
            called = np.bincount(problem.holding_pod, own, len(self._called[batch])) > 0
            variables = self._seated[batch] + self._called[batch] + self._picked[batch] + self._units[batch]
            values = np.concatenate((order_batch == batch, called, own > 0, own))
            for variable, value in zip(variables, values.tolist(), strict=True):
                self.model.add_hint(variable, value)

    def read(self, solver: Any) -> Solution:
        problem = self._problem
        order_batch = np.argmax([[solver.value(seat) for seat in seats] for seats in self._seated], axis=0)
        units = [[solver.value(variable) for variable in own] for own in self._units]
        takes = []
        for line, needed in enumerate(problem.line_quantity.tolist()):
            left = units[order_batch[problem.line_order[line]]]
            for holding in self._holdings[problem.line_sku[line]]:
                if quantity := min(needed, left[holding]):
                    takes.append((line, holding, quantity))
                    left[holding] -= quantity
                    needed -= quantity
        lines, holdings, quantities = np.array(takes).T
        return Solution(order_batch, lines, holdings, quantities)
