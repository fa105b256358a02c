"""A simulated day beside its baselines, in words and figures for a warehouse manager."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, replace

from podwave.adapters.terminal import Advance, aligned
from podwave.adapters.wording import counted, duration, percent
from podwave.domain.contract.rules import Costs
from podwave.simulator.figures import Figures, figures_of, ratio
from podwave.simulator.site import Simulation
from podwave.studies.scenario import BASELINES, Scenario
from podwave.studies.timetable import with_stations

_SHALLOW_WAIT_S = 240
_TRIED_PATIENCE_S = 3_600
_WORTH_TELLING = 0.05
_PATIENT, _IN_BATCHES = "patience", "batch stations"


def cost_of(figures: Figures, costs: Costs) -> float:
    return costs.total(figures.pod_moves, figures.pick_lines, figures.units)


def orders_sentence(own: Figures) -> str:
    counts = {"picked": own.picked, "short": own.short, "cancelled": own.cancelled, "left waiting": own.unfinished}
    parts = ", ".join(f"{count:,} {word}" for word, count in counts.items() if count) or "none"
    rejected = f" Rejected: {counted(own.rejected, 'event')}." if own.rejected else ""
    return f"{counted(own.orders, 'order')}: {parts}.{rejected}"


def other_days(scenario: Scenario) -> dict[str, Scenario]:
    """By title: the days to compare with that do not depend on how this one goes."""
    events = (entry.document for entry in scenario.entries if entry.document)
    refills = {each["data"]["refill"] for each in events if each["type"] == "station.opened" and each["data"]["slots"]}
    titles = BASELINES | ({"greedy": "pod matching"} if refills == {"rolling"} else {})
    days = {title: scenario.with_rules(planner=planner) for planner, title in titles.items()}
    if "rolling" in refills:
        days[_IN_BATCHES] = replace(scenario, entries=with_stations(scenario.entries, refill="batch"))
    return days


def play(scenario: Scenario) -> Figures:
    return figures_of(scenario.play())


@dataclass(frozen=True)
class Comparison:
    costs: Costs
    own: Figures
    baselines: dict[str, Figures]  # by title; on the same floor, with the same settings
    patient: Figures | None = None  # the same day with patience, if its backlog was shallow
    in_batches: Figures | None = None  # the same day and planner at batch stations, if its own were rolling

    @classmethod
    def run(
        cls, scenario: Scenario, played: Simulation, advance: Advance, started: Mapping[str, Future[Figures]]
    ) -> "Comparison":
        """`started` has those of `other_days` that another process is playing."""
        own, days = figures_of(played), other_days(scenario)
        if own.picked and not scenario.rules.patience_s and own.mean_wait_s < _SHALLOW_WAIT_S:
            days[_PATIENT] = scenario.with_rules(patience_s=_TRIED_PATIENCE_S)
        figures = {}
        for number, (title, day) in enumerate(days.items()):
            advance(number / len(days), f"with {title}")
            figures[title] = own if day == scenario else started[title].result() if title in started else play(day)
        patient, in_batches = figures.pop(_PATIENT, None), figures.pop(_IN_BATCHES, None)
        return cls(scenario.rules.costs, own, figures, patient, in_batches if own.picked else None)

    def savings(self) -> dict[str, float]:
        return {title: self._saving(self.own, figures) for title, figures in self.baselines.items()}

    def _saving(self, day: Figures, baseline: Figures) -> float:
        return ratio(cost_of(baseline, self.costs) - cost_of(day, self.costs), cost_of(baseline, self.costs))

    def other_ways(self) -> list[str]:
        """What the kind of station and patience are worth, apart from the planner."""
        sentences = self._patience_sentences()
        if self.in_batches:
            saving = percent(self._saving(self.own, self.in_batches))
            sentences.insert(0, f"Saving of rolling stations over batch stations, with the same planner: {saving}")
        return sentences

    def _patience_sentences(self) -> list[str]:
        if self.patient is None or (saving := self._saving(self.patient, self.own)) < _WORTH_TELLING:
            return []
        return [
            f"The backlog was shallow: an order waited {duration(self.own.mean_wait_s)} on average, which left"
            " little to choose from.",
            f"With --patience 1h the day would cost {percent(saving)} less. The mean wait would be"
            f" {duration(self.patient.mean_wait_s)}, with {counted(self.patient.late, 'late order')}.",
        ]

    def table(self) -> list[list[str]]:
        measures: dict[str, Callable[[Figures], str]] = {
            "Pod moves": lambda day: f"{day.pod_moves:,}",
            "Picks": lambda day: f"{day.picks:,}",
            "Pick lines": lambda day: f"{day.pick_lines:,}",
            "Picks a move": lambda day: f"{day.picks_per_move:.2f}",
            "Cost": lambda day: f"{cost_of(day, self.costs):,.1f}",
            "Metres an order": lambda day: f"{day.metres_per_order:,.1f}",
            "Orders an hour": lambda day: f"{day.orders_per_hour:,.0f}",
            "Finished after": lambda day: duration(day.makespan_s),
            "Mean wait": lambda day: duration(day.mean_wait_s),
            "Longest wait": lambda day: duration(day.longest_wait_s),
            "Late orders": lambda day: f"{day.late:,}",
            "Pickers busy": lambda day: f"{day.picker_use:.0%}",
            "Robots": lambda day: f"{day.robots:,}",
            "Robots busy": lambda day: f"{day.robot_use:.0%}",
        }
        measures |= {"Totes sent": lambda day: f"{day.totes:,}"} if self.own.totes else {}
        days = {"podwave": self.own} | self.baselines
        return [["", *days], *([name, *map(measure, days.values())] for name, measure in measures.items())]

    def cost_sentence(self) -> str:
        units = f" + {self.costs.pick_unit:g} a unit" if self.costs.pick_unit else ""
        return f"Cost is {self.costs.pod_move:g} a pod move + {self.costs.pick_line:g} a pick line{units}."

    def text(self) -> str:
        savings = [f"Saving over {title}: {percent(saving)}" for title, saving in self.savings().items()]
        savings += self.other_ways()
        return "\n".join([orders_sentence(self.own), "", aligned(self.table()), "", self.cost_sentence(), *savings])
