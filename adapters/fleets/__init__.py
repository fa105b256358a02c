"""Fleet managers, each in the files that bear its name. This is all that a bridge needs from one."""

from collections.abc import Set
from typing import Protocol

from podwave.domain.bridge.records import Leg, Plant, Progress


class Fleet(Protocol):
    """Each call raises `Unavailable` if the fleet manager does not answer."""

    def plant(self) -> Plant: ...

    def look(self, busy_robots: Set[str]) -> int:
        """Called before each turn through the legs, with the robots that have jobs. Returns how many can carry pods."""

    def pursue(self, leg: Leg) -> Progress:
        """Start the leg unless that has been done, withdraw it if it says so, and tell how it stands.

        It is called again and again with the same leg, also after a crash, and must start it only once.
        """
