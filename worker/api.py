"""podwave's public Python names. Everything else in the package may change without notice."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from numba.core import event

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.instance_file import read_instance
from podwave.domain.contract.rules import Costs
from podwave.domain.solvers import planners
from podwave.domain.solvers.offline import Instance, Plan, PlannedBatch, PlannedPick, make_plan
from podwave.domain.solvers.planners import PlannerUnavailable
from podwave.domain.solvers.slotting import Saving, slot_rows
from podwave.simulator import recipe

__all__ = [
    "Costs",
    "Instance",
    "Plan",
    "PlannedBatch",
    "PlannedPick",
    "PlannerUnavailable",
    "PodwaveError",
    "Saving",
    "Slotting",
    "generate",
    "plan",
    "read_instance",
    "slot",
]


def generate(*, skus: int, pods: int, orders: int, capacity: int, seed: int = 0) -> Instance:
    """An instance by the paper's recipe."""
    return Instance.model_validate(recipe.generate(skus, pods, orders, capacity, seed))


def plan(
    instance: Instance,
    planner: str = "search",
    *,
    seed: int = 0,
    runs: int = 100,
    effort: int | None = None,
    seconds: float | None = None,
    threads: int = 1,
    progress: Callable[[float, float], None] | None = None,
    stop: Callable[[], bool] | None = None,
) -> Plan:
    """Batch the instance's orders. Without `seconds`, the same arguments give the same plan.

    `progress` gets the fraction done and the best cost so far, units aside. Once `stop` returns true, the best
    plan so far is returned. Both are called often, from other threads.
    """
    options = planners.Options(seed, runs, effort, seconds, threads)
    with stopwatch(progress, stop) as watch:
        return make_plan(instance, planner, options, watch)


@dataclass(frozen=True)
class Slotting:
    pods: dict[str, dict[str, int]]
    saving: Saving


def slot(
    instance: Instance,
    *,
    seed: int = 0,
    effort: int | None = None,
    seconds: float | None = None,
    progress: Callable[[float], None] | None = None,
    stop: Callable[[], bool] | None = None,
) -> Slotting:
    """Lay the instance's stock out anew for orders like its own, which are the oldest first.

    Each pod keeps its number of SKUs. The other arguments are as for `plan`, but `progress` gets only the fraction.
    """
    held = [(pod, sku, units) for pod, own in instance.pods.items() for sku, units in own.items()]
    rows, options = [(pod, sku) for pod, sku, _ in held], planners.Options(seed, effort=effort, seconds=seconds)
    with stopwatch((lambda fraction, _: progress(fraction)) if progress else None, stop) as watch:
        spots, saving = slot_rows(rows, [*instance.orders.values()], instance.capacity, instance.costs, options, watch)
    pods: dict[str, dict[str, int]] = {pod: {} for pod in instance.pods}
    for (_, sku, units), spot in zip(held, spots, strict=True):
        pods[held[spot][0]][sku] = units
    return Slotting(pods, saving)


@contextmanager
def stopwatch(
    progress: Callable[[float, float], None] | None, stop: Callable[[], bool] | None
) -> Iterator[planners.Watch]:
    watch = _Stopwatch(progress, stop)
    with event.install_listener("numba:compile", watch):
        yield watch


class _Stopwatch(planners.Watch, event.Listener):  # type: ignore[misc]
    """Stands still while numba compiles, or a first run would spend its time limit on that."""

    def __init__(self, progress: Callable[[float, float], None] | None, stop: Callable[[], bool] | None) -> None:
        self._progress, self._stop = progress, stop
        self._started_s = time.monotonic()
        self._paused_s, self._compilations = 0.0, 0

    def elapsed_s(self) -> float:
        return (self._paused_s if self._compilations else time.monotonic()) - self._started_s

    def interrupted(self) -> bool:
        return bool(self._stop and self._stop())

    def progress(self, fraction: float, cost: float) -> None:
        if self._progress:
            self._progress(fraction, cost)

    def on_start(self, compilation: Any) -> None:
        if not self._compilations:
            self._paused_s = time.monotonic()
        self._compilations += 1

    def on_end(self, compilation: Any) -> None:
        if self._compilations == 1:
            self._started_s += time.monotonic() - self._paused_s
        self._compilations -= 1
