"""A vehicle of the openTCS stand-in, with the rules of the kernel's loopback driver. Each trip is a single step."""

import time

LIFT, DROP = "Load cargo", "Unload cargo"
TRIP_S = 0.3


class Vehicle:
    def __init__(self, model):
        self.shown = {
            "name": model["name"],
            "currentPosition": model["properties"][0]["value"],
            "state": "IDLE",
            "paused": False,
            "integrationLevel": "TO_BE_RESPECTED",
            "energyLevel": 100,
            "energyLevelCritical": 30,
            "acceptableOrderTypes": [{"name": "*", "priority": 0}],
        }
        self.is_loaded = self.awaits_trigger = False
        self.trip = self.ends_s = None  # the trip is a point and an operation
        self.take(None)

    def take(self, order):
        self.order = order
        self.shown |= {"procState": "PROCESSING_ORDER" if order else "IDLE", "procStateTimestamp": str(time.time())}

    def accepts(self, order_types):
        names = {each["name"] for each in self.shown["acceptableOrderTypes"]}
        return "*" in names or names >= set(order_types)

    def is_ready(self, for_own_sequence):
        shown = self.shown
        is_in_use = shown["integrationLevel"] == "TO_BE_UTILIZED" and shown["currentPosition"]
        is_fit = for_own_sequence or (not shown["paused"] and shown["energyLevel"] > shown["energyLevelCritical"])
        return is_in_use and is_fit and not self.order and shown["state"] in ("IDLE", "CHARGING")

    def objection_to(self, operation):
        if operation == (LIFT if self.is_loaded else DROP):
            return "cannotLoadWhenLoaded" if self.is_loaded else "cannotUnloadWhenNotLoaded"
        return None

    def set_off(self):
        if self.trip and self.ends_s is None:
            self.ends_s, self.shown["state"] = time.monotonic() + TRIP_S, "EXECUTING"

    def abort(self):
        """A step that has begun goes on, although its order has ended."""
        if self.shown["state"] != "EXECUTING":
            self.trip = self.ends_s = None

    def advance(self):
        """Whether it has just ended its trip."""
        is_held = self.shown["paused"] or self.shown["state"] in ("ERROR", "UNKNOWN", "UNAVAILABLE")
        if self.ends_s is None or self.ends_s > time.monotonic() or is_held:
            return False
        point, operation = self.trip
        self.shown |= {"currentPosition": point, "state": "IDLE"}
        self.is_loaded = {LIFT: True, DROP: False}.get(operation, self.is_loaded)
        self.trip = self.ends_s = None
        return True

    def hear(self, kind, value):
        match kind:
            case "setState":
                self.shown["state"] = value
            case "setLoaded":
                self.is_loaded = value == "true"
            case "setEnergyLevel":
                self.shown["energyLevel"] = int(value)
            case "setSingleStepModeEnabled":
                self.awaits_trigger = value == "true"
                if not self.awaits_trigger:
                    self.set_off()
            case "triggerSingleStep":
                self.set_off()
            case _:
                raise KeyError(kind)
