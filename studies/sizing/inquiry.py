"""One question from start to end: estimate and search each floor, check the stock, and gather the study."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from podwave.adapters.terminal import Advance
from podwave.adapters.wording import counted
from podwave.studies.scenario import Scenario, processes
from podwave.studies.sizing import search, shortage
from podwave.studies.sizing.day import Day
from podwave.studies.sizing.estimate import Estimate, estimate
from podwave.studies.sizing.search import Answer
from podwave.studies.sizing.study import Study
from podwave.studies.sizing.trials import RESERVE_FACTOR, Floor, Goal, Run, Trial, Trials, side_by_side
from podwave.studies.timetable import Entry

_USUAL_RUNS = 6  # for each floor and seed


@dataclass
class Known:
    """What has been found out so far, for a user who cannot wait."""

    estimates: dict[Floor, Estimate] = field(default_factory=dict)
    verdicts: dict[Run, bool] = field(default_factory=dict)

    def as_json(self) -> list[dict[str, Any]]:
        entries = []
        for floor, guess in list(self.estimates.items()):
            own = [(run.robots, is_enough) for run, is_enough in list(self.verdicts.items()) if run.floor == floor]
            too_few = max((robots for robots, is_enough in own if robots and not is_enough), default=None)
            enough = min((robots for robots, is_enough in own if is_enough and robots > (too_few or 0)), default=None)
            found = {
                "estimate": guess.robots,
                "estimated_stations": guess.stations,
                "too_few": too_few,
                "enough": enough,
            }
            entries.append(floor._asdict() | found)
        return entries

    def sentences(self) -> list[str]:
        sentences = []
        for floor, found in zip(list(self.estimates), self.as_json(), strict=False):
            bounds = [f"{found[name]} were {name.replace('_', ' ')}" for name in ("too_few", "enough") if found[name]]
            played = f"When the day was played, {' and '.join(bounds)}." if bounds else "No run has tested that yet."
            sentences.append(f"{in_words(floor, self.estimates[floor])} {played}")
        return sentences or ["Nothing is known yet."]


def in_words(floor: Floor, guess: Estimate) -> str:
    if not (guess.robots and guess.stations):
        return f"First estimate for {floor}: no number of robots may be enough."
    more = f" It may take about {counted(guess.stations, 'station')}." * (guess.stations > floor.stations)
    return f"First estimate for {floor}: about {counted(guess.robots, 'robot')}.{more}"


@dataclass(frozen=True)
class Inquiry:
    day: Day
    floors: list[Floor]
    robots: list[int]  # to show, beside the search
    goal: Goal
    may_add_stations: bool  # or take some away
    least_stations: int = 1
    known: Known = field(default_factory=Known)

    def run(self, scenario: Scenario, jobs: int, advance: Advance, tell: Callable[[str], None]) -> Study:
        def scenarios_of(entries: dict[int, list[Entry]]) -> dict[int, Scenario]:
            return {seed: replace(scenario, entries=own).with_rules(seed=seed) for seed, own in entries.items()}

        def note_run(run: Run, trial: Trial | None) -> None:
            self.known.verdicts[run] = bool(trial and trial.is_enough)
            advance(min(0.95, len(self.known.verdicts) / expected), counted(len(self.known.verdicts), "run"))
            if trial:
                shortage.check(trial, self.day.entries[run.seed])

        scenarios = scenarios_of(self.day.entries)
        seed, usual_seeds = min(scenarios), max(1, len(scenarios) // RESERVE_FACTOR)
        expected = len(self.floors) * (_USUAL_RUNS * (len(scenarios) + 1) // 2 + len(self.robots))
        with processes(jobs) as pool:
            trials = Trials(pool, scenarios, self.goal, usual_seeds, note_run)
            guess = partial(self._estimate, pool, scenarios[seed], tell)
            answers = side_by_side(partial(self._answer, trials, guess), self.floors)
            facts = self.day.facts + shortage.check(answers[0].trials[0], self.day.entries[seed])
            keys = [(each.floor, robots) for each in answers for robots in self.robots]
            asked = dict(zip(keys, side_by_side(lambda key: trials.one(*key, seed), keys), strict=True))
            played = {each.floor: trials.played(each.floor) for own in answers for each in (own, *own.instead)}
            study = Study(scenario, self.goal, answers, played, asked, facts, self.day.assumptions)
            if self.day.relaid and (best := study.best()):
                entries, source = self.day.relaid(len(best.trials))
                relaid = Trials(pool, scenarios_of(entries), self.goal, len(entries), lambda *_: None)
                study = replace(study, layout=(search.no_more_than(relaid, best), source))
        return study

    def _estimate(
        self, pool: ProcessPoolExecutor, day: Scenario, tell: Callable[[str], None], floor: Floor
    ) -> Estimate:
        if floor not in self.known.estimates:
            self.known.estimates[floor] = pool.submit(estimate, day, floor, self.goal).result()
            tell(in_words(floor, self.known.estimates[floor]))
        return self.known.estimates[floor]

    def _answer(self, trials: Trials, guess: search.Estimator, floor: Floor) -> Answer:
        fewest = self.may_add_stations and search.fewest_stations(trials, floor, guess(floor), self.least_stations)
        if not fewest:
            return search.answer(trials, guess, floor)
        too_small = fewest._replace(stations=fewest.stations - 1) if fewest.stations > self.least_stations else None
        return replace(search.answer(trials, guess, fewest), too_small=too_small)
