"""How often "stations needed" is right: python -m benchmarks.staffing

Three stations begin a day whose orders are all due at one time. After a quarter of an hour podwave is asked how many
it takes. The day is then played on with that number, and with one fewer.
"""

from collections import Counter
from itertools import product
from typing import NamedTuple

from benchmarks.common import print_table
from podwave.domain.contract.rules import Rules
from podwave.domain.planning.forecast.cut_offs import Need, cut_offs
from podwave.simulator.day import OPENING_S, Shift, as_events, time_at
from podwave.simulator.figures import figures_of
from podwave.simulator.recipe import generate
from podwave.simulator.settings import FloorSettings
from podwave.studies import timetable
from podwave.studies.scenario import Scenario, processes
from podwave.worker.outcome import Outcome
from podwave.worker.searches import warm_up

ORDERS, FIRST_STATIONS, SLOTS, ASKED_S = 600, 3, 12, 900
DUE_MINUTES, SEEDS, FLEETS = (40, 50, 65, 90), (4, 5), (0, 8)
RULES = Rules(effort=3_000)


class Day(NamedTuple):
    refill: str
    robots: int  # 0 for as many as it takes
    due_minutes: int
    seed: int

    def scenario(self, stations: int) -> Scenario:
        instance = generate(skus=ORDERS, pods=ORDERS // 3, orders=ORDERS, capacity=SLOTS, seed=self.seed)
        timed = list(Shift(0, stations=FIRST_STATIONS, refill=self.refill, night_s=0).opening(instance))
        for order, lines in instance["orders"].items():
            listed = [{"sku": sku, "quantity": units} for sku, units in lines.items()]
            timed.append((0, "order.created", {"order": order, "lines": listed, "due": time_at(60 * self.due_minutes)}))
        for number in range(FIRST_STATIONS + 1, stations + 1):
            timed.append((ASKED_S, "station.opened", {"station": f"ST{number}", "slots": SLOTS, "refill": self.refill}))
        timed += [(ASKED_S, "station.closed", {"station": f"ST{n}"}) for n in range(stations + 1, FIRST_STATIONS + 1)]
        timed.append((ASKED_S, "worker.ping", {}))
        return Scenario(timetable.from_documents(as_events(timed, "site")), RULES, FloorSettings(robots=self.robots))

    def need(self) -> Need:
        found: list[Need | None] = []

        def observe(outcome: Outcome) -> None:
            if outcome.warehouses and outcome.now_us >= (OPENING_S + ASKED_S) * 10**6:
                found.append(cut_offs(outcome.warehouses[0])[0].need)

        self.scenario(FIRST_STATIONS).play(observe=observe, stopped=lambda: bool(found))
        assert found[0]
        return found[0]

    def late_with(self, stations: int) -> int:
        return figures_of(self.scenario(stations).play()).late if stations else ORDERS


def verdict(day: Day) -> str:
    stations, robots, _ = day.need()
    assert stations
    is_met = not day.late_with(stations)
    if robots:
        return "robots: wrong" if is_met else "robots: right"
    if not is_met:
        return "one too few" if not day.late_with(stations + 1) else "further off"
    if day.late_with(stations - 1):
        return "right"
    return "one too many" if day.late_with(stations - 2) else "further off"


def main() -> None:
    warm_up(RULES)
    columns = ["right", "one too many", "one too few", "further off", "robots: right", "robots: wrong"]

    def row(refill: str, robots: int) -> list[object]:
        found = Counter(pool.map(verdict, [Day(refill, robots, *rest) for rest in product(DUE_MINUTES, SEEDS)]))
        return [refill, robots or "enough", *(found[column] for column in columns)]

    with processes(2) as pool:
        rows = (row(*each) for each in product(("batch", "rolling"), FLEETS))
        print_table("Stations needed", ["refill", "robots", *columns], rows)


if __name__ == "__main__":
    main()
