"""An openTCS kernel, through version 1 of its web API.

A job is an order sequence, which keeps its vehicle until it is marked complete. A leg is one transport order in it.
The kernel's events get lost, so everything is polled.
"""

import re
from collections.abc import Set
from dataclasses import dataclass, field
from typing import Any

from podwave.adapters.errors import Unavailable
from podwave.adapters.fleets.opentcs_api import Api, Refused
from podwave.adapters.fleets.opentcs_vehicles import ANY_TYPE, Vehicles, accepts, doubt_about, is_ready, trouble_of
from podwave.domain.bridge.records import BRING, DROP, HOLD, LIFT, RELEASE, RESERVE, Leg, Plant, Progress, State
from podwave.domain.contract.times import format_time

_ENDED = ("FINISHED", "FAILED", "UNROUTABLE")
_LOWEST_VERSION = 7, 2  # the first whose sequences have orderTypes
_NEEDS_VERSION = "the bridge needs openTCS {}.{} or later".format(*_LOWEST_VERSION)


@dataclass(frozen=True)
class OpenTcsSettings:
    url: str
    access_key: str | None = field(repr=False)
    place_type: str
    station_type: str
    lift_operation: str
    drop_operation: str
    station_operation: str
    timeout_s: float
    order_type: str = ANY_TYPE


class OpenTcs:
    def __init__(self, settings: OpenTcsSettings) -> None:
        self._settings = settings
        self._api = Api(settings.url, settings.access_key, settings.timeout_s)
        self._vehicles = Vehicles(self._api, settings.order_type)
        self._operations = {
            LIFT: settings.lift_operation,
            BRING: settings.station_operation,
            DROP: settings.drop_operation,
        }
        self._points: dict[str, frozenset[str]] = {}  # by location
        self._last_legs: dict[str, int] = {}  # by job

    def plant(self) -> Plant:
        self._require_version()
        self._vehicles.forget_routes()
        model, settings = self._api.required("plantModel"), self._settings
        allowed = {kind["name"]: kind["allowedOperations"] for kind in model["locationTypes"]}
        for action, operation in self._operations.items():
            kind, flag = (
                (settings.station_type, "--station-type") if action == BRING else (settings.place_type, "--place-type")
            )
            if kind not in allowed:
                raise Unavailable(f"the plant model has no location type {kind!r} ({flag}), only {sorted(allowed)}")
            if operation not in allowed[kind]:
                raise Unavailable(f"the location type {kind!r} does not allow {operation!r}, only {allowed[kind]}")
        locations = model["locations"]
        self._points = {each["name"]: frozenset(link["pointName"] for link in each["links"]) for each in locations}
        places, stations = (
            {
                each["name"]: (each["position"]["x"], each["position"]["y"])
                for each in locations
                if each["typeName"] == kind
            }
            for kind in (settings.place_type, settings.station_type)
        )
        return Plant(places, stations, frozenset(each["name"] for each in locations if each["locked"]))

    def _require_version(self) -> None:
        """Kernels that cannot tell their version show it by a field that later ones lack."""
        version = (self._api.get("kernel/version") or {}).get("baselineVersion", "")
        if numbers := re.match(r"(\d+)\.(\d+)", version):
            is_old = (int(numbers[1]), int(numbers[2])) < _LOWEST_VERSION
        else:
            is_old = any("allowedOrderTypes" in vehicle for vehicle in self._api.required("vehicles"))
        if is_old:
            raise Unavailable(f"{_NEEDS_VERSION}, and {self._api.url} is {version if numbers else 'older'}")

    def look(self, busy_robots: Set[str]) -> int:
        self._vehicles.look(busy_robots)
        return len(self._vehicles.in_service() | busy_robots)

    def pursue(self, leg: Leg) -> Progress:
        if leg.action == RESERVE:
            return self._reserve(leg)
        name = f"{leg.job}-{leg.number}-{leg.action}"
        # The kernel logs an exception for each unknown name, so a leg that is surely new is not looked for.
        may_exist = leg.action in self._operations and self._last_legs.get(leg.job, leg.number) >= leg.number
        self._last_legs[leg.job] = leg.number
        if may_exist and (order := self._api.get(f"transportOrders/{name}")):
            return self._outcome(leg, order) if order["state"] in _ENDED else self._follow(leg, order)
        sequence = self._api.get(f"orderSequences/{leg.job}")
        if leg.action == RELEASE or sequence is None or sequence["complete"]:
            del self._last_legs[leg.job]
            if sequence and not sequence["finished"]:
                self._release(sequence)
            return Progress(State.DONE if leg.action == RELEASE else State.LOST)
        return Progress(State.UNDER_WAY) if leg.action == HOLD else self._start(leg, name, sequence)

    def _reserve(self, leg: Leg) -> Progress:
        # Were a failure fatal, the vehicle would go and park with the pod.
        sequence = {"orderTypes": [self._settings.order_type], "failureFatal": False}
        try:
            self._api.send("POST", f"orderSequences/{leg.job}", sequence)
        except Refused as refusal:
            raise Unavailable(f"{refusal} ({_NEEDS_VERSION})") from None
        self._last_legs[leg.job] = leg.number
        return Progress(State.DONE)

    def _start(self, leg: Leg, name: str, sequence: Any) -> Progress:
        order = {
            "wrappingSequence": leg.job,
            "destinations": [{"locationName": leg.target, "operation": self._operations[leg.action]}],
            "deadline": format_time(leg.wanted_us),  # the kernel knows no priority
            "properties": [{"key": "pod", "value": leg.pod}],
        }
        # A sequence takes only its own type, and --order-type may have changed since it was opened.
        own_types = [each for each in sequence.get("orderTypes", ()) if each != ANY_TYPE]
        if (order_type := next(iter(own_types), self._settings.order_type)) != ANY_TYPE:
            order["type"] = order_type
        try:
            self._api.send("POST", f"transportOrders/{name}", order)
        except Refused as refusal:
            return Progress(State.FAILED, reason=str(refusal))
        self._api.dispatch()
        return Progress(State.WAITING)

    def _outcome(self, leg: Leg, order: Any) -> Progress:
        is_finished, robot = order["state"] == "FINISHED", order["processingVehicle"] or _vehicle_that_had(order)
        reason = (
            f"no route to {leg.target}" if order["state"] == "UNROUTABLE" else f"openTCS order {order['name']} failed"
        )
        if robot is None or leg.action == BRING:
            return Progress(State.DONE, robot) if is_finished else Progress(State.FAILED, robot, reason)
        vehicle = self._vehicles.read_again(robot)
        if is_finished and vehicle["state"] == "ERROR":  # the VDA 5050 driver finishes an order whose action failed
            return Progress(State.FAILED, robot, f"vehicle {robot} {trouble_of(vehicle)}", reached_target=True)
        if is_finished:
            return Progress(State.DONE, robot)
        # An immediate withdrawal ends the order, but the vehicle may yet get there and do its work.
        is_rolling = vehicle["state"] == "EXECUTING" and vehicle["procState"] == "IDLE"
        if doubt := "has not stopped" if is_rolling else doubt_about(vehicle):
            return Progress(State.BROKEN, robot, f"{reason}, and vehicle {robot} {doubt}")
        return Progress(State.FAILED, robot, reason, vehicle["currentPosition"] in self._points_of(leg))

    def _follow(self, leg: Leg, order: Any) -> Progress:
        if leg.is_withdrawn:
            self._withdraw(order)
        robot = order["processingVehicle"]
        if robot is None and leg.action == LIFT:
            return self._await_vehicle(leg, order)
        robot = robot or self._api.required(f"orderSequences/{leg.job}")["processingVehicle"]
        if (vehicle := self._vehicles.by_name.get(robot)) is None:
            return Progress(State.WAITING, robot)
        if trouble := trouble_of(vehicle):
            return Progress(State.BROKEN, robot, f"vehicle {robot} {trouble}")
        if vehicle["paused"]:
            return Progress(State.HALTED, robot, f"vehicle {robot} is paused")
        if order["processingVehicle"]:
            return Progress(State.UNDER_WAY, robot)
        if not accepts(vehicle, order.get("type", ANY_TYPE)):
            return Progress(State.BROKEN, robot, f"vehicle {robot} no longer accepts the order's type")
        if not is_ready(vehicle):
            return Progress(State.WAITING, robot)
        self._api.dispatch()
        if self._vehicles.has_route(robot, self._points_of(leg)) is False:
            return Progress(State.BLOCKED, robot, _no_way_to(leg))
        reason = f"vehicle {robot} does not accept {self._operations[leg.action]!r} at {leg.target}"
        return Progress(State.BLOCKED, robot, reason, vehicle["currentPosition"] in self._points_of(leg))

    def _await_vehicle(self, leg: Leg, order: Any) -> Progress:
        names = self._vehicles.in_service_for(order)
        if not names:
            reason = f"no vehicle in service takes the order, of type {self._settings.order_type!r} (--order-type)"
            return Progress(State.HALTED, reason=reason)
        if self._vehicles.has_idle(names):
            self._api.dispatch()
        is_blocked = self._vehicles.pass_over(names, self._points_of(leg))
        return Progress(State.BLOCKED, reason=_no_way_to(leg)) if is_blocked else Progress(State.WAITING)

    def _points_of(self, leg: Leg) -> frozenset[str]:
        return self._points.get(leg.target or "", frozenset())

    def _release(self, sequence: Any) -> None:
        for name in sequence["orders"][-1:]:
            if (order := self._api.get(f"transportOrders/{name}")) and order["state"] not in _ENDED:
                self._withdraw(order)
        self._api.send("PUT", f"orderSequences/{sequence['name']}/complete")
        self._api.dispatch()

    def _withdraw(self, order: Any) -> None:
        """A vehicle in error never ends an ordinary withdrawal. Any other may be moving, even if it is offline, and
        could collide after an immediate one."""
        in_error = self._vehicles.by_name.get(order["processingVehicle"], {}).get("state") == "ERROR"
        if in_error or order["state"] != "WITHDRAWN":
            self._api.send("POST", f"transportOrders/{order['name']}/withdrawal?immediate={str(in_error).lower()}")


def _no_way_to(leg: Leg) -> str:
    return f"no vehicle can get to {leg.target}"


def _vehicle_that_had(order: Any) -> str | None:
    entries = (
        each for each in order["history"]["entries"] if each["eventCode"] == "tcs:history:orderProcVehicleChanged"
    )
    return next((name for entry in entries for name in entry["supplements"] if name), None)
