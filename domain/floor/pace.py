"""How fast the floor works, learned from its own picks and arrivals."""

from podwave.domain.contract.times import to_us
from podwave.domain.state.records import Move, Station
from podwave.domain.state.warehouse import Warehouse

_GUESS_WEIGHT = 4  # the first guess counts as this many observations
_MEMORY = 100  # observations
_LINES_PER_SLOT = 1.5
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


def _learned(warehouse: Warehouse, mean_us: int, seen_us: int, count: int) -> int:
    """A moving mean. A break or a fault counts as no longer than a stall."""
    seen_us = min(seen_us, to_us(warehouse.rules.stall_s))
    return max(1, mean_us + (seen_us - mean_us) // min(count + _GUESS_WEIGHT, _MEMORY))


def line_us(warehouse: Warehouse, station: Station) -> float:
    """The time for one line at a station that has plenty of work. Its picker or its supply of pods sets the pace."""
    head = warehouse.head
    picks_a_move = max(1.0, head.picks / max(1, head.moves))
    supply_us = (head.travel_us / picks_a_move + station.pick_us) / max(1, station.pods)
    changeover_us = head.travel_us / (max(1, station.slots) * _LINES_PER_SLOT) if station.refill == "batch" else 0
    return max(station.pick_us, supply_us) + changeover_us


def is_stuck(warehouse: Warehouse, station: Station) -> bool:
    """It has nothing but stalled moves."""
    moves = warehouse.moves.at(station.station)
    could_pick = len(moves) < station.pods and all(move.visit for move in moves)
    return not could_pick and bool(moves) and all(move.stalls_us is None for move in moves)


def is_working(warehouse: Warehouse, station: Station) -> bool:
    return station.is_open and station.slots > 0 and not is_stuck(warehouse, station)
