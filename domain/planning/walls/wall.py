"""What the schedule asks of every kind of station."""

from abc import ABC, abstractmethod

from podwave.domain.planning.forecast import stations, waits
from podwave.domain.planning.forecast.waits import Wait
from podwave.domain.planning.turns import Turns
from podwave.domain.planning.walls import spreading
from podwave.domain.state.plan import Proposal, Work
from podwave.domain.state.records import Order, Station
from podwave.domain.state.warehouse import Warehouse


class Wall(ABC):
    def __init__(self, warehouse: Warehouse, station: Station) -> None:
        self.warehouse, self.station = warehouse, station

    @property
    def room(self) -> int:
        return self.warehouse.walls.room_at(self.station)

    @property
    def has_pods(self) -> bool:
        return bool(self.warehouse.moves.picking_at(self.station.station))

    def turns(self) -> Turns:
        """Of the orders that it could take now."""
        return Turns(self.warehouse).at(self.station)

    def wants_a_round(self) -> bool:
        return self.room > 0

    def wants_it_at_once(self) -> bool:
        """Without waiting for --interval."""
        return False

    def follow_up(self) -> bool:
        """Between rounds, after the wall has changed. Returns whether it must be planned before its pods are served."""
        return False

    def release_wait(self, turns: Turns, first: Order) -> Wait | None:
        """Why it does not take the order whose turn it is."""
        if not self.room:
            return stations.station_wait(self.warehouse, self.station) or waits.station_has_no_room(self.station)
        return self.patience(turns) or spreading.wait_for_another_station(self.warehouse, self.station, turns, first)

    def patience(self, turns: Turns) -> Wait | None:
        return turns.patience()

    def search(self, effort: int) -> Work | None:
        """Set up a search, if it needs one. This changes nothing."""
        return None

    @abstractmethod
    def fill(self, proposal: Proposal | None) -> None:
        """Keep what the search found, and release what it can take now."""
