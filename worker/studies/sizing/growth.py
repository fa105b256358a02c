"""The same day with more orders, or fewer."""

import math
from dataclasses import replace
from random import Random

from podwave.domain.contract.values import MAX_QUANTITY
from podwave.worker.studies import timetable
from podwave.worker.studies.sizing.day import Day, Relaid
from podwave.worker.studies.timetable import Entry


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
