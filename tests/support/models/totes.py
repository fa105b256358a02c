"""The model of the floor with totes and breaks, and a WMS that keeps its books from the notices alone."""

from collections import Counter, defaultdict

from hypothesis import strategies as st
from hypothesis.stateful import invariant, precondition, rule

from tests.support.bench import START_S, key_of
from tests.support.models.floor import LINES, ORDERS, REFILLS, STATIONS, Floor, Terms

TOTE_WAIT_S = 300
SIZES = st.none() | st.lists(st.sampled_from([2, 4]), min_size=3, max_size=3)


class FloorWithTotes(Floor):
    def __init__(self, planner, refill):
        super().__init__(planner, refill)
        self.ledger, self.pause_changed_s = Counter(), {}
        self.in_totes, self.leaving = defaultdict(Counter), {}  # by slot, and by label
        self.sharers, self.finished, self.first_closed_s = defaultdict(dict), set(), {}

    def prepare(self):
        self.bench.restart(ledger=True, tote_wait_s=TOTE_WAIT_S)
        super().prepare()
        self.open("S2", 3, 2, self.refill, 0, totes=True, sizes=[2, 4, 4])
        for number, sku in enumerate("aabbcd"):
            self.create_small(f"single{number}", {sku: 1}, None, 1, "singles")

    def open(self, station, slots, pods, refill, late, *more, totes=True, **settings):
        super().open(station, slots, pods, refill, late, *more, totes=totes, **settings)

    @rule(station=STATIONS, refill=REFILLS, sizes=SIZES)
    def refit(self, station, refill, sizes):
        self.open(station, 3, 2, refill, 0, sizes=sizes)

    @rule(
        order=ORDERS,
        wanted=LINES,
        due_in=st.none() | st.integers(1, 900),
        size=st.sampled_from([1, 1, 2, 3, 9]),
        group=st.sampled_from([None, "singles", "singles", "shop"]),
    )
    def create_small(self, order, wanted, due_in, size, group):
        now_s = self.bench.now_s
        self.admit(order, wanted, Terms(now_s, due_in and now_s + due_in, 0, False, size=size, group=group))

    @rule(station=STATIONS, until_in=st.none() | st.integers(1, 300))
    def pause(self, station, until_in):
        self.hear(
            self.send("station.paused", station=station, until=until_in and START_S + self.bench.now_s + until_in)
        )

    @precondition(lambda self: self.paused)
    @rule()
    def resume(self):
        for station in sorted(self.paused):
            self.hear(self.send("station.resumed", station=station))

    @precondition(lambda self: self.open_picks())
    @rule(data=st.data())
    def stop_short_with_more_in_the_bin(self, data):
        self.confirm(data.draw(st.sampled_from(self.open_picks())), 1, more_in_bin=True)

    @precondition(lambda self: self.in_totes)
    @rule(data=st.data())
    def clear_any(self, data):
        self.clear(data.draw(st.sampled_from(sorted(self.in_totes))))

    def clear(self, slot):
        self.hear(self.send("slot.cleared", station=slot[0], slot=slot[1], tote=f"T{next(self.repeats)}"))

    def work_on(self):
        super().work_on()
        for slot in sorted(self.finished):
            self.clear(slot)

    def wind_down(self):
        super().wind_down()
        self.resume()

    def orders_in(self, slot):
        return sorted(order for order, own in self.slots.items() if own == slot)

    def note(self, kind, data):
        super().note(kind, data)
        if kind == "pick.confirmed" and data["quantity"]:
            pick = self.picks[data["pick"]]
            self.in_totes[pick["station"], pick["slot"]][pick["order"], pick["sku"], pick.get("lot")] += data[
                "quantity"
            ]
        elif kind == "slot.cleared":
            slot = data["station"], data["slot"]
            self.leaving[data["tote"]] = self.in_totes.pop(slot), self.orders_in(slot)
            self.sharers[slot] = {order: self.terms[order] for order in self.orders_in(slot)}
            self.finished.discard(slot)
            self.first_closed_s.pop(slot, None)
        elif kind in ("station.paused", "station.resumed", "station.opened"):
            station, at_s = data["station"], self.bench.now_s - self.last_lateness
            if at_s >= self.pause_changed_s.get(station, -99):
                self.pause_changed_s[station] = at_s
                (self.paused.add if kind == "station.paused" else self.paused.discard)(station)

    def send(self, kind, late=0, **data):
        self.last_lateness = late
        return super().send(kind, late, **data)

    def check_its_slot(self, order, slot):
        station, terms, others = self.stations[slot[0]][1], self.terms[order], self.sharers[slot]
        room = station["sizes"][slot[1] - 1] if station["sizes"] else None
        assert slot[0] not in self.paused
        assert slot not in self.finished
        if others or slot in self.in_totes:
            assert terms.group is not None
            assert {each.group for each in others.values()} == {terms.group}
            assert sum(each.size or 1 for each in (terms, *others.values())) <= room
        elif room and (terms.size or 1) > room:
            takers = [each for _, each in self.stations.values() if each["open"] and each["slots"] and terms.suit(each)]
            assert all(each["sizes"] and max(each["sizes"]) <= room for each in takers), "a larger slot exists"
        others[order] = terms

    def on_order_recalled(self, data, now_s):
        super().on_order_recalled(data, now_s)
        self.sharers[data["station"], data["slot"]].pop(data["order"])

    def on_order_closed(self, data, now_s):
        super().on_order_closed(data, now_s)
        if "slot" in data:
            slot = data["station"], data["slot"]
            if any(order == data["order"] for order, _, _ in self.in_totes.get(slot, ())):
                self.first_closed_s.setdefault(slot, now_s)
            else:
                self.sharers[slot].pop(data["order"])
            if self.stations[data["station"]][1]["open"] and data["station"] in self.paused:
                assert data["outcome"] != "short"

    def on_slot_finished(self, data, now_s):
        slot = data["station"], data["slot"]
        assert slot in self.in_totes
        assert slot not in self.finished
        assert not self.orders_in(slot)
        self.finished.add(slot)

    def on_tote_sent(self, data, now_s):
        told = Counter({(line["order"], line["sku"], line.get("lot")): line["quantity"] for line in data["contents"]})
        assert (told, sorted(data["open"])) == self.leaving.pop(data["tote"])

    def on_stock_changed(self, data, now_s):
        self.ledger[key_of(data)] += data["delta"]
        assert self.ledger[key_of(data)] == data["quantity"]

    @invariant()
    def the_wms_has_the_same_books(self):
        assert +self.ledger == +Counter(self.bench.stock())
        assert not self.leaving, "a tote left without a notice"

    @invariant()
    def no_tote_is_forgotten(self):
        self.hear(self.bench.wait(0))
        for slot in self.in_totes.keys() - self.finished:
            assert self.orders_in(slot) or self.bench.now_s < self.first_closed_s[slot] + TOTE_WAIT_S

    @invariant()
    def a_break_holds_no_robot(self):
        assert not self.paused & {move["station"] for move in self.moves.values()}
