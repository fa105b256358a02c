"""An openTCS kernel, through version 1 of its web API.

A job is an order sequence, which keeps its vehicle until it is marked complete. A leg is one transport order in it.
The kernel's events get lost, so everything is polled.
"""

import json
from collections.abc import Set
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote

from podwave.adapters.errors import Unavailable
from podwave.adapters.http.client import request
from podwave.domain.contract.times import format_time
from podwave.domain.haulage.records import BRING, DROP, HOLD, LIFT, RELEASE, RESERVE, Leg, Plant, Progress, State

_ENDED = ("FINISHED", "FAILED", "UNROUTABLE")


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


class _Refused(Unavailable):
    """The kernel will not take this request. Unless a caller knows better, that is an outage."""


class OpenTcs:
    def __init__(self, settings: OpenTcsSettings) -> None:
        self._settings = settings
        self._url = settings.url.rstrip("/").removesuffix("/v1") + "/v1/"
        self._operations = {
            LIFT: settings.lift_operation,
            BRING: settings.station_operation,
            DROP: settings.drop_operation,
        }
        self._points: dict[str, set[str]] = {}  # by location
        self._vehicles: dict[str, Any] = {}
        self._has_free_vehicle = False
        self._last_legs: dict[str, int] = {}  # by job

    def plant(self) -> Plant:
        model, settings = self._required("plantModel"), self._settings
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
        self._points = {each["name"]: {link["pointName"] for link in each["links"]} for each in locations}
        places, stations = (
            {
                each["name"]: (each["position"]["x"], each["position"]["y"])
                for each in locations
                if each["typeName"] == kind
            }
            for kind in (settings.place_type, settings.station_type)
        )
        return Plant(places, stations, frozenset(each["name"] for each in locations if each["locked"]))

    def look(self, busy_robots: Set[str]) -> None:
        self._vehicles = {vehicle["name"]: vehicle for vehicle in self._required("vehicles")}
        self._has_free_vehicle = any(_is_idle(each) for name, each in self._vehicles.items() if name not in busy_robots)

    def pursue(self, leg: Leg) -> Progress:
        if leg.action == RESERVE:  # were a failure fatal, the vehicle would go and park with the pod
            self._send("POST", f"orderSequences/{leg.job}", {"orderTypes": ["*"], "failureFatal": False})
            self._last_legs[leg.job] = leg.number
            return Progress(State.DONE)
        name = f"{leg.job}-{leg.number}-{leg.action}"
        # The kernel logs an exception for each unknown name, so a leg that is surely new is not looked for.
        may_exist = leg.action in self._operations and self._last_legs.get(leg.job, leg.number) >= leg.number
        self._last_legs[leg.job] = leg.number
        if may_exist and (order := self._get(f"transportOrders/{name}")):
            return self._follow(leg, order)
        sequence = self._get(f"orderSequences/{leg.job}")
        if leg.action == RELEASE or sequence is None or sequence["complete"]:
            del self._last_legs[leg.job]
            if sequence and not sequence["finished"]:
                self._release(sequence)
            return Progress(State.DONE if leg.action == RELEASE else State.LOST)
        return Progress(State.UNDER_WAY) if leg.action == HOLD else self._start(leg, name)

    def _start(self, leg: Leg, name: str) -> Progress:
        order = {
            "wrappingSequence": leg.job,
            "destinations": [{"locationName": leg.target, "operation": self._operations[leg.action]}],
            "deadline": format_time(leg.wanted_us),  # the kernel knows no priority
            "properties": [{"key": "pod", "value": leg.pod}],
        }
        try:
            self._send("POST", f"transportOrders/{name}", order)
        except _Refused as refusal:
            return Progress(State.FAILED, reason=str(refusal))
        self._dispatch()
        return Progress(State.WAITING)

    def _follow(self, leg: Leg, order: Any) -> Progress:
        state, robot = order["state"], order["processingVehicle"]
        if state == "FINISHED":
            return Progress(State.DONE, robot)
        if state in _ENDED:
            robot = _vehicle_that_had(order)
            point = robot and self._required(f"vehicles/{quote(robot, safe='')}")["currentPosition"]
            reason = f"no route to {leg.target}" if state == "UNROUTABLE" else f"openTCS order {order['name']} failed"
            return Progress(State.FAILED, robot, reason, point in self._points.get(leg.target or "", ()))
        if leg.is_withdrawn:
            self._withdraw(order)
        if robot is None and leg.action != LIFT:  # the job has a vehicle, which has not taken this order
            robot = self._required(f"orderSequences/{leg.job}")["processingVehicle"]
        if self._is_broken(robot):
            return Progress(State.BROKEN, robot, f"vehicle {robot} reports an error")
        if order["processingVehicle"]:
            return Progress(State.UNDER_WAY, robot)
        could_start = _is_idle(self._vehicles[robot]) if robot in self._vehicles else self._has_free_vehicle
        if could_start:
            self._dispatch()
        return Progress(State.BLOCKED if could_start else State.WAITING, robot, f"no vehicle can get to {leg.target}")

    def _release(self, sequence: Any) -> None:
        for name in sequence["orders"][-1:]:
            if (order := self._get(f"transportOrders/{name}")) and order["state"] not in _ENDED:
                self._withdraw(order)
        self._send("PUT", f"orderSequences/{sequence['name']}/complete")
        self._dispatch()

    def _withdraw(self, order: Any) -> None:
        """A vehicle in error never ends an ordinary withdrawal, and a moving one may collide after an immediate one."""
        is_broken = self._is_broken(order["processingVehicle"])
        if is_broken or order["state"] != "WITHDRAWN":
            self._send("POST", f"transportOrders/{order['name']}/withdrawal?immediate={str(is_broken).lower()}")

    def _is_broken(self, robot: str | None) -> bool:
        return robot in self._vehicles and self._vehicles[robot]["state"] == "ERROR"

    def _dispatch(self) -> None:
        """Or the order would wait for the kernel's timer."""
        self._send("POST", "transportOrders/dispatcher/trigger")

    def _required(self, path: str) -> Any:
        if (found := self._get(path)) is None:
            raise Unavailable(f"{self._url}{path} is not there: is this the web API of an openTCS kernel?")
        return found

    def _get(self, path: str) -> Any:
        """None if there is no such thing."""
        status, body = self._request("GET", path, None, (200, 404))
        try:
            return json.loads(body) if status == 200 else None
        except ValueError:
            raise Unavailable(f"{self._url}{path} is not JSON: is this the web API of an openTCS kernel?") from None

    def _send(self, method: str, path: str, document: object = None) -> None:
        """A name that exists is this bridge's own, from a request whose answer it missed."""
        status, body = self._request(
            method, path, json.dumps(document).encode() if document else b"", (200, 400, 404, 409)
        )
        if status in (400, 404):
            raise _Refused(f"openTCS refused {path}: {body[:200].decode(errors='replace')}")

    def _request(self, method: str, path: str, body: bytes | None, expected: tuple[int, ...]) -> tuple[int, bytes]:
        key = self._settings.access_key
        headers = {"Content-Type": "application/json"} | ({"X-Api-Access-Key": key} if key else {})
        status, answer = request(method, self._url + path, body, headers, self._settings.timeout_s)
        if status == 403:
            raise Unavailable(f"openTCS at {self._url} refuses the access key: see --access-key-file")
        if status not in expected:
            raise Unavailable(f"openTCS answers {status} to {method} {self._url}{path}")
        return status, answer


def _is_idle(vehicle: Any) -> bool:
    is_able = (
        vehicle["integrationLevel"] == "TO_BE_UTILIZED" and vehicle["energyLevel"] > vehicle["energyLevelCritical"]
    )
    is_ready = vehicle["procState"] == vehicle["state"] == "IDLE" and vehicle["currentPosition"]
    return bool(is_able and is_ready and not vehicle["paused"])


def _vehicle_that_had(order: Any) -> str | None:
    entries = (
        each for each in order["history"]["entries"] if each["eventCode"] == "tcs:history:orderProcVehicleChanged"
    )
    return next((name for entry in entries for name in entry["supplements"] if name), None)
