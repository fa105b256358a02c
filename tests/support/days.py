"""Whole days on the simulated floor, in this process."""

from dataclasses import replace

from podwave.domain.contract.rules import Rules
from podwave.simulator.settings import FloorSettings
from podwave.studies import timetable
from podwave.studies.scenario import Scenario
from tests.support.bench import START_S, event, lines


def play(events, floor=None, observe=lambda outcome: None, **rules):
    entries = timetable.from_documents(sorted(events, key=lambda each: each["time"]))
    scenario = Scenario(entries, replace(Rules(effort=3_000), **rules), floor or FloorSettings())
    return scenario.play(observe=observe)


def stations(count, slots, refill, at=0, **settings):
    names = (f"S{number}" for number in range(count))
    return [event("station.opened", name, at, station=name, slots=slots, refill=refill, **settings) for name in names]


def shelves(skus, skus_a_pod=1):
    return [event("stock.counted", f"c{n}", pod=f"P{n // skus_a_pod}", sku=f"s{n}", quantity=9999) for n in range(skus)]


def order(name, skus, at=0, due=None, **terms):
    wanted = lines(**{f"s{sku}": 1 for sku in skus})
    return event("order.created", str(name), at, order=name, lines=wanted, due=due and START_S + due, **terms)


def times_of(simulation):
    return simulation.floors["default"].history.orders


def late_orders(simulation):
    return [name for name, times in times_of(simulation).items() if times.due_s and times.closed_s > times.due_s]
