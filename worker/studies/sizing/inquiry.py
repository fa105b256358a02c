"""One question from start to end: check the stock, search each floor, and gather the study."""

from dataclasses import dataclass, replace
from functools import partial

from podwave.worker.studies.processes import processes
from podwave.worker.studies.scenario import Scenario
from podwave.worker.studies.sizing import search, shortage
from podwave.worker.studies.sizing.day import Day
from podwave.worker.studies.sizing.search import Answer
from podwave.worker.studies.sizing.study import Study
from podwave.worker.studies.sizing.trials import UNLIMITED, Floor, Trials
from podwave.worker.terminal import Advance
from podwave.worker.wording import counted

_USUAL_TRIALS = 6  # for each floor and seed


@dataclass(frozen=True)
class Inquiry:
    day: Day
    floors: list[Floor]
    robots: list[int]  # to show, beside the search
    within_s: float
    may_add_stations: bool

    def run(self, scenario: Scenario, jobs: int, advance: Advance) -> Study:
        scenarios = {
            seed: replace(scenario, entries=own).with_rules(seed=seed) for seed, own in self.day.entries.items()
        }
        expected = len(self.floors) * (_USUAL_TRIALS * len(scenarios) + len(self.robots))
        with processes(jobs) as pool:
            trials = Trials(
                pool, scenarios, self.within_s, lambda n: advance(min(0.95, n / expected), counted(n, "run"))
            )
            seed = trials.seeds[0]
            facts = self.day.facts + shortage.check(
                trials.every_seed(self.floors[0], UNLIMITED)[0], self.day.entries[seed]
            )
            answers = search.side_by_side(partial(search.answer, trials), self.floors)
            keys = [(floor, robots) for floor in self.floors for robots in self.robots]
            asked = dict(zip(keys, search.side_by_side(lambda key: trials.one(*key, seed), keys), strict=True))
            played = {each.floor: trials.played(each.floor) for own in answers for each in (own, *own.instead)}
        if self.may_add_stations:
            answers = list(map(_with_enough_stations, answers))
        return Study(scenario, self.within_s, answers, played, asked, facts, self.day.assumptions)


def _with_enough_stations(answer: Answer) -> Answer:
    larger = next((other for other in answer.instead if other.floor.stations > answer.floor.stations), None)
    return replace(larger, too_small=answer.floor) if larger else answer
