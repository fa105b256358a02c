"""What openTCS's vehicles can do, by the rules of its default dispatcher. It never says why an order waits."""

from collections.abc import Set
from typing import Any
from urllib.parse import quote

from podwave.adapters.fleets.opentcs_api import Api

ANY_TYPE = "*"

_TROUBLES = {"ERROR": "reports an error", "UNKNOWN": "is offline", "UNAVAILABLE": "is not in automatic mode"}
_DEFERRED, _RESUMED = "tcs:history:orderDispatchingDeferred", "tcs:history:orderDispatchingResumed"


class Vehicles:
    def __init__(self, api: Api, order_type: str) -> None:
        self._api, self._order_type = api, order_type
        self.by_name: dict[str, Any] = {}
        self._idle: set[str] = set()  # and without a job of this bridge
        self._still_idle: set[str] = set()  # since the look before
        self._holders: dict[str, str | None] = {}  # by idle vehicle, the sequence that keeps it
        self._routes: dict[tuple[str, frozenset[str]], bool | None] = {}

    def look(self, busy_robots: Set[str]) -> None:
        before, self.by_name = self.by_name, {each["name"]: each for each in self._api.required("vehicles")}
        idle = {name for name, each in self.by_name.items() if name not in busy_robots and _is_free(each)}
        self._still_idle = {name for name in idle & self._idle if _since(before[name]) == _since(self.by_name[name])}
        self._holders = {name: holder for name, holder in self._holders.items() if name in self._still_idle}
        self._idle = idle

    def forget_routes(self) -> None:
        self._routes.clear()

    def read_again(self, name: str) -> Any:
        """For an order that has ended, perhaps since the last look."""
        return self._api.required(f"vehicles/{quote(name, safe='')}")

    def in_service(self) -> set[str]:
        return {name for name, each in self.by_name.items() if not trouble_of(each) and accepts(each, self._order_type)}

    def in_service_for(self, order: Any) -> set[str]:
        """Those that may take a job's first order, now or when they are free."""
        entries = (each for each in reversed(order["history"]["entries"]) if each["eventCode"] in (_DEFERRED, _RESUMED))
        refusals: list[str] = next((entry["supplements"] for entry in entries), [])  # of drivers, as NAME(reason)
        return {name for name in self.in_service() if not any(each.startswith(f"{name}(") for each in refusals)}

    def has_idle(self, names: Set[str]) -> bool:
        return bool(self._idle & names)

    def pass_over(self, names: Set[str], points: frozenset[str]) -> bool:
        """Whether some of them are free and have left the order, and none of the others could get there either."""
        free = {name for name in self._still_idle & names if not self._is_held(name)}
        return bool(free) and not any(self.has_route(name, points) for name in sorted(names - free))

    def _is_held(self, name: str) -> bool:
        """A vehicle does not show its sequence, and the list has a day of them. So it is read once while one idles."""
        if name not in self._holders:
            sequences = self._api.required("orderSequences")
            holders = {each["processingVehicle"]: each["name"] for each in sequences if not each["finished"]}
            self._holders = {each: holders.get(each) for each in self._still_idle}
        elif holder := self._holders[name]:
            sequence = self._api.get(f"orderSequences/{quote(holder, safe='')}")
            self._holders[name] = holder if sequence and not sequence["finished"] else None
        return self._holders[name] is not None

    def has_route(self, name: str, points: frozenset[str]) -> bool | None:
        """None if the kernel does not say."""
        if (name, points) not in self._routes:
            path = f"vehicles/{quote(name, safe='')}/routeComputationQuery"
            answer = self._api.query(path, {"destinationPoints": sorted(points)})
            self._routes[name, points] = any(route["costs"] >= 0 for route in answer["routes"]) if answer else None
        return self._routes[name, points]


def trouble_of(vehicle: Any) -> str | None:
    """Why the kernel gives it no order until someone sees to it."""
    if doubt := doubt_about(vehicle):
        return doubt
    if vehicle["state"] == "ERROR":
        return _TROUBLES["ERROR"]
    return None if vehicle["integrationLevel"] == "TO_BE_UTILIZED" else f"is {vehicle['integrationLevel']}"


def doubt_about(vehicle: Any) -> str | None:
    """Why it may be somewhere else than the kernel says."""
    if vehicle["state"] in ("UNKNOWN", "UNAVAILABLE"):
        return _TROUBLES[vehicle["state"]]
    return None if vehicle["currentPosition"] else "has no known position"


def accepts(vehicle: Any, order_type: str) -> bool:
    listed = vehicle.get("acceptableOrderTypes", [{"name": ANY_TYPE}])
    return any(each["name"] in (ANY_TYPE, order_type) for each in listed)


def is_ready(vehicle: Any) -> bool:
    """For the next order of its own sequence, which it gets whatever its charge."""
    return vehicle["procState"] == "IDLE" and vehicle["state"] in ("IDLE", "CHARGING")


def _is_free(vehicle: Any) -> bool:
    """One that is charging is left out: the kernel's settings say when it may stop."""
    is_able = vehicle["energyLevel"] > vehicle["energyLevelCritical"] and not vehicle["paused"]
    return is_able and vehicle["procState"] == vehicle["state"] == "IDLE" and not trouble_of(vehicle)


def _since(vehicle: Any) -> object:
    return vehicle.get("procStateTimestamp")
