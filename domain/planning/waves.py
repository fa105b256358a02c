"""With --patience, the floor works in waves: orders gather until one has waited that long, and are then worked off."""

from podwave.domain.contract.times import to_us
from podwave.domain.state.warehouse import Warehouse

# A wave ends when no order has waited this share of --patience. A batch can be chosen around a single order, but a
# rolling wall pays only while it keeps rolling.
_LEAST_AGE = {"batch": 1.0, "rolling": 0.15}


def start_or_end(warehouse: Warehouse) -> None:
    head, start_us = warehouse.head, next_start_us(warehouse)
    if start_us is not None and head.in_wave:
        least_age = min((_LEAST_AGE[each.refill] for each in warehouse.walls.stations() if each.is_open), default=1)
        start_us -= round((1 - least_age) * to_us(warehouse.rules.patience_s))
    head.in_wave = start_us is not None and start_us <= head.now_us


def next_start_us(warehouse: Warehouse) -> int | None:
    ready_us = warehouse.backlog.queue.first_ready_us() if warehouse.rules.patience_s else None
    return None if ready_us is None else ready_us + to_us(warehouse.rules.patience_s)
