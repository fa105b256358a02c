"""The answers for several floors, in words, as JSON and as a page."""

import math
from dataclasses import dataclass, fields
from statistics import fmean
from typing import Any

from podwave.adapters.terminal import aligned, printable
from podwave.adapters.wording import counted, duration, percent
from podwave.simulator.figures import ratio
from podwave.simulator.settings import UNITS_HANDLED_SINGLY
from podwave.studies.comparison import cost_of
from podwave.studies.scenario import Scenario
from podwave.studies.sizing.search import Answer
from podwave.studies.sizing.trials import Floor, Goal, Trial


@dataclass(frozen=True)
class Study:
    scenario: Scenario
    goal: Goal
    answers: list[Answer]
    played: dict[Floor, list[Trial]]
    asked: dict[tuple[Floor, int], Trial]  # for the numbers of robots that the user named
    facts: list[str]
    assumptions: list[str]
    layout: tuple[Answer, str] | None = None  # the best floor with a learned layout, and what that was learned from

    def _every_answer(self) -> list[Answer]:
        return list({each.floor: each for own in self.answers for each in (own, *own.instead)}.values())

    def best(self) -> Answer | None:
        return min(
            (each for each in self.answers if each.robots), key=lambda each: (each.robots, each.floor), default=None
        )

    def headline(self) -> str:
        if not (best := self.best()):
            where = self.answers[0].floor if len(self.answers) == 1 else "any of these floors"
            return f"No number of robots is enough with {where}."
        return f"{_robots_are(best)} enough with {best.floor}."

    def sentences(self) -> list[str]:
        """What goes with the headline."""
        sentences = [
            f"Enough means that {self.goal.percent} of orders are picked by their due time, or within"
            f" {duration(self.goal.within_s)} if they have none."
        ]
        if best := self.best():
            if len(self.answers) > 1:
                sentences.insert(0, f"None of the {len(self.answers)} floors that were compared needs fewer.")
            if best.too_small:
                sentences.append(
                    f"With only {counted(best.too_small.stations, 'station')}, no number of robots is enough."
                )
            runs, every = counted(len(best.least_by_seed), "run"), len(best.trials)
            more = f" The answer is enough on the average of {every} runs." if every > len(best.least_by_seed) else ""
            return [
                *sentences,
                f"The day was played in {runs} with different random choices, which needed {_spread(best)}.{more}"
                if every > 1
                else "Each number of robots was tried in one run of the day (--seeds).",
                self._limit_sentence(best),
                *self._layout_sentences(best),
            ]
        nearest = max(self.answers, key=lambda each: _in_time(each.trials))
        trials = nearest.trials
        sentences.append(f"With {nearest.floor} and as many robots as it takes, {percent(_in_time(trials))} are.")
        sentences += [f"With {other.floor}, {_robots_are(other)} enough." for other in nearest.instead]
        if not nearest.instead:
            large = f"{percent(trials[0].too_large)} of the orders take one picker longer than they may."
            lead_s = max(trial.lead_s for trial in trials)
            took = (
                f" On this floor, {self.goal.percent} are picked within {duration(lead_s)} (--within)."
                if lead_s < math.inf
                else ""
            )
            sentences.append(
                f"More stations or slots would not do it either.{f' {large}' * (trials[0].too_large > 0)}{took}"
            )
        return sentences

    def _limit_sentence(self, best: Answer) -> str:
        pickers, robots = _busy(best)
        limit = "pickers" if pickers > robots else "robots"
        return (
            f"Pickers are busy for {pickers:.0%} of the day and robots for {robots:.0%}, so the {limit} are the limit."
        )

    def _layout_sentences(self, best: Answer) -> list[str]:
        if not self.layout:
            return []
        learned, source = self.layout
        saved, share = (best.robots or 0) - (learned.robots or 0), 1 - ratio(self._cost(learned), self._cost(best))
        effect = f"{counted(saved, 'robot') if saved else 'no robot'} and {percent(share) if share > 0 else 'none'}"
        return [f"A layout as `podwave slot` makes it would save {effect} of the cost. It was learned from {source}."]

    def _cost(self, answer: Answer) -> float:
        return fmean(cost_of(trial.figures, self.scenario.rules.costs) for trial in answer.trials)

    def table(self) -> list[list[str]]:
        rows = [["floor", "robots", "by run", "in time", "pickers busy", "robots busy", "cost"]]
        for each in self._every_answer():
            rows.append(
                [
                    str(each.floor),
                    str(each.robots or "no number"),
                    _spread(each),
                    percent(_in_time(each.trials)),
                    *(f"{share:.0%}" for share in _busy(each)),
                    f"{self._cost(each):,.0f}",
                ]
            )
        return rows

    def asked_table(self) -> list[list[str]]:
        rows = [
            [
                "refill",
                "stations",
                "slots",
                "robots",
                "patience",
                "in time",
                "order to picked",
                "orders an hour",
                "late",
                "pickers busy",
                "robots busy",
                "cost",
            ]
        ]
        for (floor, robots), trial in self.asked.items():
            day = trial.figures
            service = [
                percent(trial.in_time),
                duration(day.mean_lead_s),
                f"{day.orders_per_hour:,.0f}",
                f"{day.late:,}",
            ]
            work = [f"{day.picker_use:.0%}", f"{day.robot_use:.0%}", f"{cost_of(day, self.scenario.rules.costs):,.1f}"]
            rows.append([*map(str, (*floor[:3], robots)), duration(floor.patience_s), *service, *work])
        return rows

    def every_assumption(self) -> list[str]:
        return [*self.assumptions, *_floor_assumptions(self.scenario)]

    def text(self) -> str:
        parts = ["\n".join([self.headline(), *self.sentences()]), aligned(self.table())]
        parts += [aligned(self.asked_table())] * bool(self.asked)
        parts += ["\n".join(map(printable, self.facts)), "\n- ".join(["Assumed:", *self.every_assumption()])]
        return "\n\n".join(parts)

    def as_json(self) -> dict[str, Any]:
        def entry(each: Answer) -> dict[str, Any]:
            service = {"least_by_seed": each.least_by_seed, "in_time": round(_in_time(each.trials), 4)}
            service |= dict(
                zip(("pickers_busy", "robots_busy"), (round(share, 3) for share in _busy(each)), strict=True)
            )
            return (
                each.floor._asdict() | {"robots": each.robots} | service | {"instead": list(map(entry, each.instead))}
            )

        answers = {"answers": list(map(entry, self.answers))}
        layout = {"robots_with_learned_layout": self.layout[0].robots} if self.layout else {}
        return {
            **answers,
            **layout,
            "on_time": self.goal.share,
            "facts": self.facts,
            "assumptions": self.every_assumption(),
        }

    def page(self) -> bytes:
        from podwave.adapters import pages
        from podwave.studies.sizing.plot import plot

        return pages.render("sizing.html", study=self, chart=plot(self._every_answer(), self.played, self.goal.share))


def _in_time(trials: list[Trial]) -> float:
    return fmean(trial.in_time for trial in trials)


def _busy(each: Answer) -> tuple[float, float]:
    """The pickers, and the robots."""
    return fmean(trial.figures.picker_use for trial in each.trials), fmean(
        trial.figures.robot_use for trial in each.trials
    )


def _robots_are(each: Answer) -> str:
    return f"{counted(each.robots or 0, 'robot')} {'is' if each.robots == 1 else 'are'}"


def _spread(each: Answer) -> str:
    return ", ".join(map(str, each.least_by_seed))


def _floor_assumptions(scenario: Scenario) -> list[str]:
    floor, rules, site_map = scenario.floor, scenario.rules, scenario.site_map
    grid = f"Pods stand {floor.pod_spacing_m:g} m apart on a grid, with the stations along one edge"
    if site_map and site_map.places:
        layout = f"The floor is the given map, with {counted(len(site_map.places), 'place')}."
    elif site_map:
        layout = f"{grid}. podwave knows that map, and chooses where pods are parked."
    else:
        layout = f"{grid}, unless a log has a map. With --map, podwave would know the distances and drive less."
    changed = [
        f"--{field.name.replace('_', '-')} {value:g}"
        for field in fields(floor)
        if (value := getattr(floor, field.name)) and not field.default
    ]
    return [
        f"Cost is counted in pod moves, not money: {rules.costs.pod_move:g} for a move,"
        f" and {rules.costs.pick_line:g} for each SKU that is picked in it.",
        layout,
        f"Robots drive at {floor.robot_speed_mps:g} m/s, and take {floor.lift_s:g} s to lift a pod or set it down.",
        f"A picker takes {floor.pod_s:g} s for a new pod, {floor.line_s:g} s to find a SKU, and"
        f" {floor.unit_s:g} s for each of up to {UNITS_HANDLED_SINGLY} units. Stations stay open until all is picked.",
        f"The planner is {rules.planner}, with --effort {rules.effort}."
        + f" Also set: {', '.join(changed)}." * bool(changed),
        "Traffic, charging and packing are left out, as are breaks, replenishment and faults unless they"
        " are set. Add a margin for those.",
    ]
