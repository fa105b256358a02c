"""An openTCS kernel or its stand-in as an operator sees it, and podwave's side of the talk with a bridge."""

import json
import time
import uuid
from pathlib import Path

from podwave.adapters.http.client import request
from podwave.adapters.kafka.sink import CONTENT_TYPE
from servers.deployment import PODWAVE
from servers.processes import wait_until
from tests.support.opentcs_vehicle import DROP, LIFT

EXAMPLES = Path(__file__).parents[2] / "examples/opentcs"
HOMES = {"P1": "A1", "P2": "A2"}


class Kernel:
    def __init__(self, url, key):
        self.url, self.key = url, key

    def ask(self, method, path, document=None):
        headers = {"X-Api-Access-Key": self.key, "Content-Type": "application/json"}
        body = None if method == "GET" else json.dumps(document).encode() if document else b""
        status, answer = request(method, f"{self.url}/v1/{path}", body, headers, 60)
        assert status == 200, (status, answer)
        return json.loads(answer) if method == "GET" else None

    def load_plant(self, cut_off=(), robots=("robot1", "robot2", "robot3"), robot1_at="park1"):
        """This loses all orders, as a restart does. No path leads to the points that are `cut_off`."""
        model = json.loads((EXAMPLES / "plant.json").read_text())
        model["paths"] = [path for path in model["paths"] if path["destPointName"] not in cut_off]
        model["vehicles"][0]["properties"][0]["value"] = robot1_at
        self.ask("PUT", "plantModel", model)
        self.employ(*robots)

    def employ(self, *robots):
        for robot in robots:
            self.ask("PUT", f"vehicles/{robot}/integrationLevel?newValue=TO_BE_UTILIZED")

    def switch(self, path, value):
        self.ask("PUT", f"{path}?newValue={str(value).lower()}")

    def tell(self, robot, kind, **parameters):
        """A message to the simulated vehicle's driver."""
        parameters = [{"key": key, "value": value} for key, value in parameters.items()]
        message = {"type": f"tcs:virtualVehicle:{kind}", "parameters": parameters}
        self.ask("POST", f"vehicles/{robot}/commAdapter/message", message)

    def set_state(self, robot, state):
        self.tell(robot, "setState", state=state)

    def accept(self, robot, *order_types):
        listed = [{"name": name, "priority": 0} for name in order_types]
        self.ask("PUT", f"vehicles/{robot}/acceptableOrderTypes", {"acceptableOrderTypes": listed})

    def end_order(self, action, message):
        """Repeats the message, which is lost on a driver that has no command yet, until the order under way ends."""
        path = "transportOrders/" + self.wait_for_order(action, "BEING_PROCESSED", "WITHDRAWN")["name"]
        told_s = 0

        def has_ended():
            nonlocal told_s
            if self.ask("GET", path)["state"] in ("FINISHED", "FAILED"):
                return True
            if time.monotonic() - told_s > 2:
                self.tell("robot1", message)
                told_s = time.monotonic()
            return False

        wait_until(has_ended, f"the end of {path}", 60, 0.02)

    def orders(self):
        return [order for order in self.ask("GET", "transportOrders") if order["name"].startswith("podwave-")]

    def wait_for_order(self, action, *states):
        def found():
            return next(
                (each for each in self.orders() if each["name"].endswith(action) and each["state"] in states), None
            )

        return wait_until(
            found, lambda: f"{action} {states} in {[(o['name'], o['state']) for o in self.orders()]}", 60, 0.01
        )

    def finished_legs(self):
        """Each as its operation, its location and its robot, in the order in which they ended."""
        orders = sorted((o for o in self.orders() if o["state"] == "FINISHED"), key=lambda order: order["finishedTime"])
        return [(*map(o["destinations"][0].get, ("operation", "locationName")), o["processingVehicle"]) for o in orders]

    def wait_until_idle(self):
        def sequences():
            return [each["name"] for each in self.ask("GET", "orderSequences") if not each["finished"]]

        wait_until(lambda: not sequences(), sequences, 90, 0.2)

    def where_pods_end(self, places):
        """Follows the finished legs from where the pods stood at first. No lift or drop may be impossible."""
        pods, aboard = {place: pod for pod, place in places.items()}, {}
        for operation, location, robot in self.finished_legs():
            if operation == LIFT:
                assert robot not in aboard and location in pods
                aboard[robot] = pods.pop(location)
            elif operation == DROP:
                assert location not in pods
                pods[location] = aboard.pop(robot)
        assert not aboard
        return {pod: place for place, pod in pods.items()}


class Talk:
    def __init__(self, site, kernel, folder):
        self.site, self.kernel = site, kernel
        (folder / "key").write_text(kernel.key + "\n")
        self.flags = ["--url", kernel.url, "--access-key-file", str(folder / "key"), *site.flags]

    def start(self, *flags):
        quick = "--poll", "0.05", "--stuck-after", "2", "--http", "0"
        bridge = self.site.spawn([*PODWAVE, "bridge", "opentcs", *self.flags, *quick, *flags])
        bridge.wait_for("bridge.ready")
        return bridge

    def command(self, kind, move, pod, station="ST1", **more):
        data = {"move": move, "pod": pod, "station": station, **more}
        data |= {"priority": 99, "picks": []} if kind == "pod.move" else {}
        message = {"id": f"{kind} {move}", "type": kind, "warehouse": "default", "data": data}
        self.site.produce(message, topic=self.site.kafka.commands_topic)

    def report(self, kind, **data):
        self.site.produce({"id": uuid.uuid4().hex, "type": kind, "data": data})

    def events(self, kind):
        records = self.site.records(self.site.kafka.topics[-1:])
        assert all(CONTENT_TYPE in record.headers for record in records if b"podwave/bridge" in record.value)
        events = (json.loads(record.value) for record in records)
        return list({event["id"]: event["data"] for event in events if event["type"] == kind}.values())

    def wait_for(self, kind, count=1):
        def arrived():
            return found if len(found := self.events(kind)) >= count else None

        return wait_until(arrived, lambda: f"{count} {kind}:\n{self.site.workers[-1].text()[-2000:]}", 60, 0.1)[
            count - 1
        ]

    def bring(self, move, pod, station="ST1"):
        arrivals = len(self.events("pod.arrived"))
        self.command("pod.move", move, pod, station)
        assert self.wait_for("pod.arrived", arrivals + 1) == {"move": move}

    def ends_with(self, **places):
        self.kernel.wait_until_idle()
        assert self.kernel.where_pods_end(HOMES) == HOMES | places
