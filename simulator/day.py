"""A made-up shift, as the events that a WMS would send."""

from datetime import UTC, datetime, timedelta
from random import Random

from podwave.simulator.agenda import Document, make_event
from podwave.simulator.recipe import generate

ORDERS = 600

_START = datetime(2026, 3, 2, 8, tzinfo=UTC)
_OVERNIGHT_SHARE = 0.3
_SECONDS_PER_ORDER_AND_STATION = 22


def built_in_day(
    orders: int = ORDERS, stations: int = 3, refill: str = "batch", warehouse: str = "demo", seed: int = 0
) -> list[Document]:
    """Some orders wait from the night; the rest come about as fast as the stations can pick them."""
    random = Random(seed)
    instance = generate(skus=orders * 2 // 3 + 8, pods=orders // 3 + 4, orders=orders, capacity=12, seed=seed)
    timed: list[tuple[int, str, Document]] = [
        (0, "stock.counted", {"pod": pod, "sku": sku, "quantity": quantity})
        for pod, held in instance["pods"].items()
        for sku, quantity in held.items()
    ]
    for number in range(1, stations + 1):
        timed.append((0, "station.opened", {"station": f"ST{number}", "slots": 12, "refill": refill}))
    shift_s = round(orders * (1 - _OVERNIGHT_SHARE) * _SECONDS_PER_ORDER_AND_STATION / stations) + 1
    for order, lines in instance["orders"].items():
        second = 0 if random.random() < _OVERNIGHT_SHARE else random.randrange(shift_s)
        data = {"order": order, "lines": [{"sku": sku, "quantity": units} for sku, units in lines.items()]}
        if random.random() < 0.2:
            data["due"] = (_START + timedelta(seconds=second, minutes=random.randint(50, 120))).isoformat()
        if random.random() < 0.02:
            data["priority"] = 1
        timed.append((second, "order.created", data))
        if random.random() < 0.01:
            timed.append((second + random.randrange(600), "order.cancelled", {"order": order}))
    timed.sort(key=lambda entry: entry[0])
    start_s = round(_START.timestamp())
    return [
        make_event(f"w{number}", "wms", kind, (start_s + second) * 1_000_000, warehouse, data)
        for number, (second, kind, data) in enumerate(timed, 1)
    ]
