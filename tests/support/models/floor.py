"""The contract's rules under events in any order, judged from the messages by a model of the floor."""

import math
import re
from collections import Counter, defaultdict
from datetime import UTC, datetime
from typing import NamedTuple

from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
)

from podwave.adapters.sql.store.stores import SqlStore
from podwave.domain.contract.times import format_time
from podwave.domain.planning import review
from podwave.domain.planning.forecast.estimates import Forecast
from podwave.domain.planning.turns import Turns
from podwave.domain.state.queue import MINUTE_US
from podwave.worker.explaining import floor, orders, put_away
from podwave.worker.live import status
from podwave.worker.live.board import board_of
from podwave.worker.live.monitor import metrics_of
from tests.support.bench import START_S, Bench, data_of, event, journal_of, key_of, lines

# More pods than a station may call at once, or no plan would ever hold a pod that is still to be called.
SKUS, PODS = st.sampled_from("abcdef"), st.sampled_from([f"P{number}" for number in range(1, 8)])
STATIONS = st.sampled_from(["S1", "S2"])
ORDERS = st.integers(1, 25).map(str)
LINES = st.dictionaries(SKUS, st.integers(1, 3), min_size=1, max_size=3)
LATENESS = st.sampled_from([0, 0, 0, 1, 30])
REFILLS = st.sampled_from(["batch", "rolling"])
MAX_WAIT_S, DUE_MARGIN_S, REST_S, TRIES = 400, 100, 20, 2
COMMANDS = {"batch.release", "pod.move", "picks.add", "picks.cancel", "puts.add", "puts.cancel", "pod.return"}


class Terms(NamedTuple):
    ready_s: int
    due_s: int | None
    priority: int
    reserve: bool
    needs: tuple = ()
    partial: bool = False
    size: int | None = None
    group: str | None = None

    def fields(self):
        due = self.due_s and START_S + self.due_s
        kind = {"reserve": self.reserve, "needs": list(self.needs), "partial": self.partial}
        kind |= {"size": self.size, "group": self.group}
        return {"due": due, "not_before": START_S + self.ready_s, "priority": self.priority} | kind

    def suit(self, station):
        return set(self.needs) <= set(station["offers"]) if self.needs else not station["dedicated"]


def explanations_of(warehouse):
    stations = sorted(each.station for each in warehouse.walls.stations())
    waiting = sorted(each.receipt for name in stations for each in warehouse.receipts.waiting_at(name))
    return [
        *(list(orders.describe(warehouse, str(number))) for number in range(1, 26)),
        *(list(floor.describe_station(warehouse, name)) for name in stations),
        *(list(floor.describe_pod(warehouse, f"P{number}")) for number in range(1, 8)),
        *(list(put_away.describe(warehouse, name)) for name in waiting),
    ]


def state_of(warehouse):
    """The backlog and the bins work changes in when they are asked, so they are compared by their answers."""
    backlog = warehouse.backlog
    due_work = {needs: [vars(minute) for _, minute in work.since(0)] for needs, work in backlog.due_work.items()}
    answers = list(Turns(warehouse).in_turn()), backlog.newly_uncovered(), list(backlog.uncovered_by_due()), due_work
    answers += (dict(warehouse.bins.free),)
    parts = {name: getattr(part, "__dict__", part) for name, part in vars(warehouse).items() if part is not backlog}
    parts["bins"] = parts["bins"] | {"_stock": None}
    return parts, answers, backlog._wanted


class Floor(RuleBasedStateMachine):
    def __init__(self, planner, refill):
        super().__init__()
        self.planner, self.refill = planner, refill
        self.bench = Bench(max_wait_s=MAX_WAIT_S, due_margin_s=DUE_MARGIN_S, hold_s=50, rest_s=REST_S, stall_s=300)
        self.stations, self.blocking = {}, {}  # the latest word on each, with its time
        self.pending, self.terms, self.released, self.closed = {}, {}, {}, set()
        self.slots, self.moves, self.picks, self.ids = {}, {}, {}, set()  # `slots` has each order's station and slot
        self.at_risk, self.open_since_s, self.ticked_s = set(), None, 0
        self.heard_s, self.rests_until_s, self.stalled, self.unreachable = 0, {}, set(), set()
        self.forgone = Counter()  # by partial order and SKU, for as long as it is in its slot
        self.paused = set()
        self.robots, self.last_returned = math.inf, None
        self.repeats = iter(range(10**6))
        self.stock, self.failures, self.contents = Counter(), Counter(), {}

    def send(self, kind, late=0, **data):
        """The clock runs first, so that the messages are judged against the state that caused them."""
        self.hear(self.bench.wait(0))
        said = self.bench.send(kind, at=self.bench.now_s - late, **data)
        self.stock = Counter(self.bench.stock())
        self.note(kind, data)
        return said

    def note(self, kind, data):
        """For models that add to this one: an event has been sent, and its answers are still to be heard."""

    def prepare(self):
        """For the same: the day is about to start."""

    def wind_down(self):
        """For the same: the day is about to end."""

    def note_given_back(self, strays):
        """For the same: a changed order no longer wants these picked units."""

    def work_on(self):
        """For the same: answer open work other than picks."""

    def has_puts(self, move):
        return False

    def hear(self, messages):
        for message in messages:
            assert message["id"] not in self.ids
            self.ids.add(message["id"])
            self.heard_s = now_s = datetime.fromisoformat(message["time"]).timestamp() - START_S
            getattr(self, "on_" + message["type"].replace(".", "_"), lambda *_: None)(message["data"], now_s)
        self.heard_s = self.bench.now_s

    def spare(self, sku):
        usable = sum(n for key, n in self.stock.items() if key[2] == sku and self.is_usable(key))
        return usable - sum(needs[sku] - self.forgone[order, sku] for order, needs in self.released.items())

    def is_usable(self, key):
        return not self.is_blocked(key[0])

    def is_fit(self, key):
        """Whether goods from there may leave with an order."""
        return True

    def is_blocked(self, pod):
        return self.blocking.get(pod, (0, False))[1]

    def covers(self, order, surely=True):
        needs = self.pending[order].items()
        return all(self.spare(sku) - self.kept_from(order, sku, surely) >= units for sku, units in needs)

    def may_expire(self, skus):
        return False

    def may_lack_a_pod(self, order, now_s):
        away = {move["pod"] for name, move in self.moves.items() if "visit" in move or name in self.stalled}
        away |= {pod for pod, until_s in self.rests_until_s.items() if until_s >= now_s}
        return any(key[0] in away and key[2] in self.pending[order] for key in +self.stock)

    def kept_from(self, order, sku, at_most):
        """An order that starts later may keep less of stock that expires."""
        earlier = list(self.terms)[: list(self.terms).index(order)]
        keepers = [other for other in earlier if other in self.pending and self.terms[other].reserve]
        if self.may_expire([sku]) and not at_most:
            keepers = [other for other in keepers if self.terms[other].ready_s < self.heard_s]
        priority = self.terms[order].priority
        return sum(self.pending[other].get(sku, 0) for other in keepers if self.terms[other].priority >= priority)

    def check_whose_turn_it_was(self, chosen, now_s, station):
        """Rule 6, as far as it does not depend on what podwave has learned of the floor's pace."""
        ready = (each for each in self.pending if self.covers(each) and self.terms[each].ready_s < now_s)
        waiting = [self.terms[each] for each in ready if not self.may_lack_a_pod(each, now_s)]
        waiting = [terms for terms in waiting if terms.suit(station) and not station.get("sizes")]
        for gone in map(self.terms.get, chosen):
            for left in (each for each in waiting if set(gone.needs) <= set(each.needs) or gone.due_s is None):
                if gone.due_s is None:  # only being on time comes before priority
                    assert left.priority <= gone.priority, "rule 6: priority"

    def on_batch_release(self, data, now_s):
        station = self.stations[data["station"]][1]
        assert station["open"]
        assert station["refill"] == "rolling" or all(name != data["station"] for name, _ in self.slots.values())
        for entry in data["orders"]:
            assert self.terms[entry["order"]].suit(station)
            if self.terms[entry["order"]].partial:
                self.note_what_it_goes_without(entry["order"])
            else:
                assert self.covers(entry["order"], surely=False), "rule 2"
            assert self.terms[entry["order"]].ready_s <= now_s, "not_before"
            assert entry["slot"] <= station["slots"], "rule 2"
            self.check_its_slot(entry["order"], (data["station"], entry["slot"]))
            self.slots[entry["order"]] = data["station"], entry["slot"]
            self.contents[entry["order"]] = self.pending.pop(entry["order"])
            self.released[entry["order"]] = Counter(self.contents[entry["order"]])
        self.check_whose_turn_it_was([entry["order"] for entry in data["orders"]], now_s, station)

    def check_its_slot(self, order, slot):
        assert slot not in self.slots.values(), "rule 2"

    def note_what_it_goes_without(self, order):
        """Only the closing notice tells, so this is read from podwave's own lines."""
        for line in self.bench.warehouse.orders.lines_of(order):
            self.forgone[order, line.sku] = line.forgone
        shares = {sku: units - self.forgone[order, sku] for sku, units in self.pending[order].items()}
        assert any(shares.values()), "rule 2"
        assert all(units <= max(0, self.spare(sku)) for sku, units in shares.items()), "rule 2"

    def on_pod_move(self, data, now_s):
        assert all(move["pod"] != data["pod"] for move in self.moves.values()), "rule 3"
        assert self.rests_until_s.get(data["pod"], 0) <= now_s, "--rest"
        assert data["pod"] == self.last_returned or len(self.moves.keys() - self.stalled) < self.robots, "no robot"
        self.moves[data["move"]] = data | {"picks": set()}
        self.on_picks_add(data, now_s)

    def note_what_has_come_for(self, order, sku):
        """A partial order takes what has come since its release."""
        if self.forgone[order, sku] and (line := self.bench.warehouse.orders.lines_by_sku(order).get(sku)):
            self.forgone[order, sku] = min(self.forgone[order, sku], line.forgone)

    def on_picks_add(self, data, now_s):
        for pick in data["picks"]:
            self.note_what_has_come_for(pick["order"], pick["sku"])
        move = self.moves[data["move"]]
        for pick in data["picks"]:
            assert self.slots[pick["order"]] == (move["station"], pick["slot"])
            move["picks"].add(pick["pick"])
            self.picks[pick["pick"]] = pick | {"move": data["move"], "pod": move["pod"], "station": move["station"]}
            assert self.is_usable(key_of(self.picks[pick["pick"]])), "rule 1"

    def on_picks_cancel(self, data, now_s):
        for pick in data["picks"]:
            self.moves[data["move"]]["picks"].remove(pick)

    def on_pod_return(self, data, now_s):
        assert not self.moves.pop(data["move"])["picks"]
        self.last_returned = data["pod"]  # its robot may take it straight on

    def on_order_recalled(self, data, now_s):
        assert self.slots.pop(data["order"]) == (data["station"], data["slot"])
        assert self.released[data["order"]] == Counter(self.contents[data["order"]]), "something was picked"
        self.pending[data["order"]] = dict(self.released.pop(data["order"]))

    def on_order_at_risk(self, data, now_s):
        assert data["order"] not in self.at_risk | self.closed
        assert self.terms[data["order"]].due_s is not None
        self.at_risk.add(data["order"])

    def on_move_stalled(self, data, now_s):
        self.stalled.add(data["move"])

    def on_station_unreachable(self, data, now_s):
        self.unreachable.add(data["station"])

    def on_pod_suspended(self, data, now_s):
        assert self.failures[data["pod"]] >= TRIES
        self.blocking[data["pod"]] = now_s, True

    def on_order_closed(self, data, now_s):
        assert data["order"] not in self.closed
        self.closed.add(data["order"])
        needs = self.released.pop(data["order"], None) or self.pending.pop(data["order"], Counter())
        assert {line["sku"]: line["quantity"] for line in data["missing"]} == +Counter(needs)
        if data["outcome"] == "short" and self.stations[data["station"]][1]["open"]:
            assert self.terms[data["order"]].partial or all(self.spare(line["sku"]) <= 0 for line in data["missing"])
        if "slot" in data:
            assert self.slots.pop(data["order"]) == (data["station"], data["slot"])

    @initialize(
        pods=st.integers(1, 2),
        patience_s=st.sampled_from([0, 0, 2 * MAX_WAIT_S]),
        shelves=st.lists(LINES, min_size=7, max_size=7),
        orders=st.lists(LINES, min_size=4, max_size=12),
    )
    def start(self, pods, patience_s, shelves, orders):
        self.bench.restart(planner=self.planner, tries=TRIES, patience_s=patience_s, window=6, effort=50)
        self.prepare()
        for number, (shelf, own_sku) in enumerate(zip(shelves, "abcdefa", strict=True), 1):
            for sku, quantity in ({own_sku: 3} | dict([*shelf.items()][1:])).items():
                self.count(f"P{number}", sku, None, 3 * quantity, 0)
        for number, wanted in enumerate(orders):
            self.create(f"early{number}", wanted, None, 0, 0, False)
        self.open("S1", 3, pods, self.refill, 0)
        self.request_planning()

    @rule(pod=PODS, sku=SKUS, bin_name=st.sampled_from([None, "x"]), quantity=st.integers(0, 9), late=LATENESS)
    def count(self, pod, sku, bin_name, quantity, late):
        self.hear(self.send("stock.counted", late, pod=pod, sku=sku, bin=bin_name, quantity=quantity))

    @rule(pod=PODS, sku=SKUS, delta=st.integers(-6, 9), late=LATENESS)
    def adjust(self, pod, sku, delta, late):
        self.hear(self.send("stock.adjusted", late, pod=pod, sku=sku, delta=delta))

    @rule(pod=PODS, blocked=st.booleans(), late=LATENESS)
    def block(self, pod, blocked, late):
        said = self.send("pod.blocked" if blocked else "pod.unblocked", late, pod=pod)
        if self.bench.now_s - late >= self.blocking.get(pod, (-99,))[0]:
            self.blocking[pod] = self.bench.now_s - late, blocked
        self.hear(said)

    def planned_pods(self):
        warehouse = self.bench.warehouse
        lines = (line for order in self.released for line in warehouse.orders.lines_of(order) if line.needed)
        calls = (pod for station in self.stations for pod in warehouse.plan.calls_of(station).values())
        planned = {*calls} or {line.planned_pod for line in lines if line.planned_pod}
        return sorted(planned - {move["pod"] for move in self.moves.values()})

    @precondition(lambda self: self.moves)
    @rule(data=st.data())
    def block_a_planned_pod_and_work_on(self, data):
        """Chance alone seldom blocks a pod between its planning and its call."""
        self.block(data.draw(st.sampled_from(self.planned_pods() or ["P1"])), True, 0)
        for name in self.open_picks():
            if name in self.open_picks():
                self.confirm(name)

    def open_picks(self):
        return sorted(pick for move in self.moves.values() for pick in move["picks"])

    def note_station(self, station, late, **changes):
        changed_s, known = self.stations.get(station, (-99, {"pods": 0}))
        if self.bench.now_s - late >= changed_s:
            self.stations[station] = self.bench.now_s - late, known | changes
        if not any(settings.get("open") and settings["slots"] for _, settings in self.stations.values()):
            self.open_since_s = None
        elif self.open_since_s is None:
            self.open_since_s = self.bench.now_s

    @rule(station=STATIONS, slots=st.integers(1, 4), pods=st.integers(1, 3), refill=REFILLS, late=LATENESS)
    def open_plainly(self, station, slots, pods, refill, late):
        self.open(station, slots, pods, refill, late)

    def open(self, station, slots, pods, refill, late, offers=(), dedicated=False, totes=False, sizes=None):
        settings = {"slots": slots, "pods": pods, "refill": refill, "offers": list(offers), "dedicated": dedicated}
        settings |= {"totes": totes, "sizes": sizes}
        said = self.send("station.opened", late, station=station, **settings)
        self.note_station(station, late, open=True, **settings)
        self.hear(said)

    @rule(station=STATIONS, evacuate=st.booleans(), late=LATENESS)
    def close(self, station, evacuate, late):
        said = self.send("station.closed", late, station=station, evacuate=evacuate)
        self.note_station(station, late, open=False)
        self.hear(said)

    @rule(
        order=ORDERS,
        wanted=LINES,
        due_in=st.none() | st.integers(1, 600),
        ready_in=st.sampled_from([0, 0, 0, 60]),
        priority=st.sampled_from([0, 0, 1]),
        reserve=st.booleans(),
    )
    def create(self, order, wanted, due_in, ready_in, priority, reserve):
        terms = Terms(self.bench.now_s + ready_in, due_in and self.bench.now_s + due_in, priority, reserve)
        self.admit(order, wanted, terms)

    def admit(self, order, wanted, terms):
        said = self.send("order.created", order=order, lines=lines(**wanted), **terms.fields())
        if order not in self.terms:
            self.pending[order], self.terms[order] = wanted, terms
        self.hear(said)

    @precondition(lambda self: self.pending)
    @rule(data=st.data(), wanted=LINES)
    def update(self, data, wanted):
        order = data.draw(st.sampled_from(sorted(self.pending)))
        said = self.send("order.updated", order=order, lines=lines(**wanted), **self.terms[order].fields())
        if order in self.pending:
            self.pending[order] = wanted
        self.hear(said)

    @rule(data=st.data())
    def cancel(self, data):
        order = data.draw(ORDERS | st.sampled_from(sorted(self.released) or ["1"]))
        self.hear(self.send("order.cancelled", order=order))

    @precondition(lambda self: self.moves)
    @rule(data=st.data(), fails=st.booleans())
    def answer_move(self, data, fails):
        move = data.draw(st.sampled_from(sorted(self.moves)))
        said = self.send("move.failed" if fails else "pod.arrived", move=move)
        if fails and move in self.moves:
            pod = self.moves.pop(move)["pod"]
            self.failures[pod] += 1
            self.rests_until_s[pod] = self.bench.now_s + REST_S
        self.hear(said)

    @precondition(lambda self: self.picks)
    @rule(data=st.data(), short_by=st.sampled_from([0, 0, 0, 1, -1]), late=LATENESS, count=st.integers(1, 4))
    def confirm_any(self, data, short_by, late, count):
        for _ in range(min(count, len(self.picks))):
            self.confirm(data.draw(st.sampled_from(sorted(self.picks))), short_by, late)

    def confirm(self, name, short_by=0, late=0, more_in_bin=None):
        quantity = self.picks[name]["quantity"] - short_by
        said = self.send("pick.confirmed", late, pick=name, quantity=quantity, more_in_bin=more_in_bin)
        pick = self.picks.pop(name)
        if name in self.moves.get(pick["move"], {"picks": ()})["picks"]:
            self.moves[pick["move"]]["picks"].remove(name)
        credited = 0
        if self.slots.get(pick["order"]) == (pick["station"], pick["slot"]) and self.is_fit(key_of(pick)):
            needed = self.released[pick["order"]][pick["sku"]] - self.forgone[pick["order"], pick["sku"]]
            credited = min(quantity, pick["quantity"], needed)
            self.released[pick["order"]][pick["sku"]] -= credited
        assert sum(stray["quantity"] for stray in data_of(said, "pick.stray")) == quantity - credited
        self.hear(said)

    @rule(seconds=st.sampled_from([1, 5, 30, 70, 400]))
    def wait(self, seconds):
        self.hear(self.bench.wait(seconds))
        self.ticked_s = self.bench.now_s

    @rule(robots=st.sampled_from([0, 1, 2, 3, 9]))
    def count_the_fleet(self, robots):
        said = self.send("fleet.counted", robots=robots)
        self.robots = robots
        self.hear(said)

    @rule()
    def request_planning(self):
        self.hear(self.send("planning.requested"))

    @rule()
    def restart(self):
        self.bench.restart()

    @invariant()
    def events_that_change_nothing_cause_no_command(self):
        """Rule 8. They make podwave look at every station, SKU and order again, so a lost wake-up would show."""
        self.hear(self.bench.wait(0))
        repeats = [("stock.adjusted", self.bench.now_s, {"pod": "none", "sku": sku, "delta": 0}) for sku in "abcdef"]
        for name, (at, known) in self.stations.items():
            settings = {field: value for field, value in known.items() if field != "open" and known["open"]}
            if name not in self.paused:  # or opening it again would end the break
                repeats.append(("station.opened" if settings else "station.closed", at, {"station": name, **settings}))
        events = (event(kind, f"again-{next(self.repeats)}", at, **data) for kind, at, data in repeats)
        said = self.bench.feed(*events) + self.bench.wait(0)
        assert not [message for message in said if message["type"] in COMMANDS], f"rule 8: {said}"
        self.hear(said)

    @invariant()
    def open_work_is_backed(self):
        drawn, asked = Counter(), Counter()
        for move in self.moves.values():
            assert (bool(move["picks"]) or self.has_puts(move["move"])) != ("visit" in move), "rule 4"
            for pick in map(self.picks.get, move["picks"]):
                assert self.is_usable(key_of(pick)), "rule 1"
                drawn[key_of(pick)] += pick["quantity"]
                asked[pick["order"], pick["sku"]] += pick["quantity"]
        assert drawn <= self.stock, "rule 1"
        assert all(quantity <= self.released[order][sku] for (order, sku), quantity in asked.items()), "rule 1"
        for station, count in Counter(move["station"] for move in self.moves.values()).items():
            assert count <= self.stations[station][1]["pods"], "rule 3"

    @invariant()
    def no_order_is_late_without_notice(self):
        overdue = {
            order for order in [*self.pending, *self.released] if (self.terms[order].due_s or 10**9) < self.ticked_s - 5
        }
        assert {order for order in overdue if self.terms[order].ready_s < self.ticked_s - 5} <= self.at_risk

    @invariant()
    def there_is_one_forecast(self):
        """Just after a review, the notices, the status page's rows and `explain` all say what the estimates do."""
        if "default" not in self.bench.store.cache:
            return
        [warehouse] = SqlStore(self.bench.database).load()
        review.review(warehouse)
        forecast = Forecast(warehouse)
        told = self.at_risk | {said.message.order for said in warehouse.said if said.message.type == "order.at_risk"}
        expected, finishes_us = defaultdict(Counter), defaultdict(int)
        for order in (
            warehouse.orders[name] for name in [*self.pending, *self.released] if warehouse.orders.holds(name)
        ):
            expected_us = forecast.of(order).expected_us
            assert order.is_at_risk == (forecast.until_at_risk_us(order) <= 0)
            assert order.order_id in told or not order.is_at_risk, "at risk without a notice"
            explanation = " ".join(each for each in orders.describe(warehouse, order.order_id) if isinstance(each, str))
            is_known = expected_us < math.inf
            finish = format_time(math.ceil(expected_us / MINUTE_US) * MINUTE_US) if is_known else "Nobody can tell"
            assert finish in explanation
            if order.due_us is None:
                continue
            verdict, minute = re.search("it counts as ([a-z ]+)", explanation)[1], order.due_us // MINUTE_US
            expected[minute][verdict] += 1
            finishes_us[minute] = max(finishes_us[minute], expected_us if is_known else 0)
            assert (verdict == "late") == (order.due_us <= expected_us < math.inf)
            assert verdict != "without stock" or " short; usable stock is " in explanation
            if verdict == "late" and forecast.opening_ends_us <= warehouse.now_us:
                assert order.order_id in told, "late on the page, and no notice"
            if verdict == "on time" and order.due_us > warehouse.now_us + forecast.notice_us:
                assert not order.is_at_risk, "on time on the page, and at risk in the metrics"
        self.the_page_and_the_metrics_say(expected, finishes_us, board_of(warehouse))

    def the_page_and_the_metrics_say(self, verdicts, finishes_us, board):
        """Both are by the minute in which orders are due."""
        shown = {each.due_us // MINUTE_US: each for each in board.cut_offs}
        assert {key: {v.in_words: n for v, n in each.orders.items()} for key, each in shown.items()} == verdicts
        assert {key: each.finish_us or 0 for key, each in shown.items()} == finishes_us
        totals = sum(verdicts.values(), Counter())
        header, *rows = status.cut_off_table(board, status.Clock(board.now_us, UTC))
        on_the_page = {name: sum(int(row[header.index(name)]) for row in rows) for name in totals}
        family = next(each for each in metrics_of({"default": board}) if each.name == "podwave_due_orders")
        in_the_metrics = {each.labels["verdict"].replace("_", " "): each.value for each in family.samples if each.value}
        assert on_the_page == in_the_metrics == totals
        assert board.troubles or totals.keys() <= {"on time"}, "the page would say that nothing needs attention"

    @invariant()
    def the_database_holds_what_memory_does(self):
        if "default" in self.bench.store.cache:
            [reloaded] = SqlStore(self.bench.database).load()
            assert explanations_of(reloaded) == explanations_of(self.bench.warehouse)
            assert state_of(reloaded) == state_of(self.bench.warehouse), "explaining changes nothing, too"

    def teardown(self):
        with self.bench:
            self.count_the_fleet(9)
            self.wind_down()
            for pod in sorted(self.blocking):
                self.block(pod, False, 0)
            self.open("S1", 3, 2, self.refill, 0, offers=["gift", "cold"])
            for _ in range(500):
                self.work_on()
                if open_picks := self.open_picks():
                    self.confirm(open_picks[0])
                elif self.released or any(map(self.covers, self.pending)):
                    self.wait(70)
            assert not self.released, "rule 5"
            assert not any(map(self.covers, self.pending)), "once all faults are mended, every covered order closes"
            self.check_that_the_journal_repeats_the_day()

    def check_that_the_journal_repeats_the_day(self):
        with self.bench.database.reading() as connection:
            log = [*journal_of(connection)]
        with Bench(planner="fcfs", seed=9) as again:
            assert again.feed(*log, ends_log=True) == [m for m in self.bench.said if m["type"] != "event.rejected"]
