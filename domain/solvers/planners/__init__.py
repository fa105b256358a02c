"""The planners. Each module here is one: it has a `solve(problem, options, watch)` that returns a `Solution`."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from podwave.domain.solvers.problem import Problem, Solution


class PlannerUnavailable(Exception):
    """The planner cannot take this problem on; the message says why."""


@dataclass(frozen=True)
class Options:
    """How hard to try. With `effort` and no `seconds`, the same options give the same plan."""

    seed: int = 0
    runs: int = 100
    effort: int | None = None
    seconds: float | None = None
    threads: int = 1

    def __post_init__(self) -> None:
        for name, least in (("runs", 1), ("threads", 1), ("effort", 0), ("seconds", 0)):
            if (value := getattr(self, name)) is not None and not value >= least:
                raise ValueError(f"{name} must be at least {least}, not {value}")


class Watch:
    """A planner's only link to the outside. This one has no clock and never interrupts."""

    def elapsed_s(self) -> float:
        return 0.0

    def interrupted(self) -> bool:
        return False

    def progress(self, fraction: float, cost: float) -> None:
        """Called now and then, from any thread, with the best cost so far."""


def names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


def find(name: str) -> "Callable[[Problem, Options, Watch], Solution]":
    if name not in names():
        raise PlannerUnavailable(f"there is no planner {name!r}; choose from {', '.join(names())}")
    return importlib.import_module(f"{__name__}.{name}").solve  # type: ignore[no-any-return]
