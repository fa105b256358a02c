"""The model of the floor, with bins and deliveries."""

from collections import Counter

from hypothesis import strategies as st
from hypothesis.stateful import invariant, precondition, rule

from tests.support.bench import data_of
from tests.support.models.floor import PODS, SKUS, STATIONS, Floor

BINS = st.sampled_from(["x", "y"])


class FloorWithPutAway(Floor):
    def __init__(self, planner, refill):
        super().__init__(planner, refill)
        self.open_bins, self.receipts, self.stored, self.withdrawn = set(), {}, Counter(), set()
        self.unconfirmed, self.open_puts = {}, set()

    def prepare(self):
        super().prepare()
        for pod in "P1", "P2", "P3":
            self.set_bin(pod, "y", True)

    def has_puts(self, move):
        return any(self.unconfirmed[put]["move"] == move for put in self.open_puts)

    def on_pod_move(self, data, now_s):
        super().on_pod_move(data, now_s)
        self.on_puts_add(data, now_s)

    def on_puts_add(self, data, now_s):
        move = self.moves[data["move"]]
        for put in data.get("puts", ()):
            receipt = self.receipts[put["receipt"]]
            assert receipt["station"] == move["station"] and self.stations[move["station"]][1]["open"]
            assert put["put"] not in self.unconfirmed
            self.unconfirmed[put["put"]] = put | {"move": data["move"], "pod": move["pod"]}
            self.open_puts.add(put["put"])

    def on_puts_cancel(self, data, now_s):
        for put in data["puts"]:
            self.open_puts.remove(put)

    def on_pod_return(self, data, now_s):
        assert not self.has_puts(data["move"])
        super().on_pod_return(data, now_s)

    def on_goods_stored(self, data, now_s):
        self.stored[data["receipt"]] += data["quantity"]
        assert self.stored[data["receipt"]] <= self.receipts[data["receipt"]]["quantity"], "booked twice"

    def note(self, kind, data):
        super().note(kind, data)
        if kind == "move.failed":
            self.open_puts -= {put for put in self.open_puts if self.unconfirmed[put]["move"] == data["move"]}

    @rule(pod=PODS, bin_name=BINS, is_open=st.sampled_from([True, True, False]))
    def set_bin(self, pod, bin_name, is_open):
        said = self.send("bin.opened" if is_open else "bin.closed", pod=pod, bin=bin_name)
        (self.open_bins.add if is_open else self.open_bins.discard)((pod, bin_name))
        self.hear(said)

    @rule(station=STATIONS, skus=st.lists(SKUS, min_size=1, max_size=3))
    def deliver(self, station, skus):
        for sku in skus:
            name = f"R{len(self.receipts)}"
            self.receipts[name] = {"station": station, "sku": sku, "quantity": 4}
            self.hear(self.send("goods.received", receipt=name, **self.receipts[name]))

    @precondition(lambda self: self.receipts)
    @rule(data=st.data())
    def withdraw(self, data):
        self.withdrawn.add(name := data.draw(st.sampled_from(sorted(self.receipts))))
        self.hear(self.send("goods.withdrawn", receipt=name))

    @precondition(lambda self: self.unconfirmed)
    @rule(data=st.data(), short_by=st.sampled_from([0, 0, 1, 4]))
    def confirm_any_put(self, data, short_by):
        self.confirm_put(data.draw(st.sampled_from(sorted(self.unconfirmed))), short_by)

    def confirm_put(self, name, short_by=0):
        quantity = max(0, self.unconfirmed[name]["quantity"] - short_by)
        said = self.send("put.confirmed", put=name, quantity=quantity)
        is_rejected = bool(data_of(said, "event.rejected"))
        assert not (is_rejected and name in self.open_puts)
        assert sum(data["quantity"] for data in data_of(said, "goods.stored")) == (0 if is_rejected else quantity)
        self.open_puts.discard(name)
        del self.unconfirmed[name]
        self.hear(said)

    def work_on(self):
        super().work_on()
        while self.open_puts:
            self.confirm_put(min(self.open_puts))

    @invariant()
    def open_puts_are_possible(self):
        puts = [self.unconfirmed[put] for put in self.open_puts]
        assert len({put["receipt"] for put in puts}) == len({(put["pod"], put["bin"]) for put in puts}) == len(puts)
        for put in puts:
            place, receipt = (put["pod"], put["bin"]), put["receipt"]
            assert place in self.open_bins and not self.is_blocked(put["pod"]) and receipt not in self.withdrawn
            assert not any(units for key, units in self.stock.items() if key[:2] == place), "the bin is not empty"
            assert put["quantity"] == self.receipts[receipt]["quantity"] - self.stored[receipt]
