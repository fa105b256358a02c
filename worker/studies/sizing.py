"""One day over many floors: where more robots, stations or slots stop helping."""

import multiprocessing
import signal
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from podwave.domain.contract.rules import Costs
from podwave.simulator.figures import Figures, figures_of
from podwave.worker.studies.comparison import cost_of, orders_sentence
from podwave.worker.studies.scenario import Scenario
from podwave.worker.studies.timetable import with_stations
from podwave.worker.terminal import Advance, aligned
from podwave.worker.wording import duration

_NEAR_ENOUGH = 1.05
_MOST_LINES_DRAWN = 10


class Setup(NamedTuple):
    refill: str
    stations: int
    slots: int
    robots: int

    def without(self, axis: str) -> str:
        counts = (f"{value} {name}" for name, value in self._asdict().items() if name not in (axis, "refill"))
        return ", ".join([self.refill, *counts])


def _play(scenario: Scenario, setup: Setup) -> Figures:
    entries = with_stations(scenario.entries, setup.stations, setup.slots, setup.refill)
    return figures_of(replace(scenario, entries=entries, floor=replace(scenario.floor, robots=setup.robots)).play())


@dataclass(frozen=True)
class Study:
    costs: Costs
    days: dict[Setup, Figures]

    @classmethod
    def run(cls, scenario: Scenario, setups: Sequence[Setup], jobs: int, advance: Advance) -> "Study":
        days: dict[Setup, Figures] = {}
        # Ctrl-C is for this process, which then ends the others.
        with multiprocessing.get_context("spawn").Pool(jobs, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
            for setup, figures in zip(setups, pool.imap(partial(_play, scenario), setups), strict=True):
                days[setup] = figures
                advance(len(days) / len(setups), f"{len(days)} of {len(setups)}")
        return cls(scenario.rules.costs, days)

    def curves(self, axis: str) -> dict[str, dict[int, float]]:
        """The mean time from order to picked along one axis. Stations and slots are judged with the most robots."""
        most_robots = max(setup.robots for setup in self.days)
        curves: dict[str, dict[int, float]] = {}
        for setup, figures in sorted(self.days.items()):
            if axis == "robots" or setup.robots == most_robots:
                curves.setdefault(setup.without(axis), {})[getattr(setup, axis)] = figures.mean_lead_s
        return {name: curve for name, curve in curves.items() if len(curve) > 1}

    def findings(self) -> list[str]:
        sentences = [orders_sentence(next(iter(self.days.values())))]
        for axis in ("robots", "stations", "slots"):
            for name, curve in self.curves(axis).items():
                if (enough := _enough(curve)) == max(curve):
                    sentences.append(f"With {name}: {enough} {axis} still help, so try more.")
                else:
                    sentences.append(f"With {name}: {enough} {axis} are enough. More make orders under 5% quicker.")
        return sentences

    def table(self) -> list[list[str]]:
        measures = ["order to picked", "orders an hour", "late", "pickers busy", "robots busy", "cost"]
        rows = [[*Setup._fields, *measures]]
        for setup, day in self.days.items():
            service = [duration(day.mean_lead_s), f"{day.orders_per_hour:,.0f}", f"{day.late:,}"]
            work = [f"{day.picker_use:.0%}", f"{day.robot_use:.0%}", f"{cost_of(day, self.costs):,.1f}"]
            rows.append([*map(str, setup), *service, *work])
        return rows

    def text(self) -> str:
        return "\n".join([aligned(self.table()), "", *self.findings()])

    def page(self) -> bytes:
        from podwave.adapters import pages
        from podwave.adapters.pages.charts import chart

        note = "The ring marks the fewest that come within 5% of the best time."
        charts = [
            chart(f"More {axis}", note, partial(_draw, axis, curves), 3 + 0.2 * min(len(curves), _MOST_LINES_DRAWN))
            for axis in ("robots", "stations", "slots")
            if (curves := self.curves(axis))
        ]
        sentences = self.findings()
        return pages.render(
            "report.html", title="What if", sentences=sentences, tiles={}, rows=self.table(), charts=charts
        )


def _enough(curve: dict[int, float]) -> int:
    return min(count for count, lead_s in curve.items() if lead_s <= _NEAR_ENOUGH * min(curve.values()))


def _draw(axis: str, curves: dict[str, dict[int, float]], axes: Any) -> None:
    for name, curve in list(curves.items())[:_MOST_LINES_DRAWN]:
        [line] = axes.plot(list(curve), [lead_s / 60 for lead_s in curve.values()], ".-", label=name)
        axes.plot(_enough(curve), curve[_enough(curve)] / 60, "o", color=line.get_color(), fillstyle="none", ms=11)
    axes.set(xlabel=axis, ylabel="minutes from order to picked", ylim=(0, None))
    axes.locator_params("x", integer=True)
    axes.figure.legend(loc="outside lower left")
