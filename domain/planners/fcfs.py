"""First come, first served: the baseline. Orders fill batches as they come, and pods are chosen greedily."""

import numpy as np

from podwave.domain.kernels.chance import stream
from podwave.domain.kernels.cover import cover_batches
from podwave.domain.planners import Options, Watch
from podwave.domain.problem import Problem, Solution, count_orders


def solve(problem: Problem, options: Options, watch: Watch) -> Solution:
    order_batch = np.arange(count_orders(problem)) // problem.capacity
    return cover_batches(problem, order_batch, stream("fcfs", options.seed))
