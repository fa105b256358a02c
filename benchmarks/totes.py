"""What real totes cost: python -m benchmarks.totes

The built-in day, without totes and with those of three sizes. An order's size is its units.
"""

from collections.abc import Iterator

from benchmarks.common import print_table
from podwave.domain.contract.rules import Rules
from podwave.simulator.day import built_in_day, with_totes
from podwave.simulator.figures import figures_of
from podwave.simulator.settings import FloorSettings
from podwave.studies import timetable
from podwave.studies.comparison import cost_of
from podwave.studies.scenario import Scenario
from podwave.worker.searches import warm_up


def rows(refill: str) -> Iterator[list[object]]:
    plain, costs = built_in_day(refill=refill), []
    for name, day, rules in (
        ("podwave, no totes", plain, Rules()),
        ("podwave, totes", with_totes(plain), Rules()),
        ("the simple rule, totes", with_totes(plain), Rules(planner="greedy")),
    ):
        played = figures_of(Scenario(timetable.from_documents(day), rules, FloorSettings()).play())
        costs.append(cost_of(played, rules.costs))
        yield [refill, name, f"{costs[-1]:,.0f}", f"{costs[-1] / costs[0]:.2f}", played.totes or "", played.late]


def main() -> None:
    warm_up(Rules())
    header = ["refill", "day", "cost", "to no totes", "totes sent", "late"]
    print_table("Totes", header, (row for refill in ("batch", "rolling") for row in rows(refill)))


if __name__ == "__main__":
    main()
