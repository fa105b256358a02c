"""The settings that decide what a warehouse does. The journal records them, so replays repeat."""

import math
from dataclasses import dataclass

MAX_COST = 1e9
IN_TURN = "in turn"  # the planner of a live worker until its own is compiled
LEAST = {"seed": -math.inf, "runs": 1, "window": 1, "tries": 1, "interval_s": 0.001, "stall_s": 0.001}  # else 0


@dataclass(frozen=True)
class Costs:
    """What one pod visit, one (visit, SKU) pick line and one picked unit cost."""

    pod_move: float = 1.0
    pick_line: float = 0.3
    pick_unit: float = 0.0

    def total(self, pod_moves: int, pick_lines: int, units: int) -> float:
        return self.pod_move * pod_moves + self.pick_line * pick_lines + self.pick_unit * units


@dataclass(frozen=True)
class Rules:
    planner: str = "search"
    seed: int = 0
    runs: int = 10
    effort: int = 30_000
    window: int = 400
    costs: Costs = Costs()
    pod_metre: float = 0.05
    interval_s: float = 5
    linger_s: float = 60
    hold_s: float = 600
    rest_s: float = 300
    tries: int = 3
    stall_s: float = 600
    due_margin_s: float = 1_800
    max_wait_s: float = 7_200
    patience_s: float = 0
    shelf_life_s: float = 0
    fefo_s: float = 7 * 86_400
    put_within_s: float = 1_800
    tote_wait_s: float = 900
    ledger: bool = False

    def __post_init__(self) -> None:
        """They also come from exports, and a search that is given no real number never ends."""
        for name, value in (vars(self) | vars(self.costs)).items():
            least = LEAST.get(name, 0)
            if isinstance(value, int | float) and not least <= value < math.inf:
                raise ValueError(f"{name} must be a finite number of at least {least}, not {value}")

    @property
    def looks_ahead(self) -> bool:
        """Only the search keeps a plan. The other planners start afresh for each batch."""
        return self.planner == "search"
