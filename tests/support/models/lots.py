"""The model of the floor with lots, expiry, blocks, faces and requested visits."""

import math
from collections import Counter
from itertools import groupby

from hypothesis import strategies as st
from hypothesis.stateful import invariant, precondition, rule

from tests.support.bench import START_S, key_of
from tests.support.models.floor import PODS, SKUS, Floor

EXPIRES_S = {"soon": 100, "near": 180, "late": 900, "plain": None}
FEFO_S, SHELF_LIFE_S = 100, 20
LOTS, BLOCKS = st.sampled_from(sorted(EXPIRES_S)), st.sampled_from(["X", "Y"])
SCOPES = st.fixed_dictionaries({}, optional={"pod": PODS, "bin": st.just("x"), "sku": SKUS, "lot": LOTS}).filter(bool)


def expiry_s(key):
    return (EXPIRES_S[key[3]] if key[3:] else None) or math.inf


class FloorWithLots(Floor):
    def prepare(self):
        self.blocks, self.picked_from = {}, {}
        super().prepare()
        self.visits, self.visit_numbers = {}, iter(range(10**6))
        self.books, self.credited = Counter(), Counter()  # kept from the events alone
        self.in_slots = Counter()  # by order and bin, until they are told to be unfit
        self.bench.restart(fefo_s=FEFO_S, shelf_life_s=SHELF_LIFE_S)
        for number in range(14):
            self.put_away(f"P{1 + number % 7}", "abcdef"[number % 6], sorted(EXPIRES_S)[number % 4], None, 2)
        self.open("IN", 0, 1, self.refill, 0)

    def blocks_on(self, key):
        parts = dict(zip(("pod", "bin", "sku", "lot"), key, strict=False))
        return [scope for scope in self.blocks.values() if scope.items() <= parts.items()]

    def is_usable(self, key):
        return super().is_usable(key) and not self.blocks_on(key) and self.is_fit(key)

    def may_expire(self, skus):
        return any(key[2] in skus and expiry_s(key) < math.inf for key in self.stock)

    def is_fit(self, key):
        is_recalled = any("lot" in scope for scope in self.blocks_on(key))
        return not is_recalled and expiry_s(key) > self.heard_s + SHELF_LIFE_S

    def on_order_affected(self, data, now_s):
        assert self.slots[data["order"]] == (data["station"], data["slot"])
        unfit = [each for each in self.in_slots if each[0] == data["order"] and not self.is_fit(each[1])]
        told = [each for each in unfit if each[1][2:] == (data["sku"], data["lot"])]
        assert sum(map(self.in_slots.pop, told)) == data["quantity"]

    @invariant()
    def no_unfit_goods_lie_in_a_slot_untold(self):
        assert all(self.is_fit(key) for order, key in +self.in_slots if order in self.released)

    def on_pod_move(self, data, now_s):
        if "visit" in data:
            assert self.visits[data["visit"]] == (data["pod"], data["station"])
        else:
            assert data.get("faces", []) == [*dict.fromkeys(pick["face"] for pick in data["picks"] if "face" in pick)]
        super().on_pod_move(data, now_s)

    def on_picks_add(self, data, now_s):
        super().on_picks_add(data, now_s)
        faces = [face for face, _ in groupby(pick.get("face") for pick in data["picks"])]
        assert len(faces) == len(set(faces)), "picks are grouped by face"
        free = self.stock.copy()
        for pick in map(self.picks.get, self.open_picks()):
            free[key_of(pick)] -= pick["quantity"]
        for taken in (key_of(self.picks[pick["pick"]]) for pick in data["picks"]):
            others = [key for key in +free if key[2] == taken[2] and self.is_usable(key)]
            assert all(expiry_s(taken) <= expiry_s(key) + FEFO_S for key in others), "--fefo"

    def on_order_closed(self, data, now_s):
        super().on_order_closed(data, now_s)
        lots = {(data["order"], lot["sku"], lot["lot"]): lot["quantity"] for lot in data.get("lots", ())}
        assert lots == {key: units for key, units in (+self.credited).items() if key[0] == data["order"]}

    def note(self, kind, data):
        super().note(kind, data)
        if kind != "pick.confirmed" or "lot" not in (pick := self.picks[data["pick"]]):
            return
        self.picked_from[pick["pick"]] = key_of(pick)
        found_empty = pick["pick"] in self.open_picks() and data["quantity"] < pick["quantity"]
        found_empty = found_empty and not data["more_in_bin"]
        self.books[key_of(pick)] = 0 if found_empty else self.books[key_of(pick)] - data["quantity"]
        if self.slots.get(pick["order"]) == (pick["station"], pick["slot"]) and self.is_fit(key_of(pick)):
            units = min(data["quantity"], pick["quantity"], self.released[pick["order"]][pick["sku"]])
            self.credited[pick["order"], pick["sku"], pick["lot"]] += units
            self.in_slots[pick["order"], key_of(pick)] += units

    def note_given_back(self, strays):
        for stray in (each for each in strays if "lot" in each):
            self.credited[stray["order"], stray["sku"], stray["lot"]] -= stray["quantity"]
            place = stray["order"], self.picked_from[stray["pick"]]
            self.in_slots[place] = max(0, self.in_slots[place] - stray["quantity"])

    def confirm(self, name, short_by=0, late=0, more_in_bin=None):
        super().confirm(name, short_by, 0 if "lot" in self.picks[name] else late, more_in_bin)

    @rule(pod=PODS, sku=SKUS, lot=LOTS, bin_name=st.sampled_from([None, "x"]), delta=st.integers(-2, 4))
    def put_away(self, pod, sku, lot, bin_name, delta):
        details = {"expires": EXPIRES_S[lot] and START_S + EXPIRES_S[lot], "face": "AB"[(ord(sku) + len(lot)) % 2]}
        said = self.send("stock.adjusted", pod=pod, sku=sku, bin=bin_name, lot=lot, delta=delta, **details)
        self.books[pod, bin_name, sku, lot] += delta
        self.hear(said)

    @rule(block=BLOCKS, scope=st.none() | SCOPES)
    def switch_block(self, block, scope):
        said = self.send("stock.blocked" if scope else "stock.unblocked", block=block, **scope or {})
        self.blocks = {name: each for name, each in (self.blocks | {block: scope}).items() if each}
        self.hear(said)

    @rule(pod=PODS, station=st.sampled_from(["IN", "S1"]))
    def request_visit(self, pod, station):
        visit = f"V{next(self.visit_numbers)}"
        said = self.send("visit.requested", visit=visit, pod=pod, station=station)
        self.visits[visit] = pod, station
        self.hear(said)

    @precondition(lambda self: self.visits)
    @rule(data=st.data())
    def finish_any_visit(self, data):
        self.finish_visit(data.draw(st.sampled_from(sorted(self.visits))))

    def finish_visit(self, visit):
        said = self.send("visit.finished", visit=visit)
        del self.visits[visit]
        self.hear(said)
        assert all(move.get("visit") != visit for move in self.moves.values())

    def wind_down(self):
        for visit in sorted(getattr(self, "visits", ())):
            self.finish_visit(visit)
        for block in sorted(getattr(self, "blocks", ())):
            self.switch_block(block, None)

    @invariant()
    def units_are_conserved_by_lot(self):
        assert {key: units for key, units in (+self.stock).items() if key[3:]} == +self.books

    @invariant()
    def no_visit_waits_for_nothing(self):
        """The put-away station stands empty only while it waits for a robot, or a pod that is being picked from."""
        if "IN" in self.unreachable or any(self.terms[order].due_s for order in [*self.pending, *self.released]):
            return
        if len(self.moves) >= self.robots:
            return
        wanted = {pod for pod, station in self.visits.values() if station == "IN" and not self.failures[pod]}
        assert not wanted or any(move["station"] == "IN" or move["pod"] in wanted for move in self.moves.values())
