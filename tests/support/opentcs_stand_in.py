"""A stand-in for an openTCS kernel, which CI cannot get. It has only what the bridge and its tests use, and no traffic.

The same tests run against a real kernel when PODWAVE_TEST_OPENTCS is set. Where the two differ, this file is wrong.
"""

import json
import threading
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from tests.support.opentcs_vehicle import Vehicle

ENDED = ("FINISHED", "FAILED", "UNROUTABLE")


class Refusal(Exception):
    pass


class StandIn:
    def __init__(self, version="7.5.0"):
        self.version = version
        self.load({"locationTypes": [], "locations": [], "paths": [], "vehicles": []})

    def load(self, model):
        self.model = model | {"locations": [{"locked": False} | each for each in model["locations"]]}
        self.locations = {each["name"]: each for each in self.model["locations"]}
        self.orders, self.sequences = {}, {}
        self.vehicles = {each["name"]: Vehicle(each) for each in model["vehicles"]}

    def answer(self, method, path, query, body):
        self.advance()
        vehicles = {name: vehicle.shown for name, vehicle in self.vehicles.items()}
        things = {"vehicles": vehicles, "transportOrders": self.orders, "orderSequences": self.sequences}
        match method, *path:
            case "GET", "kernel", "version":
                return {"baselineVersion": self.version}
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
                vehicles[name]["paused"] = query["newValue"] == "true"
            case "PUT", "vehicles", name, "acceptableOrderTypes":
                vehicles[name] |= body
            case "PUT", "vehicles", name, "integrationLevel":
                if self.vehicles[name].order and query["newValue"] in ("TO_BE_IGNORED", "TO_BE_NOTICED"):
                    raise Refusal(400)
                vehicles[name]["integrationLevel"] = query["newValue"]
            case "POST", "vehicles", name, "routeComputationQuery":
                points = self.reach(self.vehicles[name])
                return {"routes": [{"costs": 1 if each in points else -1} for each in body["destinationPoints"]]}
            case "POST", "vehicles", name, "commAdapter", "message":
                self.tell(self.vehicles[name], body["type"].rpartition(":")[2], body["parameters"])
            case "POST", "transportOrders", "dispatcher", "trigger":
                self.dispatch()
            case _:
                raise KeyError(path)
        return ""

    def tell(self, vehicle, kind, parameters):
        if kind != "currentMovementCommandFailed":
            vehicle.hear(kind, parameters[0]["value"] if parameters else None)
        elif vehicle.order:
            self.withdraw(vehicle.order, immediately=True)

    def create(self, kind, name, body):
        if name in self.orders or name in self.sequences:
            raise Refusal(409)
        if kind == "orderSequences":
            if "orderTypes" in body and self.version.startswith(("6.", "7.0.", "7.1.")):
                raise Refusal(400)
            fresh = {"name": name, "orders": [], "complete": False, "finished": False, "processingVehicle": None}
            self.sequences[name] = {"intendedVehicle": None} | body | fresh
            return
        order = {"type": "-", "deadline": "never"} | body
        sequence, [destination] = self.sequences[body["wrappingSequence"]], body["destinations"]
        kind = self.locations[destination["locationName"]]["typeName"]
        [allowed] = [each["allowedOperations"] for each in self.model["locationTypes"] if each["name"] == kind]
        is_of_its_type = {"*", order["type"]} & set(sequence["orderTypes"])
        if sequence["complete"] or destination["operation"] not in allowed or not is_of_its_type:
            raise Refusal(400)
        sequence["orders"].append(name)
        fresh = {"name": name, "state": "DISPATCHABLE", "processingVehicle": None, "history": {"entries": []}}
        self.orders[name] = order | fresh

    def withdraw(self, order, immediately):
        if order["state"] not in ENDED:
            order["state"], vehicle = "WITHDRAWN", self.vehicles.get(order["processingVehicle"])
            if immediately and vehicle:
                vehicle.abort()
            if immediately or not vehicle:
                self.end(order, "FAILED")

    def end(self, order, state):
        if order["processingVehicle"]:
            self.vehicles[order["processingVehicle"]].take(None)
        order |= {"state": state, "finishedTime": datetime.now(UTC).isoformat()}

    def reach(self, vehicle):
        """The points to which it has a route."""
        points, paths = {vehicle.shown["currentPosition"]}, self.model["paths"]
        while more := {path["destPointName"] for path in paths if path["srcPointName"] in points} - points:
            points |= more
        return points

    def candidates(self, order):
        """The kernel heeds a lock, and the sequence's types, only when it chooses a vehicle."""
        sequence = self.sequences[order["wrappingSequence"]]
        if own := self.vehicles.get(sequence["processingVehicle"]):
            return [own] if own.is_ready(for_own_sequence=True) and own.accepts([order["type"]]) else []
        if self.locations[order["destinations"][0]["locationName"]]["locked"]:
            return []
        held = {each["processingVehicle"] for each in self.sequences.values() if not each["finished"]}
        return [
            vehicle
            for name, vehicle in self.vehicles.items()
            if name not in held and sequence["intendedVehicle"] in (None, name)
            if vehicle.is_ready(for_own_sequence=False) and vehicle.accepts([order["type"], *sequence["orderTypes"]])
        ]

    def dispatch(self):
        waiting = [order for order in self.orders.values() if order["state"] == "DISPATCHABLE"]
        for order in sorted(waiting, key=lambda order: order["deadline"]):
            sequence, [destination] = self.sequences[order["wrappingSequence"]], order["destinations"]
            point, operation = (
                self.locations[destination["locationName"]]["links"][0]["pointName"],
                destination["operation"],
            )
            objections = {
                vehicle.shown["name"]: vehicle.objection_to(operation)
                for vehicle in self.candidates(order)
                if point in self.reach(vehicle)
            }
            if name := next((name for name, objection in objections.items() if not objection), None):
                order["processingVehicle"] = sequence["processingVehicle"] = name
                order["state"], vehicle = "BEING_PROCESSED", self.vehicles[name]
                note(order, "orderProcVehicleChanged", [name])
                vehicle.take(order)
                vehicle.trip = point, operation
                if not vehicle.awaits_trigger:
                    vehicle.set_off()
            elif objections and not sequence["processingVehicle"]:  # of later orders, the kernel notes nothing
                note(order, "orderDispatchingDeferred", [f"{name}({why})" for name, why in objections.items()])

    def advance(self):
        for vehicle in self.vehicles.values():
            if vehicle.advance() and vehicle.order:  # so a withdrawn order is the worst case: its work is done
                self.end(vehicle.order, "FAILED" if vehicle.order["state"] == "WITHDRAWN" else "FINISHED")
        for sequence in self.sequences.values():
            sequence["finished"] = sequence["complete"] and all(
                self.orders[name]["state"] in ENDED for name in sequence["orders"]
            )


def note(order, code, supplements):
    entry, entries = {"eventCode": f"tcs:history:{code}", "supplements": supplements}, order["history"]["entries"]
    if entries[-1:] != [entry]:
        entries.append(entry)


@contextmanager
def serving(access_key, version="7.5.0"):
    """Yields its URL."""
    kernel, lock = StandIn(version), threading.Lock()

    class Handler(BaseHTTPRequestHandler):
        protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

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
                self.send_header("Content-Length", str(len(answer)))
                self.end_headers()
                self.wfile.write(answer.encode())

        def handle(self):
            with suppress(ConnectionError):  # of a bridge that was killed
                super().handle()

        do_GET = do_PUT = do_POST = handle_any

        def log_message(self, *arguments):
            """Quiet."""

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()
