"""A past day beside the same day simulated, with its own settings and with others."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from concurrent.futures import as_completed
from dataclasses import dataclass, replace
from itertools import chain
from statistics import fmean, variance
from typing import Any, NamedTuple

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.export_file import ExportFile
from podwave.adapters.files.logfile import read_log
from podwave.adapters.terminal import Advance, aligned, announcing_compilation, printable, progress_bar, tell
from podwave.adapters.wording import duration, percent
from podwave.domain.contract.rules import Costs
from podwave.domain.contract.times import SECOND_US
from podwave.simulator.figures import ratio
from podwave.simulator.pace import Pace
from podwave.simulator.settings import FloorSettings
from podwave.studies.past import recorded
from podwave.studies.past.recorded import Recorded
from podwave.studies.past.tally import Tally, play, tally
from podwave.studies.scenario import Scenario, processes
from podwave.studies.timetable import with_stations
from podwave.worker.searches import warm_up

AS_IT_RAN, SIMULATED = "as it ran", "simulated"
_NOISE_ERRORS = 2  # standard errors
_MOST_NAMED = 8
_OF_STATIONS = ("stations", "slots", "refill")
_MEASURES: dict[str, tuple[str, Callable[[float], str]]] = {
    "cost": ("Cost", "{:,.1f}".format),
    "pod_moves": ("Pod moves", "{:,.0f}".format),
    "metres": ("Metres with a pod", "{:,.0f}".format),
    "totes": ("Totes sent", "{:,.0f}".format),
    "late_orders": ("Late orders", "{:,.3g}".format),
    "open_orders": ("Orders left open", "{:,.0f}".format),
    "mean_wait_s": ("Mean wait", duration),
    "longest_wait_s": ("Longest wait", duration),
    "finished_after_s": ("Finished after", duration),
}


class Run(NamedTuple):
    name: str
    days: list[Tally]  # one for each seed

    def mean(self, measure: str) -> float:
        return fmean(getattr(day, measure) or 0 for day in self.days)


def scenario_of(day: Recorded) -> Scenario:
    paces: defaultdict[str, Pace] = defaultdict(Pace)
    for clock_us, document in day.heard:
        paces[document["warehouse"]].hear(document["type"], document["data"], clock_us / SECOND_US)
    return Scenario(day.entries, day.rules[-1], FloorSettings(), paces=dict(paces))


def compare_export(path: str, changes: list[tuple[str, dict[str, Any]]], seeds: int, jobs: int) -> "Comparing":
    """Each of the `changes` is a name and some settings."""
    export = ExportFile(path)
    events = list(export.events_in(chain.from_iterable(read_log(path))))
    if not export.has_sent:
        raise PodwaveError(
            f"{path} does not say what was sent. Give `compare` the output of this version's `podwave export`"
        )
    if damage := export.damage():
        raise PodwaveError(damage)
    if not (export.header or {}).get("complete"):
        raise PodwaveError(f"{path} lacks its start, which was pruned before there was a checkpoint")
    if note := export.other_version():
        tell(note)
    day = recorded.read(export, events)
    scenarios = [(SIMULATED, own := scenario_of(day))]
    for text, settings in changes:
        entries = with_stations(own.entries, *(settings.pop(name, None) for name in _OF_STATIONS))
        scenarios.append((text, with_settings(replace(own, entries=entries), settings)))
    with announcing_compilation(tell), progress_bar("Playing the day again", in_any_case=True) as advance:
        warm_up(own.rules)
        return compare(day, scenarios, seeds, jobs, advance)


def compare(
    day: Recorded, scenarios: list[tuple[str, Scenario]], seeds: int, jobs: int, advance: Advance
) -> "Comparing":
    """All are priced at the day's own costs. A seed changes the searches and the order of the travel times."""
    costs = day.rules[-1].costs
    with processes(jobs) as pool:
        futures = [
            [pool.submit(play, own.with_rules(seed=own.rules.seed + seed), costs) for seed in range(seeds)]
            for _, own in scenarios
        ]
        for number, _ in enumerate(as_completed(future for own in futures for future in own), 1):
            advance(number / (seeds * len(scenarios)), "")
    runs = [Run(name, [future.result() for future in own]) for (name, _), own in zip(scenarios, futures, strict=True)]
    return Comparing([Run(AS_IT_RAN, [tally(day.heard, costs)]), *runs], costs, len(day.rules) > 1)


def with_settings(scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
    prices = {name: value for name, value in settings.items() if name in vars(Costs())}
    others = {name: value for name, value in settings.items() if name not in prices}
    return scenario.with_rules(costs=replace(scenario.rules.costs, **prices), **others)


@dataclass(frozen=True)
class Comparing:
    runs: list[Run]  # as it ran, simulated, and then the others
    costs: Costs
    settings_changed: bool

    def table(self) -> list[list[str]]:
        rows = [["", *(printable(run.name) for run in self.runs)]]
        for measure, (title, shown) in _MEASURES.items():
            if measure not in ("metres", "open_orders", "totes") or any(run.mean(measure) for run in self.runs):
                rows.append([title, *(shown(run.mean(measure)) for run in self.runs)])
        return rows

    def sentences(self) -> list[str]:
        real, own, *others = self.runs
        gap = ratio(own.mean("cost") - real.mean("cost"), real.mean("cost"))
        sentences = [
            f"Simulated with its own settings, the day costs {_change(gap)} than it did."
            " Trust the rest no further than that gap."
        ]
        if real.mean("open_orders") > own.mean("open_orders"):
            sentences.append("The export ends with work open, which the simulations finish. That widens the gap.")
        if self.settings_changed:
            sentences.append("The settings changed during the day. The simulations start from the last of them.")
        sentences += [self._verdict(own, other) for other in others]
        units = f" + {self.costs.pick_unit:g} a unit" if self.costs.pick_unit else ""
        cost = f"Cost is {self.costs.pod_move:g} a pod move + {self.costs.pick_line:g} a pick line{units}."
        return [
            printable(each) for each in (*sentences, f"{cost} Simulated figures are means of {len(own.days)} seeds.")
        ]

    def _verdict(self, own: Run, other: Run) -> str:
        difference = other.mean("cost") - own.mean("cost")
        text = f"With {other.name}, it costs {_change(ratio(difference, own.mean('cost')))} than simulated"
        if len(own.days) > 1:
            error = math.sqrt(sum(variance(day.cost for day in run.days) / len(run.days) for run in (own, other)))
            text += ", which is within the noise of the seeds" if abs(difference) <= _NOISE_ERRORS * error else ""
        saved = [name for name in self.runs[0].days[0].late if all(name not in day.late for day in other.days)]
        more = f" and {len(saved) - _MOST_NAMED:,} more" if len(saved) > _MOST_NAMED else ""
        return (
            f"{text}. Late as it ran, and on time here with every seed: {', '.join(saved[:_MOST_NAMED])}{more}."
            if saved
            else f"{text}."
        )

    def text(self) -> str:
        return "\n".join([aligned(self.table()), "", *self.sentences()])

    def as_json(self) -> dict[str, Any]:
        def entry(run: Run) -> dict[str, Any]:
            figures = {measure: round(run.mean(measure), 1) for measure in _MEASURES}
            return {"name": run.name, **figures, "metres": figures["metres"] or None}

        return {"runs": list(map(entry, self.runs)), "notes": self.sentences()}


def _change(share: float) -> str:
    return f"{percent(abs(share))} {'less' if share < 0 else 'more'}"
