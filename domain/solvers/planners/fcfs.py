"""First come, first served: the baseline. Orders fill batches as they come, and pods are chosen greedily."""

import numpy as np

from podwave.domain.solvers.kernels.cover import cover_batches
from podwave.domain.solvers.kernels.random_numbers import stream
from podwave.domain.solvers.planners import Options, Watch
from podwave.domain.solvers.problem import Problem, Solution, count_orders


def solve(problem: Problem, options: Options, watch: Watch) -> Solution:
    order_batch = np.arange(count_orders(problem)) // problem.capacity
    return cover_batches(problem, order_batch, stream("fcfs", options.seed))
