"""One question from start to end: check the stock, search each floor, and gather the study."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import count

from podwave.adapters.terminal import Advance
from podwave.adapters.wording import counted
from podwave.studies.scenario import Scenario, processes
from podwave.studies.sizing import search, shortage
from podwave.studies.sizing.day import Day
from podwave.studies.sizing.search import Answer
from podwave.studies.sizing.study import Study
from podwave.studies.sizing.trials import RESERVE_FACTOR, UNLIMITED, Floor, Trials
from podwave.studies.timetable import Entry

_USUAL_TRIALS = 6  # for each floor and seed


@dataclass(frozen=True)
class Inquiry:
    day: Day
    floors: list[Floor]
    robots: list[int]  # to show, beside the search
    within_s: float
    may_add_stations: bool  # or take some away
    least_stations: int = 1

    def run(self, scenario: Scenario, jobs: int, advance: Advance) -> Study:
        def trials_of(entries: dict[int, list[Entry]], reserve_factor: int) -> Trials:
            scenarios = {seed: replace(scenario, entries=own).with_rules(seed=seed) for seed, own in entries.items()}
            return Trials(pool, scenarios, self.within_s, note_run, len(scenarios) // reserve_factor)

        def note_run() -> None:
            runs = next(counter)
            advance(min(0.95, runs / expected), counted(runs, "run"))

        expected, counter = len(self.floors) * (_USUAL_TRIALS * len(self.day.entries) // 2 + len(self.robots)), count(1)
        with processes(jobs) as pool:
            trials = trials_of(self.day.entries, RESERVE_FACTOR)
            seed = trials.seeds[0]
            facts = self.day.facts + shortage.check(
                trials.every_seed(self.floors[0], UNLIMITED)[0], self.day.entries[seed]
            )
            floors = self.floors
            if self.may_add_stations:
                floors = search.side_by_side(
                    lambda floor: search.fewest_stations(trials, floor, self.least_stations), floors
                )
            answers = search.side_by_side(partial(search.answer, trials), floors)
            keys = [(floor, robots) for floor in floors for robots in self.robots]
            asked = dict(zip(keys, search.side_by_side(lambda key: trials.one(*key, seed), keys), strict=True))
            played = {each.floor: trials.played(each.floor) for own in answers for each in (own, *own.instead)}
            if self.may_add_stations:
                answers = list(map(_with_enough_stations, answers))
            study = Study(scenario, self.within_s, answers, played, asked, facts, self.day.assumptions)
            if self.day.relaid and (best := study.best()):
                entries, source = self.day.relaid(len(best.trials))
                study = replace(study, layout=(search.no_more_than(trials_of(entries, 1), best), source))
        return study


def _with_enough_stations(answer: Answer) -> Answer:
    larger = next((other for other in answer.instead if other.floor.stations > answer.floor.stations), None)
    return replace(larger, too_small=answer.floor) if larger else answer
