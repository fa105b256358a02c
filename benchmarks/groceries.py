"""What --fefo costs on a day of groceries: python -m benchmarks.groceries"""

from collections.abc import Iterator
from random import Random

from benchmarks.common import print_table
from podwave.domain.contract.rules import Rules
from podwave.simulator.day import Shift, as_events, time_at
from podwave.simulator.figures import figures_of
from podwave.simulator.recipe import generate
from podwave.simulator.settings import FloorSettings
from podwave.studies import timetable
from podwave.studies.scenario import Scenario
from podwave.worker.searches import warm_up

DAY_S = 86_400
FLOOR = FloorSettings(replenish_below=0.3)
RECALLED_LOT = "L3"


def grocery_day(orders: int, refill: str, seed: int) -> list[dict]:
    """Each bin has one of 28 lots, which expire a day apart. The first goes off during the day, and one is recalled."""
    random, shift = Random(seed), Shift(orders / 600, overnight_share=0.5, refill=refill, night_s=0)
    instance = generate(skus=orders // 2, pods=orders // 3, orders=orders, capacity=12, seed=seed)
    half_s, timed = round(shift.hours * 1_800), []
    for second, kind, data in shift.opening(instance):
        if kind == "stock.counted":
            days = random.randrange(28)
            data |= {"lot": f"L{days}", "expires": time_at(days * DAY_S + half_s), "face": random.choice("AB")}
            data["quantity"] = 1 + data["quantity"] // 3
        timed.append((second, kind, data))
    recall = half_s, "stock.blocked", {"block": "recall", "lot": RECALLED_LOT}
    return as_events([*timed, *shift.orders(instance, random), recall], "site")


def rows(refill: str) -> Iterator[list[str]]:
    days = [timetable.from_documents(grocery_day(900, refill, seed)) for seed in (1, 2, 3)]
    free_moves = 0
    for fefo_days in (28, 14, 7, 2, 0):
        played = [Scenario(day, Rules(fefo_s=fefo_days * DAY_S, effort=10_000), FLOOR).play() for day in days]
        moves = sum(figures_of(each).pod_moves for each in played)
        free_moves = free_moves or moves
        late = sum(figures_of(each).late for each in played)
        yield [refill, f"{fefo_days}d", f"{moves / len(days):,.0f}", f"{moves / free_moves:.2f}", str(late)]


if __name__ == "__main__":
    warm_up(Rules())
    header = ["refill", "`--fefo`", "pod moves for picking", "to a free choice", "late orders"]
    print_table("Groceries, mean of three days", header, (row for each in ("batch", "rolling") for row in rows(each)))
