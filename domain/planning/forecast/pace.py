"""How long work takes. Every time that the planner expects comes from `estimate`."""

from typing import NamedTuple

from podwave.domain.planning.forecast.waits import UNKNOWN_US, Wait
from podwave.domain.state.records import Station
from podwave.domain.state.warehouse import Warehouse

_LINES_PER_SLOT = 1.5  # of a usual order


class Estimate(NamedTuple):
    """When an order will be finished, if the floor works in the order of the due times."""

    expected_us: float  # UNKNOWN_US if nobody can tell
    safe_us: float  # even if the work goes slowly, and other work comes first
    wait: Wait | None = None  # what keeps it from starting, other than its turn

    def no_sooner_than(self, other: "Estimate") -> "Estimate":
        times_us = max(self.expected_us, other.expected_us), max(self.safe_us, other.safe_us)
        return Estimate(*times_us, self.wait or other.wait)


def unknown(wait: Wait) -> Estimate:
    return Estimate(UNKNOWN_US, UNKNOWN_US, wait)


def estimate(
    warehouse: Warehouse,
    work_us: float,
    *,
    other_work_us: float = 0,
    wait: Wait | None = None,
    travel_us: float | None = None,
) -> Estimate:
    """For work that starts when the wait ends and a pod has come. The other work should come after it, but may not."""
    head = warehouse.head
    start_us = max(head.now_us, wait.until_us) if wait else head.now_us
    travel_us = head.travel_us if travel_us is None else travel_us
    slow_us = warehouse.tuning.caution * (travel_us + head.travel_us + work_us + other_work_us)
    return Estimate(start_us + travel_us + work_us, start_us + slow_us, wait)


def _picks_a_move(warehouse: Warehouse) -> float:
    return max(1.0, warehouse.head.picks / max(1, warehouse.head.moves))


def moves_at_a_time(warehouse: Warehouse, station: Station) -> float:
    robots, pods = warehouse.head.robots, max(1, station.pods)
    return min(pods, robots / max(1, warehouse.walls.picking_stations)) if robots else pods


def robot_us(warehouse: Warehouse, station: Station) -> float:
    """For how long one line keeps a move open."""
    return warehouse.head.travel_us / _picks_a_move(warehouse) + station.pick_us


def line_us(warehouse: Warehouse, station: Station, moves: float | None = None) -> float:
    """The time for one line at a station that has plenty of work. Its picker or its supply of pods sets the pace.

    It has so many `moves` open at a time, or else its share of the robots.
    """
    changeover_us = (warehouse.head.travel_us + station.clear_us * station.has_totes) / (
        max(1, station.slots) * _LINES_PER_SLOT
    )
    picker_us = station.pick_us + changeover_us * station.takes_whole_walls
    return max(picker_us, robot_us(warehouse, station) / (moves or moves_at_a_time(warehouse, station)))


def put_us(warehouse: Warehouse, station: Station) -> float:
    """The time for a put, which may need a pod of its own."""
    return max(station.pick_us, (warehouse.head.travel_us + station.pick_us) / moves_at_a_time(warehouse, station))


def wall_us(warehouse: Warehouse, station: Station) -> float:
    """The time for a wall full of usual orders."""
    return station.slots * _LINES_PER_SLOT * line_us(warehouse, station)


def move_us(warehouse: Warehouse, station: Station) -> float:
    """The time from one pod to the next."""
    return line_us(warehouse, station) * _picks_a_move(warehouse)
