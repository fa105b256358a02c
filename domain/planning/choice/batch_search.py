"""The batch stations' plan: batches over the backlog, kept from round to round, repaired and improved.

The front batch goes to a station now. It counts in full, while the later ones will still change as orders come.
"""

from typing import NamedTuple

import numpy as np

from podwave.domain.solvers.kernels.anneal import anneal, batches_for, best_of, new_annealing, temperature_at
from podwave.domain.solvers.kernels.assignment import FRONT, NONE
from podwave.domain.solvers.kernels.rows.row import LONGEST_ROW, new_wall
from podwave.domain.solvers.kernels.rows.row_search import best_row
from podwave.domain.solvers.problem import Array, Names, Problem, Solution, cost_by_batch, density
from podwave.domain.state.records import Line
from podwave.domain.tuning import Tuning

_MOST_STEPS_PER_LINE = 200
_POD_HEATS = [(0.25, 0.1)] * 4
_USUAL_DENSITY = 100  # where a step takes longer than here, fewer are made
_SPARE_PODS = 4
_FILL_TRIES = 3
_FORCED_PRICE = 1e4  # in moves


class _Draft(NamedTuple):
    """A plan with gaps: either array may hold NONE."""

    order_batch: Array
    line_holding: Array


class LastPlan(NamedTuple):
    batches: list[int | None]  # by order
    lines: list[Line]


class Front(NamedTuple):
    """What is asked of the batch that goes now."""

    price: Array  # by order
    urgency: Array  # by order: what it saves beyond that, since its time runs out
    forced: int  # so many of the first orders must be in it
    present: list[int]  # the pods that are at the station
    may_leave_slots: bool
    is_final: bool  # whether the later batches will stay as they are planned


def improve(
    problem: Problem, names: Names, last_plan: LastPlan, front: Front, tuning: Tuning, key: int, effort: int
) -> Solution:
    """The plan, with the batch to release in front."""
    price, urgency, forced, present, may_leave_slots, is_final = front
    effort = min(effort, _MOST_STEPS_PER_LINE * len(problem.line_sku))
    effort = round(effort * min(1, _USUAL_DENSITY / density(problem)))
    start = _as_solution(problem, _from_last_plan(last_plan, problem, names))
    solution = _anneal(problem, start, key, effort * (1 if is_final else tuning.whole_plan_share))

    move_price = problem.pod_move + problem.pick_line
    urgency = np.where(np.arange(len(price)) < forced, _FORCED_PRICE * move_price, urgency)
    draft = _best_batch_in_front(problem, solution, price + urgency, present)
    if is_final:
        later_weight, price = 1.0, urgency
    else:
        draft = _refit_the_front(problem, draft, price + urgency, present, key, round(effort * tuning.among_pods_share))
        later_weight = tuning.later_weight
        price = price * (1 - later_weight) + urgency

    solution = _as_solution(problem, draft)
    for tries in range(_FILL_TRIES):
        seat = move_price * (is_final + tries**2) / 4
        solution = _anneal(
            problem, solution, key + 1 + tries, effort * tuning.polish_share, price + seat, later_weight, present
        )
        in_front = solution.order_batch == FRONT
        if (may_leave_slots or in_front.sum() == problem.capacity) and in_front[:forced].all():
            return solution
    turn = np.lexsort((~in_front, np.arange(len(price)) >= forced))
    draft = _with_front(problem, _as_draft(problem, solution), np.isin(np.arange(len(price)), turn[: problem.capacity]))
    return _anneal(problem, _as_solution(problem, draft), key, 0)


def _anneal(
    problem: Problem,
    start: Solution,
    key: int,
    steps: float,
    price: Array | None = None,
    later_weight: float = 1.0,
    present: list[int] | None = None,
) -> Solution:
    annealing = new_annealing(problem, start, batches_for(problem), key, price, later_weight, present or ())
    # Cooler than a search from scratch, which would undo the work of earlier rounds.
    hot, cold = (temperature_at(problem, fraction) * later_weight**0.5 for fraction in (0.4, 1.2))
    if steps >= 1 and hot:
        anneal(problem, annealing, int(steps), hot, (cold / hot) ** (1 / steps), 0.0 if price is None else 0.5)
    return best_of(annealing)


def _best_batch_in_front(problem: Problem, solution: Solution, price: Array, present: list[int]) -> _Draft:
    old = solution.order_batch
    gain = np.where(np.bincount(old), np.bincount(old, price) - cost_by_batch(problem, solution), -np.inf)
    for pod in present:
        served = solution.take_line[problem.holding_pod[solution.take_holding] == pod]
        gain[np.unique(old[problem.line_order[served]])] += problem.pod_move
    best = int(np.argmax(gain))
    return _as_draft(problem, solution)._replace(
        order_batch=np.where(old == best, FRONT, np.where(old == FRONT, best, old))
    )


def _refit_the_front(problem: Problem, draft: _Draft, price: Array, present: list[int], key: int, steps: int) -> _Draft:
    """Changing pods makes leaps that moving orders one by one cannot."""
    holdings = draft.line_holding[draft.order_batch[problem.line_order] == FRONT]
    pods = list(dict.fromkeys([*present, *problem.holding_pod[holdings].tolist()]))
    if len(pods) + _SPARE_PODS > LONGEST_ROW:
        return draft
    wall = new_wall(problem, rolls=False, released=0, called=len(present), length=len(pods) + _SPARE_PODS)
    wall.orders["price"] = price
    best_row(problem, wall, pods, key, steps, _POD_HEATS)
    chosen = wall.orders["end"] != NONE
    draft = _with_front(problem, draft, chosen)
    lines = np.flatnonzero(chosen[problem.line_order])
    draft.line_holding[lines] = wall.holding_at[problem.line_sku[lines], wall.line_position[lines]]
    return draft


def _with_front(problem: Problem, draft: _Draft, chosen: Array) -> _Draft:
    order_batch = np.where(chosen, FRONT, np.where(draft.order_batch == FRONT, NONE, draft.order_batch))
    moved = (order_batch != draft.order_batch)[problem.line_order]
    return _Draft(order_batch, np.where(moved, NONE, draft.line_holding))


def _from_last_plan(last_plan: LastPlan, problem: Problem, names: Names) -> _Draft:
    """The last plan, as far as it fits this station's wall and today's pods."""
    order_batch = np.full(len(names.orders), NONE)
    members: dict[int, list[int]] = {}
    for number, batch in enumerate(last_plan.batches):
        if batch is not None:
            members.setdefault(batch, []).append(number)
    largest_first = sorted(members.values(), key=len, reverse=True)
    for batch, own in enumerate(largest_first[: batches_for(problem) - 1], 1):
        order_batch[own[: problem.capacity]] = batch
    places = zip(problem.holding_pod.tolist(), problem.holding_sku.tolist(), strict=True)
    holdings = {(names.pods[pod], names.skus[sku]): holding for holding, (pod, sku) in enumerate(places)}
    line_holding = [holdings.get((line.planned_pod or "", line.sku), NONE) for line in last_plan.lines]
    return _Draft(order_batch, np.array(line_holding))


def _as_draft(problem: Problem, solution: Solution) -> _Draft:
    line_holding = np.full(len(problem.line_sku), NONE)
    line_holding[solution.take_line] = solution.take_holding
    return _Draft(solution.order_batch, line_holding)


def _as_solution(problem: Problem, draft: _Draft) -> Solution:
    """With the takes that stock allows, the front batch's first. The search fills in the rest."""
    line_batch = draft.order_batch[problem.line_order]
    left, quantities, holdings = (
        problem.holding_quantity.tolist(),
        problem.line_quantity.tolist(),
        draft.line_holding.tolist(),
    )
    taken = []
    for line in np.argsort(line_batch, kind="stable")[np.count_nonzero(line_batch == NONE) :].tolist():
        if holdings[line] != NONE and left[holdings[line]] >= quantities[line]:
            left[holdings[line]] -= quantities[line]
            taken.append(line)
    lines = np.array(taken, np.int32)
    order_batch, take_holding = draft.order_batch.astype(np.int32), draft.line_holding[lines].astype(np.int32)
    return Solution(order_batch, lines, take_holding, problem.line_quantity[lines])
