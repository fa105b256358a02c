"""Sharing scarce robots among the stations.

A move that waits for a robot has fixed its picks too early. So no more moves are open than there are robots: each
return frees one, and the next call is ready for that robot when it has set its pod down.
"""

from podwave.domain.planning.forecast import waits
from podwave.domain.planning.forecast.waits import Wait
from podwave.domain.state.records import Station
from podwave.domain.state.warehouse import Warehouse


def robot_wait(warehouse: Warehouse, station: Station, *, out_of_turn: bool = False) -> Wait | None:
    """A free robot goes to the station with the fewest moves, and among those to the one that called longest ago."""
    robots, moves = warehouse.head.robots, warehouse.moves
    if robots is None:
        return None
    # A stalled move may have lost its robot for good, and must not keep the others idle.
    free = robots - len(moves.all()) + sum(move.is_stalled for move in moves.held_up())
    if free > 0 and not out_of_turn:
        for other in map(warehouse.walls.station, warehouse.walls.awaiting_robot):
            wins_a_tie = (other.last_move, other.station) < (station.last_move, station.station)
            free -= max(0, moves.count_at(station.station) - moves.count_at(other.station) + wins_a_tie)
    return None if free > 0 else waits.no_robot_is_free(robots)
