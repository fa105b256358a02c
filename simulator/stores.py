"""What is really in the pods, and a WMS that refills them: through put-away if there are bins, else through visits."""

import math
from collections import Counter
from collections.abc import Callable

from podwave.simulator.agenda import Agenda, Document, seconds_of, time_of
from podwave.simulator.history import History

Bin = tuple[str, str | None, str, str | None]  # pod, bin, SKU, lot

PUT_AWAY_STATION = "IN"
_LOOK_S = 120
_KEY = ("pod", "bin", "sku", "lot")


def bin_of(data: Document) -> Bin:
    return data["pod"], data.get("bin"), data["sku"], data.get("lot")


def _expiry_s(data: Document) -> float:
    return math.inf if data["expires"] == "never" else seconds_of(data["expires"])


class Stores:
    def __init__(self, agenda: Agenda) -> None:
        self.units: Counter[Bin] = Counter()
        self.first_counts: dict[str, list[Document]] = {}  # by SKU, each with the time that it had left to live
        self.has_bins = False
        self.receipts: dict[str, Document] = {}  # those that are not stored yet
        self._agenda = agenda
        self._expires_s: dict[Bin, float] = {}
        self._blocks: dict[str, Document] = {}

    def hear(self, kind: str, data: Document) -> None:
        if kind in ("stock.counted", "stock.adjusted"):
            key = bin_of(data)
            if "expires" in data:
                self._expires_s[key] = _expiry_s(data)
            if kind == "stock.counted" and key not in self.units and data["quantity"]:
                life_s = self._expires_s.get(key, math.inf) - self._agenda.now_s
                self.first_counts.setdefault(data["sku"], []).append(data | {"life_s": life_s})
            self.units[key] = data["quantity"] if "quantity" in data else self.units[key] + data["delta"]
        elif kind == "stock.moved":
            self._move(data)
        elif kind == "pod.counted":
            self._count_pod(data)
        elif kind == "lot.dated":
            self._expires_s |= {key: _expiry_s(data) for key in self.units if key[2:] == (data["sku"], data["lot"])}
        elif kind == "stock.blocked":
            self._blocks[data["block"]] = data
        elif kind == "stock.unblocked":
            self._blocks.pop(data["block"], None)
        elif kind == "bin.opened":
            self.has_bins = True
        elif kind == "goods.received":
            self.receipts[data["receipt"]] = data
        elif kind == "goods.withdrawn":
            self.receipts.pop(data["receipt"], None)

    def put(self, pod: str, put: Document, *, is_full: bool) -> int:
        """Returns the units that went in."""
        if is_full or not (receipt := self.receipts.pop(put["receipt"], None)):
            return 0
        self.hear(
            "stock.adjusted",
            {name: value for name, value in receipt.items() if name != "quantity"}
            | {"pod": pod, "bin": put["bin"], "delta": put["quantity"]},
        )
        return int(put["quantity"])

    def _move(self, data: Document) -> None:
        source, destination = bin_of(data | data["from"]), bin_of(data | data["to"])
        self.units[source] -= data["quantity"]
        self.units[destination] += data["quantity"]
        if source in self._expires_s:
            self._expires_s.setdefault(destination, self._expires_s[source])

    def _count_pod(self, data: Document) -> None:
        place = {name: data[name] for name in ("pod", "bin") if name in data}
        for key in self.units:
            if key[0] == data["pod"] and data.get("bin", key[1]) == key[1]:
                self.units[key] = 0
        for entry in (place | entry for entry in data["stock"]):
            self.hear("stock.counted", entry | {"quantity": self.units[bin_of(entry)] + entry["quantity"]})

    def is_blocked(self, key: Bin) -> bool:
        parts = list(zip(_KEY, key, strict=True))
        return any(all(block.get(name, part) == part for name, part in parts) for block in self._blocks.values())

    def usable(self) -> Counter[str]:
        by_sku: Counter[str] = Counter()
        for key, units in self.units.items():
            if self._expires_s.get(key, math.inf) > self._agenda.now_s and not self.is_blocked(key):
                by_sku[key[2]] += units
        return by_sku


class Replenisher:
    """Looks at the stock every two minutes while the floor is at work. A new lot lives as long as the longest did."""

    def __init__(
        self, below: float, stores: Stores, history: History, agenda: Agenda, send: Callable[..., None]
    ) -> None:
        self._below, self._stores, self._history, self._agenda, self._send = below, stores, history, agenda, send
        self._deliveries: dict[str, Document] = {}  # by visit
        self._visits = 0
        self._will_look = False

    def wake(self) -> None:
        if self._below and not self._will_look:
            self._will_look = True
            self._agenda.after(_LOOK_S, self._look)

    def _look(self) -> None:
        self._will_look = False
        usable, wanted = self._stores.usable(), self._history.wanted()
        coming = {delivery["sku"] for delivery in (*self._deliveries.values(), *self._stores.receipts.values())}
        for sku, counts in self._stores.first_counts.items():
            full = sum(count["quantity"] for count in counts)
            if sku not in coming and usable[sku] < max(self._below * full, wanted[sku]):
                self._request(counts, max(full, wanted[sku]) - usable[sku])

    def _request(self, counts: list[Document], units: int) -> None:
        name = f"R{self._visits + 1}"
        new_lots = (count | {"lot": name} if "lot" in count else count for count in counts)
        homes = [count for count in new_lots if not self._stores.is_blocked(bin_of(count))]
        life_s = max(count["life_s"] for count in counts)
        if not homes or life_s <= 0:
            return
        if not self._visits:
            self._send("station.opened", station=PUT_AWAY_STATION, slots=0)
        self._visits += 1
        home = homes[self._visits % len(homes)]
        if self._stores.has_bins:
            lot = {"lot": name} if "lot" in home else {}
            expiry = {"expires": time_of(self._agenda.now_s + life_s)} if life_s < math.inf else {}
            goods = {"sku": home["sku"], "quantity": units, **lot, **expiry}
            self._send("goods.received", receipt=name, station=PUT_AWAY_STATION, **goods)
            return
        delivery = {field: home[field] for field in (*_KEY, "face") if field in home} | {"delta": units}
        self._deliveries[name] = delivery | {"life_s": life_s}
        self._send("visit.requested", visit=name, pod=home["pod"], station=PUT_AWAY_STATION, face=home.get("face"))

    def put_away(self, visit: str) -> None:
        if delivery := self._deliveries.pop(visit, None):
            if (life_s := delivery.pop("life_s")) < math.inf:
                delivery["expires"] = time_of(self._agenda.now_s + life_s)
            self._stores.hear("stock.adjusted", delivery)
            self._send("stock.adjusted", **delivery)
            self._history.note_delivery(self._stores.usable())
