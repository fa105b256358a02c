"""From a shop's exports to one day that can be played, with every assumption that this takes in words."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, tzinfo
from itertools import count
from pathlib import Path
from random import Random
from typing import NamedTuple

from podwave.adapters.errors import PodwaveError
from podwave.adapters.tables.conversion import Ability, as_events, tote_settings
from podwave.adapters.tables.exports import Bins, ExportedOrder, ExportedStock, Exports
from podwave.adapters.wording import counted
from podwave.domain.contract.times import SECOND_US, read_time_us, to_us
from podwave.domain.contract.values import MAX_QUANTITY
from podwave.domain.solvers.layout import Layout
from podwave.simulator.day import built_in_day
from podwave.simulator.shelving import Shelving
from podwave.studies import timetable
from podwave.studies.timetable import Entry

Orders = dict[str, ExportedOrder]
SeedsFor = Callable[[int], range]  # by the lines of the day

_OPENING = time(8)
_SOME_DAY = date(2026, 1, 5)
_LAYOUT_SLICES = 100
_LEAST_NOTICE_US = to_us(3_600)


@dataclass(frozen=True)
class Day:
    entries: dict[int, list[Entry]]  # by seed
    facts: list[str]
    assumptions: list[str]
    relaid: "Callable[[int], Relaid] | None" = None  # so many seeds of it, with a layout learned from the orders


class Relaid(NamedTuple):
    entries: dict[int, list[Entry]]
    source: str  # what it was learned from


@dataclass(frozen=True)
class Choices:
    day: date | None
    hours: float
    shelving: Shelving
    lay_out: bool
    abilities: Sequence[Ability] = ()
    least_stations: int = 1
    sizes: Sequence[float] = ()  # of the slots, in turn


def from_log(log: str | None, zone: tzinfo, seeds_for: SeedsFor) -> Day:
    """Without a log, it is the built-in day."""
    entries = timetable.from_log(log, zone) if log else timetable.from_documents(built_in_day(seed=seeds_for(0)[0]))
    events = [entry.document for entry in entries if entry.document]
    if not any(event["type"] == "station.opened" and event["data"]["slots"] for event in events):
        raise PodwaveError(f"{log} has no station.opened event, whose settings the stations would take")
    orders = [event["data"] for event in events if event["type"] == "order.created"]
    count, seeds = counted(len(orders), "order"), seeds_for(sum(len(order["lines"]) for order in orders))
    fact = f"The day is {f'the whole of {Path(log).name}' if log else 'the built-in one'}, with {count}."
    unreadable = [f"Unreadable lines, which are left out: {len(entries) - len(events):,}."] * (
        len(events) < len(entries)
    )
    return Day(dict.fromkeys(seeds, entries), [fact, *unreadable], [])


def from_exports(exports: Exports, choices: Choices, zone: tzinfo, seeds_for: SeedsFor) -> Day:
    when, orders, fact = _one_day(exports.orders, choices.day, zone)
    orders, timing = _with_times(orders, when or _SOME_DAY, choices.hours, zone)
    seeds = seeds_for(_lines(orders))
    has_pods = any(pod for pod, *_ in exports.stock) and not choices.lay_out
    units, abilities = _units(exports, orders), choices.abilities
    if not abilities and any(order.needs for order in orders.values()):
        timing = [*timing, "Every station offers all that the orders need (--offers, --dedicated)."]

    if choices.sizes:
        timing = [*timing, f"Slots hold totes of the sizes {', '.join(f'{each:g}' for each in choices.sizes)} in turn."]

    def stock_for(seed: int) -> Bins:
        return exports.stock if has_pods else _as_bins(choices.shelving.lay_out(units, seed, split=bool(exports.stock)))

    def entries_for(seed: int, stock: Bins) -> list[Entry]:
        day = replace(exports, orders=orders, stock=_shuffled(stock, seed) if has_pods else stock)
        slots = len(choices.sizes) or 1
        settings = {"slots": slots} | tote_settings(choices.sizes, slots)
        return timetable.from_documents(as_events(day, "default", len(abilities) + 1, settings, abilities))

    def relaid(runs: int) -> Relaid:
        past, source = _to_learn_from(exports.orders, orders)
        return Relaid({seed: entries_for(seed, _learned(stock_for(seed), past, seed)) for seed in seeds[:runs]}, source)

    stocking = [] if has_pods else _shelving_sentences(choices.shelving, len(units), has_stock=bool(exports.stock))
    return Day(
        {seed: entries_for(seed, stock_for(seed)) for seed in seeds},
        [fact],
        timing + stocking,
        relaid if len(seeds) > 1 else None,
    )


def _to_learn_from(every: Orders, played: Orders) -> tuple[list[dict[str, int]], str]:
    if len(others := [order.lines for name, order in every.items() if name not in played]) >= len(played) / 2:
        return others, "the export's other days"
    in_turn = [order.lines for order in sorted(played.values(), key=lambda order: order.time_us or 0)]
    return in_turn[: len(in_turn) // 2], "the first half of this same day, which flatters it"


def _learned(stock: Bins, orders: list[dict[str, int]], seed: int) -> Bins:
    keys = list(stock)
    layout = Layout([(key[0], key[2] if stock[key].quantity else None) for key in keys], seed)
    slices = count()
    layout.learn(orders, lambda: next(slices) / _LAYOUT_SLICES)
    # Each row gets a bin of its own, so that no two merge. The pods keep their turns, and so their places.
    moved = sorted(zip(layout.spot_of, keys, strict=True))
    return {
        (keys[spot][0], str(spot), *key[2:]): replace(stock[key], face=stock[keys[spot]].face) for spot, key in moved
    }


def _local(time_us: int, zone: tzinfo) -> datetime:
    return datetime.fromtimestamp(time_us / SECOND_US, zone)


def _one_day(orders: Orders, wanted: date | None, zone: tzinfo) -> tuple[date | None, Orders, str]:
    """An order belongs to the day on which it came. Where no order says that, it is the day on which it is due."""
    has_times = any(order.time_us for order in orders.values())
    days: defaultdict[date | None, Orders] = defaultdict(dict)
    for name, order in orders.items():
        time_us = order.time_us if has_times else order.due_us
        days[None if time_us is None else _local(time_us, zone).date()][name] = order
    dated = sorted(day for day in days if day)
    if wanted and wanted not in dated:
        has = f"its days run from {dated[0]} to {dated[-1]}" if dated else "it has no dates"
        raise PodwaveError(f"--day {wanted}: the export has no orders on that day; {has}")
    when = wanted or max(dated, key=lambda day: _lines(days[day]), default=None)
    chosen = days[when] | (days[None] if len(dated) <= 1 else {})
    fact = (
        f"The day{f' is {when}. It' * bool(when)} has {counted(len(chosen), 'order')} with"
        f" {counted(_lines(chosen), 'line')}."
    )
    if len(dated) > 1:
        which = "one" if wanted else "the busiest, by lines,"
        fact += (
            f" It is {which} of the export's {len(dated):,} days, which run from {dated[0]} to {dated[-1]};"
            " --day chooses another."
        )
        fact += f" Left out for having no date: {counted(len(days[None]), 'order')}." * bool(days[None])
    return when, chosen, fact


def _lines(orders: Orders) -> int:
    return sum(len(order.lines) for order in orders.values())


def _with_times(orders: Orders, when: date, hours: float, zone: tzinfo) -> tuple[Orders, list[str]]:
    times_us = [order.time_us for order in orders.values() if order.time_us]
    if any(_local(time_us, zone).time() != time() for time_us in times_us):
        untimed = len(orders) - len(times_us)
        return orders, [f"Orders with no time, {untimed:,} in all, are there from the start."] * bool(untimed)
    start_us, spread = read_time_us(datetime.combine(when, _OPENING), zone), {}
    for number, (name, order) in enumerate(orders.items()):
        time_us = start_us + to_us(round(hours * 3_600 * number / len(orders)))
        spread[name] = replace(
            order, time_us=min(time_us, order.due_us - _LEAST_NOTICE_US) if order.due_us else time_us
        )
    lack = "dates but no times" if times_us else "no times"
    notice = ", and at least an hour before they are due" * any(order.due_us for order in orders.values())
    return spread, [
        f"The export has {lack}, so orders come evenly over {hours:g} hours from 08:00{notice} (--hours)."
        " A real day's peaks may need more robots."
    ]


def _units(exports: Exports, orders: Orders) -> dict[str, int]:
    """The stock; or, if there is none, what the day takes of each SKU that was ever ordered."""
    units: Counter[str] = Counter()
    for (_, _, sku, _), stock in exports.stock.items():
        units[sku] += stock.quantity
    if not exports.stock:
        units.update({sku: 1 for order in exports.orders.values() for sku in order.lines})
        for order in orders.values():
            units.update(order.lines)
    return {sku: min(total, MAX_QUANTITY) for sku, total in units.items()}


def _as_bins(pods: dict[str, dict[str, int]]) -> Bins:
    """A pod that holds nothing that is wanted still takes up room."""
    return {
        (pod, None, sku, None): ExportedStock(units)
        for pod, held in pods.items()
        for sku, units in (held or {"-": 0}).items()
    }


def _shuffled(stock: Bins, seed: int) -> Bins:
    """The simulator sets pods out in the order in which it hears of them."""
    pods = sorted({pod for pod, *_ in stock})
    turns = dict(zip(pods, Random(seed).sample(range(len(pods)), len(pods)), strict=True))
    return dict(sorted(stock.items(), key=lambda entry: turns[entry[0][0]]))


def _shelving_sentences(shelving: Shelving, skus: int, *, has_stock: bool) -> list[str]:
    return [
        f"{counted(max(skus, shelving.skus), 'SKU')} (--skus) are laid out at random on"
        f" {counted(shelving.pods_for(skus), 'pod')}"
        f" of {counted(shelving.bins_per_pod, 'bin')} (--bins-per-pod), each SKU in"
        f" {counted(shelving.pods_per_sku, 'pod')} (--pods-per-sku).",
        "Each SKU's stock is shared evenly among its pods." if has_stock else "No bin runs out of stock.",
    ]


def grown(day: Day, growth: float) -> Day:
    if growth == 1:
        return day

    def every_seed(entries: dict[int, list[Entry]]) -> dict[int, list[Entry]]:
        return {seed: _grown(own, growth, Random(seed)) for seed, own in entries.items()}

    def relaid(runs: int) -> Relaid:
        assert day.relaid
        entries, source = day.relaid(runs)
        return Relaid(every_seed(entries), source)

    note = (
        f"There are {growth:g} times as many orders (--growth). Each added one has the time of one real order and the"
        " lines of another. The range and the pods stay the same, and the bins hold more."
    )
    return replace(
        day, entries=every_seed(day.entries), assumptions=[*day.assumptions, note], relaid=day.relaid and relaid
    )


def _grown(entries: list[Entry], growth: float, random: Random) -> list[Entry]:
    events = [entry.document for entry in entries if entry.document]
    orders, grown, owed = [event for event in events if event["type"] == "order.created"], [], random.random()
    for event in events:
        data = event["data"]
        if event["type"] == "order.created":
            copies, owed = divmod(owed + growth, 1)
            grown += [event][: int(copies)]
            for number in range(1, int(copies)):
                added = {"order": f"{data['order'][:200]}+{number}", "lines": random.choice(orders)["data"]["lines"]}
                grown.append(event | {"id": f"{event['id'][:200]}+{number}", "data": data | added})
        elif event["type"] == "stock.counted":  # generously, since the added orders are drawn at random
            grown.append(
                event | {"data": data | {"quantity": min(MAX_QUANTITY, data["quantity"] * math.ceil(4 * growth))}}
            )
        else:
            grown.append(event)
    return timetable.from_documents(grown)
