"""Shifts, in which orders come at their own times and are due: python -m benchmarks.shifts [INSTANCE.json ...]"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from random import Random

from benchmarks.common import instances, print_table
from podwave.adapters.wording import duration
from podwave.domain.contract.rules import Rules
from podwave.simulator.agenda import seconds_of
from podwave.simulator.day import OPENING_S, Shift, Timed, as_events
from podwave.simulator.figures import figures_of
from podwave.simulator.settings import FloorSettings
from podwave.studies import timetable
from podwave.studies.comparison import cost_of
from podwave.studies.scenario import Scenario
from podwave.worker import api
from podwave.worker.searches import warm_up

HOUR_S, EXPRESS_S = 3_600, 1_200


def earliest_due_first(orders: list[Timed]) -> list[Timed]:
    """Each order's due time becomes its priority, which `fcfs` follows strictly."""
    return [
        (second, kind, {"order": data["order"], "lines": data["lines"], "priority": OPENING_S - due_s(data)})
        for second, kind, data in orders
    ]


def hourly_waves(orders: list[Timed]) -> list[Timed]:
    """The WMS keeps all but the express orders until the next full hour."""
    return [
        (second if due_s(data) - OPENING_S - second <= EXPRESS_S else -(-second // HOUR_S) * HOUR_S, kind, data)
        for second, kind, data in orders
    ]


def due_s(data: dict) -> int:
    return round(seconds_of(data["due"]))


def rows(instance: api.Instance, shift: Shift, patience_s: int) -> Iterator[list[str]]:
    plain = instance.model_dump()
    orders, rules = list(shift.orders(plain, Random(1))), Rules(costs=instance.costs)
    ways = {"earliest due first": (earliest_due_first(orders), replace(rules, planner="fcfs"))}
    ways["podwave"] = orders, rules
    if patience_s:
        ways["podwave, given hourly waves"] = hourly_waves(orders), rules
        ways["podwave, `--patience 1h`"] = orders, replace(rules, patience_s=patience_s)
    for refill in ("batch", "rolling"):
        opening, costs = list(replace(shift, refill=refill).opening(plain)), []
        for name, (sent, own_rules) in ways.items():
            entries = timetable.from_documents(as_events(opening + sent, "site"))
            played = Scenario(entries, own_rules, FloorSettings()).play()
            times = played.floors["site"].history.orders
            late = sum((times[data["order"]].closed_s or 0) > due_s(data) for _, _, data in orders)
            waits_s = [(times[data["order"]].released_s or 0) - OPENING_S - max(came, 0) for came, _, data in orders]
            costs.append(cost_of(figures_of(played), instance.costs))
            yield [refill, name, f"{costs[-1]:,.0f}", f"{costs[-1] / costs[0]:.2f}", late, duration(max(waits_s))]


def tied(instance: api.Instance, shift: Shift) -> Iterator[list[object]]:
    for refill in ("batch", "rolling"):
        costs = []
        for share in (0, 0.2):
            day = replace(shift, refill=refill, gift_share=share).events(instance.model_dump(), "site", 1)
            played = figures_of(Scenario(timetable.from_documents(day), Rules(), FloorSettings()).play())
            costs.append(cost_of(played, instance.costs))
            yield [refill, f"{share:.0%}", f"{costs[-1]:,.0f}", f"{costs[-1] / costs[0]:.2f}", played.late]


def main(paths: list[str]) -> None:
    warm_up(Rules())
    header = ["refill", "rule", "cost", "to earliest due first", "late orders", "longest wait"]
    for name, instance in instances(["large"], paths).items():
        thousands = len(instance.orders) / 1_000
        print_table(f"A busy shift: {name}", header, rows(instance, Shift(thousands, overnight_share=0.5), 0))
        columns = ["refill", "orders tied to one station", "cost", "to none tied", "late orders"]
        print_table(f"The same, with needs: {name}", columns, tied(instance, Shift(thousands, overnight_share=0.5)))
        print_table(f"A quiet shift: {name}", header, rows(instance, Shift(6 * thousands, overnight_share=0), HOUR_S))


if __name__ == "__main__":
    main(sys.argv[1:])
