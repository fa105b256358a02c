"""The default planner: ruin and recreate under annealing, starting from the greedy's plan."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

from podwave.domain.solvers import fewer_pods
from podwave.domain.solvers.kernels.anneal import anneal, batches_for, best_cost, best_of, new_annealing, temperature_at
from podwave.domain.solvers.kernels.random_numbers import stream
from podwave.domain.solvers.planners import Options, Watch, greedy
from podwave.domain.solvers.problem import Problem, Solution, cost_of, merge_batches

_DEFAULT_STEPS_PER_LINE, _MOST_DEFAULT_STEPS = 2_000, 2_000_000
_STEPS_PER_SLICE = 2_000  # about ten milliseconds between looks at the watch
_LEAST_SLICES = 50
_GREEDY_SHARE = 0.03  # of the time
_EXCHANGE_SHARE = 0.1  # for the pods of large batches, half before the annealing and half after
_QUENCH_FROM = 0.98  # the last steps accept only what is no worse


class _Quiet(Watch):
    """The greedy's progress is not the search's."""

    def __init__(self, watch: Watch) -> None:
        self._watch = watch

    def elapsed_s(self) -> float:
        return self._watch.elapsed_s()

    def interrupted(self) -> bool:
        return self._watch.interrupted()


def solve(problem: Problem, options: Options, watch: Watch) -> Solution:
    """Each thread makes the whole effort from a seed of its own, and the best wins."""
    effort, seconds = options.effort, options.seconds
    if effort is None and seconds is None:
        effort = min(_MOST_DEFAULT_STEPS, _DEFAULT_STEPS_PER_LINE * len(problem.line_sku))
    greedy_s = None if seconds is None else watch.elapsed_s() + _GREEDY_SHARE * seconds
    start = merge_batches(problem, greedy.solve(problem, replace(options, seconds=greedy_s), _Quiet(watch)))
    batches = max(batches_for(problem), int(start.order_batch.max()) + 1)
    slice_steps = _STEPS_PER_SLICE if effort is None else min(_STEPS_PER_SLICE, effort // _LEAST_SLICES + 1)

    large = fewer_pods.large_batches(problem, start) if problem.pod_move else []
    exchange_share = _EXCHANGE_SHARE * bool(large)
    if large and not problem.pick_line and not start.order_batch.any():
        exchange_share = 1  # only the choice of pods is left

    def search(thread: int) -> tuple[float, Solution]:
        key, started_s, steps = stream("search", options.seed, thread), watch.elapsed_s(), 0

        def done() -> float:
            fraction = 0.0 if effort is None else _share(steps, effort)
            if seconds is not None:
                fraction = max(fraction, _share(watch.elapsed_s() - started_s, seconds - started_s))
            return 1.0 if watch.interrupted() else fraction

        def goes_on(until: float, cost: float) -> bool:
            nonlocal steps
            if (fraction := done()) >= until:
                return False
            watch.progress(fraction, cost)
            steps += slice_steps
            return True

        def exchange(solution: Solution, until: float) -> Solution:
            chosen = fewer_pods.large_batches(problem, solution) if large else []
            for number, batch in enumerate(chosen):
                if (fraction := done()) < until:
                    own_end = fraction + (until - fraction) / (len(chosen) - number)
                    is_allowed = partial(goes_on, own_end, cost_of(problem, solution))
                    solution = fewer_pods.improve(problem, solution, batch, key, slice_steps, is_allowed)
            return solution

        solution = exchange(start, exchange_share if exchange_share == 1 else exchange_share / 2)
        if exchange_share < 1:
            annealing, end = new_annealing(problem, solution, batches, key), 1 - exchange_share / 2
            while goes_on(end, best_cost(annealing)):
                fraction = done() / end
                heat = temperature_at(problem, fraction) * (fraction < _QUENCH_FROM)
                anneal(problem, annealing, slice_steps, heat, 1.0, 0.0)
            solution = exchange(best_of(annealing), 1)
        return cost_of(problem, solution), solution

    with ThreadPoolExecutor(options.threads) as pool:
        _, best = min(pool.map(search, range(options.threads)), key=lambda result: result[0])
    return merge_batches(problem, best)


def _share(spent: float, allowed: float) -> float:
    return spent / allowed if allowed > 0 else 1.0
