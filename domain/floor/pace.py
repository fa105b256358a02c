"""How fast the floor works, learned from its own picks and arrivals."""

from podwave.domain.contract.times import to_us
from podwave.domain.state.records import Move
from podwave.domain.state.warehouse import Warehouse

_GUESS_WEIGHT = 4  # the first guess counts as this many observations
_MEMORY = 100  # observations
_ARRIVALS_PER_FORGOTTEN_ROBOT = 1_000


def note_arrival(warehouse: Warehouse, move: Move) -> None:
    head = warehouse.head
    head.arrivals += 1
    head.travel_us = _learned(warehouse, head.travel_us, head.now_us - move.called_us, head.arrivals)
    if warehouse.map.open_places:
        robots = 1 + warehouse.map.bound_pods + sum(other.arrived_us is not None for other in warehouse.moves.all())
        head.robots_seen = max(robots, head.robots_seen - (head.arrivals % _ARRIVALS_PER_FORGOTTEN_ROBOT == 0))


def note_pick(warehouse: Warehouse, move: Move) -> None:
    """Only the time in which the picker had the pod counts, so a quiet hour does not look slow."""
    station, now_us = warehouse.walls.station(move.station), warehouse.now_us
    began_us = max(station.picked_us, move.called_us if move.arrived_us is None else move.arrived_us)
    pick_us = _learned(warehouse, station.pick_us, now_us - began_us, station.picks + 1)
    warehouse.save(station._replace(pick_us=pick_us, picks=station.picks + 1, picked_us=now_us))


def note_clearing(warehouse: Warehouse, name: str, finished_us: int) -> None:
    station = warehouse.walls.station(name)
    clear_us = _learned(warehouse, station.clear_us, warehouse.now_us - finished_us, station.slots)
    warehouse.save(station._replace(clear_us=clear_us))


def _learned(warehouse: Warehouse, mean_us: int, seen_us: int, count: int) -> int:
    """A moving mean. A break or a fault counts as no longer than a stall."""
    seen_us = min(seen_us, to_us(warehouse.rules.stall_s))
    return max(1, mean_us + (seen_us - mean_us) // min(count + _GUESS_WEIGHT, _MEMORY))
