"""The paper's greedy: the best of several seeded runs."""

from concurrent.futures import ThreadPoolExecutor

from podwave.domain.solvers.kernels.alternation import best_run, new_greedy
from podwave.domain.solvers.kernels.cover import new_cover, solution_of
from podwave.domain.solvers.kernels.random_numbers import stream
from podwave.domain.solvers.planners import Options, Watch
from podwave.domain.solvers.problem import Problem, Solution

_LINES_PER_SLICE = 10_000  # a few milliseconds between looks at the watch


def solve(problem: Problem, options: Options, watch: Watch) -> Solution:
    key = stream("greedy", options.seed)
    slice_runs = max(1, _LINES_PER_SLICE // (len(problem.line_sku) + 1))
    # Shared by the threads. A run depends on its number alone, so who makes it does not matter.
    slice_starts = iter(range(0, options.runs, slice_runs))

    def work(thread: int) -> list[tuple[float, int]]:
        cover, greedy = new_cover(problem), new_greedy(problem)
        results: list[tuple[float, int]] = []
        for first in slice_starts:
            end = min(first + slice_runs, options.runs)
            results = [min([*results, best_run(problem, cover, greedy, key, first, end)])]
            watch.progress(end / options.runs, results[0][0])
            if watch.interrupted() or (options.seconds is not None and watch.elapsed_s() >= options.seconds):
                break
        return results

    with ThreadPoolExecutor(options.threads) as pool:
        _, run = min(result for results in pool.map(work, range(options.threads)) for result in results)
    cover, greedy = new_cover(problem), new_greedy(problem)
    best_run(problem, cover, greedy, key, run, run + 1)
    return solution_of(cover, greedy.order_batch)
