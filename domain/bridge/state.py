"""The pods and places that a bridge looks after, and the choice of a place for a pod."""

from podwave.domain.bridge.records import DROP, Load, Plant, Spot
from podwave.domain.contract.events import Event, FleetCounted, MoveFailed, PlaceClosed, PlaceOpened
from podwave.domain.contract.times import to_us
from podwave.domain.state.places import distance_mm

_SHUNNED_US = to_us(600)


class BridgeState:
    def __init__(self, loads: list[Load], spots: list[Spot]) -> None:
        self.loads = {load.pod: load for load in loads}
        self.spots = {spot.place: spot for spot in spots}
        self.active = {load.pod for load in loads if load.job or load.move}
        self.plant = Plant({}, {}, frozenset())
        self.now_us = 0
        self._robots: int | None = None  # as podwave was last told by this process
        # What the bridge collects after each turn.
        self.unsaved: dict[tuple[type, str], Load | Spot] = {}
        self.said: list[Event] = []

    def save(self, record: Load | Spot) -> None:
        if isinstance(record, Spot):
            old: object = self.spots.get(record.place)
            self.spots[record.place] = record
        else:
            old, self.loads[record.pod] = self.loads.get(record.pod), record
            (self.active.add if record.job or record.move else self.active.discard)(record.pod)
        if record != old:
            self.unsaved[type(record), record[0]] = record

    def fail_move(self, load: Load, reason: str) -> Load:
        if load.move:
            self.said.append(MoveFailed(move=load.move, reason=reason))
        return load._replace(move=None)

    def count_robots(self, robots: int) -> None:
        if robots != self._robots:
            self._robots = robots
            self.said.append(FleetCounted(robots=robots))

    def set_plant(self, plant: Plant) -> None:
        """Tell podwave of the places that have come, moved, been locked or gone."""
        self.plant = plant
        for place in sorted(plant.places.keys() | self.spots.keys()):
            self._announce(place)

    def shun(self, place: str) -> None:
        if spot := self.spots.get(place):
            self.save(spot._replace(shunned_until_us=self.now_us + _SHUNNED_US))
            self._announce(place)

    def _announce(self, place: str) -> None:
        old = self.spots.get(place) or Spot(place, 0, 0, False)
        x_mm, y_mm = self.plant.places.get(place, (old.x_mm, old.y_mm))
        is_open = place in self.plant.places and place not in self.plant.locked and old.shunned_until_us <= self.now_us
        spot = old._replace(x_mm=x_mm, y_mm=y_mm, is_open=is_open)
        self.save(spot)
        if is_open and spot != old:
            self.said.append(PlaceOpened(place=place, x=x_mm / 1_000, y=y_mm / 1_000))
        elif old.is_open and not is_open:
            self.said.append(PlaceClosed(place=place))

    def place_for(self, load: Load) -> str | None:
        """Where podwave asked, or else where it stood, or else the nearest place that no other pod may come back to."""
        others = [other for other in self.loads.values() if other.pod != load.pod]
        taken = {other.place for other in others if not other.is_aboard} | {other.unsure_at for other in others}
        taken |= {other.target for other in others if other.action == DROP}
        free = {name for name, spot in self.spots.items() if spot.is_open and name not in taken}
        for wanted in (load.return_to, load.place):
            if wanted in free:
                return wanted
        promised = {other.place for other in others} | {other.return_to for other in others}
        start, points = self.plant.stations.get(load.station or "", (0, 0)), self.plant.places
        return min(free, key=lambda name: (name in promised, distance_mm(start, points[name]), name), default=None)
