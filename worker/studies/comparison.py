"""A simulated day beside its baselines, in words and figures for a warehouse manager."""

from collections.abc import Callable
from dataclasses import dataclass

from podwave.domain.contract.rules import Costs
from podwave.simulator.figures import Figures, figures_of, ratio
from podwave.simulator.site import Simulation
from podwave.worker.studies.scenario import BASELINES, Scenario
from podwave.worker.terminal import Advance, aligned
from podwave.worker.wording import duration


def cost_of(figures: Figures, costs: Costs) -> float:
    return costs.total(figures.pod_moves, figures.pick_lines, figures.units)


def orders_sentence(own: Figures) -> str:
    counts = {"picked": own.picked, "short": own.short, "cancelled": own.cancelled, "left waiting": own.unfinished}
    parts = ", ".join(f"{count:,} {word}" for word, count in counts.items() if count) or "none"
    rejected = f" {own.rejected:,} events were rejected." if own.rejected else ""
    return f"{own.orders:,} orders: {parts}.{rejected}"


@dataclass(frozen=True)
class Comparison:
    costs: Costs
    own: Figures
    baselines: dict[str, Figures]  # by title

    @classmethod
    def run(cls, scenario: Scenario, played: Simulation, advance: Advance) -> "Comparison":
        baselines: dict[str, Figures] = {}
        for planner, title in BASELINES.items():
            advance(len(baselines) / len(BASELINES), f"with {title}")
            baselines[title] = figures_of(scenario.baseline(planner).play())
        return cls(scenario.rules.costs, figures_of(played), baselines)

    def savings(self) -> dict[str, float]:
        costs = {title: cost_of(figures, self.costs) for title, figures in self.baselines.items()}
        return {title: ratio(cost - cost_of(self.own, self.costs), cost) for title, cost in costs.items()}

    def table(self) -> list[list[str]]:
        measures: dict[str, Callable[[Figures], str]] = {
            "Pod moves": lambda day: f"{day.pod_moves:,}",
            "Pick lines": lambda day: f"{day.pick_lines:,}",
            "Picks a move": lambda day: f"{day.picks_per_move:.2f}",
            "Cost": lambda day: f"{cost_of(day, self.costs):,.1f}",
            "Orders an hour": lambda day: f"{day.orders_per_hour:,.0f}",
            "Finished after": lambda day: duration(day.makespan_s),
            "Mean wait": lambda day: duration(day.mean_wait_s),
            "Longest wait": lambda day: duration(day.longest_wait_s),
            "Late orders": lambda day: f"{day.late:,}",
            "Pickers busy": lambda day: f"{day.picker_use:.0%}",
            "Robots": lambda day: f"{day.robots:,}",
            "Robots busy": lambda day: f"{day.robot_use:.0%}",
        }
        days = {"podwave": self.own} | self.baselines
        return [["", *days], *([name, *map(measure, days.values())] for name, measure in measures.items())]

    def cost_sentence(self) -> str:
        units = f" + {self.costs.pick_unit:g} a unit" if self.costs.pick_unit else ""
        return f"Cost is {self.costs.pod_move:g} a pod move + {self.costs.pick_line:g} a pick line{units}."

    def text(self) -> str:
        savings = [f"Saving over {title}: {saving:.1%}" for title, saving in self.savings().items()]
        return "\n".join([orders_sentence(self.own), "", aligned(self.table()), "", self.cost_sentence(), *savings])
