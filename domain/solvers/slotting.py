"""Learning a layout from past orders, and measuring what it saves on orders that it has not learned from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from podwave.domain.contract.rules import Costs
from podwave.domain.contract.values import MAX_QUANTITY
from podwave.domain.solvers import planners
from podwave.domain.solvers.kernels.random_numbers import stream
from podwave.domain.solvers.layout import STEPS_PER_SLICE, Layout, Row
from podwave.domain.solvers.offline import Instance, make_plan

_HELD_OUT_SHARE = 0.2
_MOST_TRIAL_LINES, _TRIAL_STEPS = 5_000, 50_000
_DEFAULT_STEPS_PER_ROW, _MOST_DEFAULT_STEPS = 5_000, 30_000_000
_FIRST_PART = 0.3  # of the search: without the latest orders


@dataclass(frozen=True)
class Saving:
    """The cost of picking so many of the latest orders, from bins that do not run out."""

    orders: int
    cost_before: float
    cost_after: float

    @property
    def share(self) -> float:
        return 1 - self.cost_after / self.cost_before if self.cost_before else 0.0


def slot_rows(
    rows: Sequence[Row],
    orders: Sequence[Mapping[str, int]],
    capacity: int,
    costs: Costs,
    options: planners.Options,
    watch: planners.Watch,
) -> tuple[list[int], Saving]:
    """For each row, the row into whose pod and bin it goes. The `orders` are the oldest first."""
    layout, seconds, effort = Layout(rows, stream("slot", options.seed)), options.seconds, options.effort
    if effort is None and seconds is None:
        effort = min(_MOST_DEFAULT_STEPS, _DEFAULT_STEPS_PER_ROW * len(rows))
    known = len(orders) - round(_HELD_OUT_SHARE * len(orders))
    stocked, trial, lines = {sku for _, sku in rows}, {}, 0
    for number in reversed(range(known, len(orders))):
        if lines < _MOST_TRIAL_LINES and (own := {sku: 1 for sku in orders[number] if sku in stocked}):
            trial[str(number)], lines = own, lines + len(own)

    def cost() -> float:
        pods: dict[str, dict[str, int]] = {}
        for (_, sku), spot in zip(rows, layout.spot_of, strict=True):
            pods.setdefault(rows[spot][0], {}).update({} if sku is None else {sku: MAX_QUANTITY})
        instance = Instance.model_construct(capacity=capacity, costs=costs, pods=pods, orders=trial)
        return make_plan(instance, "search", planners.Options(options.seed, 3, _TRIAL_STEPS), planners.Watch()).cost

    def part(start: float, end: float) -> Callable[[], float]:
        """How far the search is, between these shares of the whole."""
        steps, started_s = 0, None

        def progress() -> float:
            nonlocal steps, started_s
            started_s = watch.elapsed_s() if started_s is None else started_s
            shares = [] if effort is None else [_share(steps, (end - start) * effort)]
            if seconds is not None:
                shares.append(
                    _share(watch.elapsed_s() - started_s, (end - start) / (1 - start) * (seconds - started_s))
                )
            steps += STEPS_PER_SLICE
            watch.progress(start + (end - start) * min(1, max(shares)), 0.0)
            return 1.0 if watch.interrupted() else max(shares)

        return progress

    before = cost()
    layout.learn(orders[:known], part(0, _FIRST_PART))
    saving = Saving(len(trial), before, cost())
    layout.learn(orders, part(_FIRST_PART, 1))
    return layout.spot_of, saving


def _share(spent: float, allowed: float) -> float:
    return spent / allowed if allowed > 0 else 1.0
