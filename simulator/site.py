"""The simulated floors of all warehouses."""

from collections.abc import Collection

from podwave.simulator.agenda import Agenda, Document
from podwave.simulator.floor import Floor
from podwave.simulator.pace import Pace
from podwave.simulator.settings import FloorSettings


class Simulation:
    """They share one clock. Like a real fleet manager, it acts once on each message id."""

    def __init__(
        self, settings: FloorSettings, seed: int = 0, source: str = "simulator", *, has_fleet: bool = True
    ) -> None:
        self.agenda = Agenda(source)
        self.floors: dict[str, Floor] = {}
        self._settings = settings
        self._seed = seed
        self._has_fleet = has_fleet
        self.paces: dict[str, Pace] = {}  # by warehouse, if it is to work as a real one did
        self.by_hand: Collection[str] = ()  # the stations at which a real person picks
        self._heard: set[tuple[str, ...]] = set()

    def hear(self, message: Document) -> None:
        """Take in an event of the WMS, or a command or notice of podwave's, in its plain form."""
        name = message["warehouse"]
        identity = name, message["source"], message["type"], message["id"]
        if identity in self._heard:
            return
        self._heard.add(identity)
        if name not in self.floors:
            self.floors[name] = Floor(
                name,
                self._settings,
                self.agenda,
                self._seed,
                has_fleet=self._has_fleet,
                pace=self.paces.get(name),
                by_hand=self.by_hand,
            )
        self.floors[name].hear(message["type"], message["data"])
