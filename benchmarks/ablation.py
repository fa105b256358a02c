"""What each tuning number is worth: python -m benchmarks.ablation [--seeds N] [NAME ...]

Each number in turn is switched off, on the kind of day on which it should matter. A seed gives both runs the same day.
"""

import argparse
import math
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from dataclasses import fields, replace
from functools import partial
from random import Random
from statistics import fmean, stdev

from benchmarks import closed_loop, layouts, metres, tight_day
from benchmarks.common import generated, print_table
from podwave.adapters.memory_store import MemoryStore
from podwave.domain.contract.rules import Rules
from podwave.domain.tuning import TUNING, Tuning
from podwave.simulator.agenda import time_of
from podwave.simulator.day import OPENING_S, Shift, Timed, as_events
from podwave.simulator.figures import Figures, figures_of
from podwave.simulator.settings import FloorSettings
from podwave.studies import timetable
from podwave.studies.comparison import cost_of
from podwave.studies.scenario import Scenario
from podwave.worker import api
from podwave.worker.searches import warm_up

RULES = Rules(effort=10_000)  # a third of the default, so that the whole table takes a quarter of an hour


def deep(refill: str, seed: int, tuning: Tuning) -> Figures:
    return closed_loop.play(generated("large", seed), refill, RULES, tuning)


def mapped(refill: str, seed: int, tuning: Tuning) -> Figures:
    return metres.play(generated("large", seed), refill, "positions and places", RULES, tuning)


def bulky(refill: str, seed: int, tuning: Tuning) -> Figures:
    """Half of the orders are made of up to 40 ordinary ones."""
    instance, random = generated("large", seed), Random(seed)
    small, orders = list(instance.orders.values()), {}
    for number in range(120):
        parts = random.sample(small, random.randint(1, 40) if number % 2 else 1)
        orders[f"O{number}"] = {sku: 1 for part in parts for sku in part}
    pods = {pod: dict.fromkeys(held, 100) for pod, held in instance.pods.items()}
    return closed_loop.play(api.Instance(capacity=8, pods=pods, orders=orders), refill, RULES, tuning)


def skewed(refill: str, seed: int, tuning: Tuning) -> Figures:
    """A busy shift of a web shop: most orders have one line, and a few SKUs are most of what is sold."""
    plain, random = generated("large", seed).model_dump(), Random(seed)
    plain["pods"] = {pod: dict.fromkeys(held, 500) for pod, held in plain["pods"].items()}
    skus = sorted({sku for held in plain["pods"].values() for sku in held})
    weights = [1 / rank for rank in range(10, len(skus) + 10)]
    sizes = random.choices((1, 2, 3, 5), (0.75, 0.17, 0.06, 0.02), k=1_500)
    plain["orders"] = {f"O{n}": dict.fromkeys(random.choices(skus, weights, k=k), 1) for n, k in enumerate(sizes)}
    shift = Shift(1.5, refill=refill)
    return _play([*shift.opening(plain), *shift.orders(plain, random)], RULES, tuning)


def contested(refill: str, seed: int, tuning: Tuning) -> Figures:
    """Half of the orders want just the best seller, which is in one pod. A tenth of the others want it too."""
    instance, random = generated("medium", seed), Random(seed)
    orders = {}
    for name, lines in instance.orders.items():
        orders[name] = lines | ({"best": 1} if random.random() < 0.1 else {})
        orders[f"{name}-best"] = {"best": 1}
    pods = instance.pods | {"hot": {"best": 1_000}}
    return closed_loop.play(api.Instance(capacity=6, pods=pods, orders=orders), refill, RULES, tuning)


def patient(refill: str, seed: int, tuning: Tuning) -> Figures:
    """Patience on a busy shift, where there is no need for it."""
    shift, plain = Shift(1, overnight_share=0.5, refill=refill), generated("large", seed).model_dump()
    return _play([*shift.opening(plain), *shift.orders(plain, Random(seed))], replace(RULES, patience_s=3_600), tuning)


def restocked(refill: str, seed: int, tuning: Tuning) -> Figures:
    return layouts.live(layouts.generated(seed, in_families=True), "podwave", refill, seed, tuning)


def quiet(refill: str, seed: int, tuning: Tuning) -> Figures:
    shift, plain = Shift(6, overnight_share=0, refill=refill), generated("large", seed).model_dump()
    return _play([*shift.opening(plain), *shift.orders(plain, Random(seed))], replace(RULES, patience_s=3_600), tuning)


def impatient(refill: str, seed: int, tuning: Tuning) -> Figures:
    """A deep backlog whose orders should not wait much longer than the mean."""
    return closed_loop.play(generated("large", seed), refill, replace(RULES, max_wait_s=2_400), tuning)


def tight(refill: str, seed: int, tuning: Tuning) -> Figures:
    return tight_day.play(generated("large", seed), refill, RULES, tuning)[0]


def overloaded(refill: str, seed: int, tuning: Tuning) -> Figures:
    """The orders come within an hour. Four in five are due 8 to 50 minutes after they came, too many for all."""
    shift, plain = Shift(1, overnight_share=0, refill=refill), generated("large", seed).model_dump()
    random, day = Random(seed), list(shift.opening(plain))
    for second, kind, data in shift.orders(plain, random):
        soon = {"due": time_of(OPENING_S + second + random.randint(480, 3_000))} if random.random() < 0.8 else {}
        day.append((second, kind, data | soon))
    return _play(day, RULES, tuning)


def _play(day: list[Timed], rules: Rules, tuning: Tuning) -> Figures:
    entries = timetable.from_documents(as_events(day, "site"))
    return figures_of(Scenario(entries, rules, FloorSettings()).play(MemoryStore(tuning)))


DAYS: dict[str, Callable[[int, Tuning], Figures]] = {
    f"{day.__name__} {refill}": partial(day, refill)
    for day in (deep, mapped, bulky, skewed, contested, patient, restocked, quiet, impatient, tight, overloaded)
    for refill in ("batch", "rolling")
}
MEASURES: dict[str, Callable[[Figures], float]] = {
    "cost": lambda day: cost_of(day, Rules.costs),
    "metres": lambda day: day.metres,
    "mean time to close": lambda day: day.mean_lead_s,
    "longest wait": lambda day: day.longest_wait_s,
}


def _change(before: list[float], after: list[float]) -> str:
    """The mean over the seeds, with its standard error."""
    changes = [100 * (new / old - 1) for old, new in zip(before, after, strict=True)]
    return f"{fmean(changes):+.1f} ± {stdev(changes) / math.sqrt(len(changes)):.1f}%"


def rows(pool: ProcessPoolExecutor, names: list[str], seeds: range) -> Iterator[list[str]]:
    def start(day: str, tuning: Tuning) -> list[Future[Figures]]:
        return [pool.submit(DAYS[day], seed, tuning) for seed in seeds]

    terms = [term for term in fields(Tuning) if not names or term.name in names]
    baselines, trials = {}, []
    for term in terms:
        day, off = term.metadata["day"], term.metadata["off"]
        baselines[day] = baselines.get(day) or start(day, TUNING)
        trials.append((term, start(day, replace(TUNING, **{term.name: off}))))
    for term, runs in trials:
        before, after = ([run.result() for run in each] for each in (baselines[term.metadata["day"]], runs))
        changes = [_change([*map(measure, before)], [*map(measure, after)]) for measure in MEASURES.values()]
        late = f"{sum(day.late for day in before)} to {sum(day.late for day in after)}"
        yield [f"`{term.name}`", f"{term.default} to {term.metadata['off']}", term.metadata["day"], *changes, late]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="fields of Tuning; by default all")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    if unknown := set(options.names) - {term.name for term in fields(Tuning)}:
        parser.error(f"Tuning has no {', '.join(sorted(unknown))}")
    warm_up(Rules())
    with ProcessPoolExecutor() as pool:
        header = ["number", "changed", "day", *MEASURES, "late orders"]
        print_table("Each tuning number, switched off", header, rows(pool, options.names, range(1, options.seeds + 1)))


if __name__ == "__main__":
    main()
