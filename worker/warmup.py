"""Compiling or loading the planners before they are needed, so that no round has to wait for that."""

from podwave.domain.contract.rules import Rules
from podwave.simulator.day import built_in_day
from podwave.simulator.settings import FloorSettings
from podwave.worker.studies import timetable
from podwave.worker.studies.scenario import Scenario


def warm_up(rules: Rules) -> None:
    for refill in ("batch", "rolling"):
        entries = timetable.from_documents(built_in_day(orders=8, stations=1, refill=refill))
        Scenario(entries, Rules(planner=rules.planner, effort=10, runs=1), FloorSettings()).play()
