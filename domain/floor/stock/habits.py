"""Learning from a warehouse's orders which SKUs are wanted, and which together."""

import json
from collections.abc import Mapping
from heapq import nlargest

from podwave.domain.solvers.layout import pair_weight
from podwave.domain.state.stock.put_records import Habit
from podwave.domain.state.warehouse import Warehouse

HALF_LIFE_ORDERS = 20_000  # counted in orders, so that nothing is forgotten over a holiday
_MOST_COMPANIONS = 64
_MOST_LINES = 30  # a larger order says little about any two of its SKUs


def learn(warehouse: Warehouse, quantities: Mapping[str, int]) -> None:
    """From the latest order."""
    serial = warehouse.head.orders
    together = sorted(quantities) if len(quantities) <= _MOST_LINES else []
    for sku, units in sorted(quantities.items()):
        old = warehouse.habits.of(sku) or warehouse.habits.new(sku)
        kept = 0.5 ** ((serial - old.order_serial) / HALF_LIFE_ORDERS)
        lines_with = {other: round(kept * lines, 3) for other, lines in old.lines_with.items()}
        for other in together:
            if other != sku:
                lines_with[other] = round(lines_with.get(other, 0) + pair_weight(len(together)), 3)
        companions = json.dumps(dict(nlargest(_MOST_COMPANIONS, lines_with.items(), key=lambda entry: entry[1])))
        sums = round(kept * old.lines + 1, 3), round(kept * old.units + units, 3)
        warehouse.save(Habit(old.position, sku, serial, *sums, companions))
