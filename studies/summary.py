"""Playing a log or the built-in day on the simulated floor, and summing it up beside its baselines."""

from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any

from podwave.adapters.files.logfile import read_log
from podwave.adapters.terminal import announcing_compilation, progress_bar, tell
from podwave.domain.contract.messages import OrderClosed
from podwave.simulator.day import NIGHT_S, ORDERS, built_in_day
from podwave.simulator.figures import Figures
from podwave.simulator.site import Simulation
from podwave.studies import timetable
from podwave.studies.comparison import Comparison, other_days, play
from podwave.studies.forecasts import Forecasts
from podwave.studies.past import comparing, recorded
from podwave.studies.scenario import Scenario, processes
from podwave.worker import logs
from podwave.worker.outcome import Outcome
from podwave.worker.replay import Replay
from podwave.worker.searches import plan_a_round


@dataclass(frozen=True)
class PlayedDay:
    scenario: Scenario
    simulation: Simulation
    forecasts: Forecasts
    baselines: Mapping[str, Future[Figures]] = field(default_factory=dict)  # those that another process is playing


def play_log(replay: Replay, scenario: Scenario, typed_rules: Mapping[str, Any]) -> PlayedDay:
    """An export brings its own rules, which only flags that are typed overrule."""
    export, forecasts = replay.export, Forecasts()
    events = list(export.events_in(chain.from_iterable(read_log(export.name))))
    if export.header is None or export.damage():
        scenario = replace(scenario, entries=timetable.from_deliveries(events, scenario.zone))
    else:
        day = recorded.read(export, events)
        scenario = comparing.with_settings(replace(scenario, entries=day.entries, rules=day.rules[-1]), typed_rules)

    def observe(outcome: Outcome) -> None:
        forecasts.note(outcome)
        replay.observe(outcome)

    return PlayedDay(scenario, scenario.play(replay.store, replay.sink, observe, replay.stop), forecasts)


def demo(scenario: Scenario, refill: str, report: Path | None) -> str:
    closed, forecasts, rules = 0, Forecasts(), scenario.rules

    def observe(outcome: Outcome) -> None:
        nonlocal closed
        closed += sum(isinstance(message, OrderClosed) for _, message in outcome.messages)
        advance(closed / ORDERS, "")
        forecasts.note(outcome)
        logs.log_outcome(outcome)

    day = built_in_day(refill=refill, seed=rules.seed, night_s=NIGHT_S)
    scenario = replace(scenario, entries=timetable.from_documents(day))
    with processes(1) as helper, announcing_compilation(tell):
        if refill == "batch":  # the helper compiles the search that this process will need last
            helper.submit(plan_a_round, rules.planner, "rolling")
        baselines = {title: helper.submit(play, other) for title, other in other_days(scenario).items()}
        with progress_bar("Playing the day") as advance:
            simulation = scenario.play(observe=observe)
        return _compared(PlayedDay(scenario, simulation, forecasts, baselines), report)


def sum_up(day: PlayedDay, report: Path | None) -> str:
    with logs.noting_compilation():
        return _compared(day, report)


def _compared(day: PlayedDay, report: Path | None) -> str:
    with progress_bar("Playing the day again") as advance:
        comparison = Comparison.run(day.scenario, day.simulation, advance, day.baselines)
    if report:
        from podwave.studies.report import render  # matplotlib is slow to load

        report.write_bytes(render(comparison, day.simulation, day.forecasts))
    return comparison.text()
