"""A stand-in for an openTCS kernel, which CI cannot get. It has only what the bridge and its tests use, and no traffic.

The same tests run against a real kernel when PODWAVE_TEST_OPENTCS is set. Where the two differ, this file is wrong.
"""

import json
import threading
import time
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

ENDED = ("FINISHED", "FAILED", "UNROUTABLE")
TRIP_S = 0.3


class Refusal(Exception):
    pass


class StandIn:
    def __init__(self):
        self.load({"locationTypes": [], "locations": [], "paths": [], "vehicles": []})

    def load(self, model):
        self.model = model | {"locations": [{"locked": False} | each for each in model["locations"]]}
        self.locations = {each["name"]: each for each in self.model["locations"]}
        self.orders, self.sequences, self.ends_s = {}, {}, {}
        idle = {"state": "IDLE", "procState": "IDLE", "paused": False, "integrationLevel": "TO_BE_RESPECTED"}
        idle |= {"energyLevel": 100, "energyLevelCritical": 30}
        self.vehicles = {
            each["name"]: idle | {"name": each["name"], "currentPosition": each["properties"][0]["value"]}
            for each in model["vehicles"]
        }

    def answer(self, method, path, query, body):
        self.advance()
        things = {"vehicles": self.vehicles, "transportOrders": self.orders, "orderSequences": self.sequences}
        match method, *path:
            case "GET", "plantModel":
                return self.model
            case "PUT", "plantModel":
                self.load(body)
            case "GET", kind:
                return list(things[kind].values())
            case "GET", kind, name:
                return things[kind][name]
            case "POST", kind, name:
                self.create(kind, name, body)
            case "PUT", "orderSequences", name, "complete":
                self.sequences[name]["complete"] = True
            case "POST", "transportOrders", name, "withdrawal":
                self.withdraw(self.orders[name], query.get("immediate") == "true")
            case "PUT", "locations", name, "locked":
                self.locations[name]["locked"] = query["newValue"] == "true"
            case "PUT", "vehicles", name, "paused":
                self.vehicles[name]["paused"] = query["newValue"] == "true"
            case "PUT", "vehicles", name, "integrationLevel":
                self.vehicles[name]["integrationLevel"] = query["newValue"]
            case "POST", "vehicles", name, "commAdapter", "message":
                self.vehicles[name]["state"] = body["parameters"][0]["value"]
            case "POST", "transportOrders", "dispatcher", "trigger":
                self.dispatch()
            case _:
                raise KeyError(path)
        return ""

    def create(self, kind, name, body):
        if name in self.orders or name in self.sequences:
            raise Refusal(409)
        if kind == "orderSequences":
            self.sequences[name] = {"name": name, "orders": [], "complete": False, "finished": False}
            self.sequences[name]["processingVehicle"] = None
            return
        sequence, [destination] = self.sequences[body["wrappingSequence"]], body["destinations"]
        kind = self.locations[destination["locationName"]]["typeName"]
        [allowed] = [each["allowedOperations"] for each in self.model["locationTypes"] if each["name"] == kind]
        if sequence["complete"] or destination["operation"] not in allowed:
            raise Refusal(400)
        sequence["orders"].append(name)
        fresh = {"name": name, "state": "DISPATCHABLE", "processingVehicle": None, "history": {"entries": []}}
        self.orders[name] = body | fresh

    def withdraw(self, order, immediately):
        if order["state"] not in ENDED:
            order["state"] = "WITHDRAWN"
            if immediately or not order["processingVehicle"]:
                self.end(order, "FAILED")

    def end(self, order, state):
        if order["processingVehicle"]:
            self.vehicles[order["processingVehicle"]]["procState"] = "IDLE"
        self.ends_s.pop(order["name"], None)
        order |= {"state": state, "finishedTime": datetime.now(UTC).isoformat()}

    def point_of(self, order):
        return self.locations[order["destinations"][0]["locationName"]]["links"][0]["pointName"]

    def dispatch(self):
        entrances = {path["destPointName"] for path in self.model["paths"] if not path.get("locked")}
        for order in sorted(self.orders.values(), key=lambda order: order["deadline"]):
            sequence, location = self.sequences[order["wrappingSequence"]], order["destinations"][0]["locationName"]
            # The kernel heeds a lock only when it chooses a vehicle.
            is_locked = self.locations[location]["locked"] and not sequence["processingVehicle"]
            if order["state"] != "DISPATCHABLE" or is_locked or self.point_of(order) not in entrances:
                continue
            reserved = {each["processingVehicle"] for each in self.sequences.values() if not each["finished"]}
            for name, vehicle in self.vehicles.items():
                is_its_own = name == sequence["processingVehicle"] or not (
                    sequence["processingVehicle"] or name in reserved
                )
                is_able = vehicle["integrationLevel"] == "TO_BE_UTILIZED"
                if is_its_own and is_able and vehicle["state"] == vehicle["procState"] == "IDLE":
                    order["processingVehicle"] = sequence["processingVehicle"] = name
                    order["state"], vehicle["procState"] = "BEING_PROCESSED", "PROCESSING_ORDER"
                    entry = {"eventCode": "tcs:history:orderProcVehicleChanged", "supplements": [name]}
                    order["history"]["entries"].append(entry)
                    self.ends_s[order["name"]] = time.monotonic() + TRIP_S
                    break

    def advance(self):
        for name, ends_s in list(self.ends_s.items()):
            order = self.orders[name]
            vehicle = self.vehicles[order["processingVehicle"]]
            if ends_s <= time.monotonic() and not vehicle["paused"] and vehicle["state"] != "ERROR":
                vehicle["currentPosition"] = self.point_of(order)  # so a withdrawn lift is the worst case: it loads
                self.end(order, "FAILED" if order["state"] == "WITHDRAWN" else "FINISHED")
        for sequence in self.sequences.values():
            sequence["finished"] = sequence["complete"] and all(
                self.orders[name]["state"] in ENDED for name in sequence["orders"]
            )


@contextmanager
def serving(access_key):
    """Yields its URL."""
    kernel, lock = StandIn(), threading.Lock()

    class Handler(BaseHTTPRequestHandler):
        def handle_any(self):
            url, body = urlsplit(self.path), self.rfile.read(int(self.headers.get("Content-Length", 0)))
            with lock:
                try:
                    if self.headers.get("X-Api-Access-Key") != access_key:
                        raise Refusal(403)
                    arguments = url.path.split("/")[2:], dict(parse_qsl(url.query)), json.loads(body or "null")
                    status, answer = 200, json.dumps(kernel.answer(self.command, *arguments))
                except (KeyError, Refusal) as error:
                    status, answer = error.args[0] if isinstance(error, Refusal) else 404, "[]"
            with suppress(ConnectionError):
                self.send_response(status)
                self.end_headers()
                self.wfile.write(answer.encode())

        do_GET = do_PUT = do_POST = handle_any

        def log_message(self, *arguments):
            """Quiet."""

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()
