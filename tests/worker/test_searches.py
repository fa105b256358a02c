"""A live worker answers events while its search runs, and its journal still repeats the day."""

import json
from concurrent.futures import Executor, Future
from random import Random

import pytest
from numba.core.dispatcher import Dispatcher

from podwave.domain.contract.rules import IN_TURN
from podwave.worker.searches import Searches
from tests.support.bench import QUICK, Bench, data_of, event, journal_of, kinds, lines, picks_in, released


class Lazy(Future):
    """Its work is done when a test says so, or when someone waits for it."""

    def __init__(self, work):
        super().__init__()
        self._work = work

    def result(self):
        if not self.done():
            self.set_result(self._work())
        return super().result()


class ByHand(Executor):
    def __init__(self):
        self.futures = []

    def submit(self, work):
        self.futures.append(Lazy(work))
        return self.futures[-1]

    def finish(self):
        for future in self.futures:
            future.cancelled() or future.result()


def go_live(bench, **rules):
    thread = ByHand()
    bench.restart(live=True, searches=Searches(thread), linger_s=0, **rules)
    return thread


def replayed(database):
    with database.reading() as connection, Bench() as again:
        return again.feed(*journal_of(connection), ends_log=True)


@pytest.fixture
def thread(bench):
    """A search for ST is running. It will propose A and C, which share a pod."""
    thread = go_live(bench)
    bench.shelve("P1", mug=1, cup=1)
    bench.shelve("P2", jug=5)
    bench.shelve("P3", pan=5)
    for name, sku in ("A", "mug"), ("B", "jug"), ("C", "cup"), ("D", "pan"):
        bench.order(name, **{sku: 1})
    bench.now_s = 10
    assert not bench.open() and len(thread.futures) == 1
    return thread


def test_events_are_answered_while_the_search_runs(bench, thread):
    assert kinds(bench.send("order.cancelled", order="D")) == ["order.closed"]
    assert not bench.feed()
    thread.finish()
    assert released(bench.feed()) == ["A", "C"]
    assert replayed(bench.database) == bench.said


@pytest.mark.parametrize(
    ("kind", "data", "batch"),
    [
        ("order.cancelled", {"order": "C"}, ["A", "B"]),
        ("stock.counted", {"pod": "P1", "sku": "cup", "quantity": 0}, ["A", "B"]),
        ("order.updated", {"order": "C", "lines": lines(mug=1)}, ["A", "B"]),
        ("order.updated", {"order": "C", "lines": lines(cup=1), "not_before": "2027-01-01"}, ["A", "B"]),
        ("station.opened", {"station": "ST", "slots": 1}, ["A"]),
        ("station.closed", {"station": "ST"}, []),
    ],
)
def test_what_has_gone_stale_is_not_released(bench, thread, kind, data, batch):
    bench.send(kind, **data)
    thread.finish()
    assert released(bench.feed()) == batch
    assert replayed(bench.database) == bench.said


def test_the_answers_to_events_are_sent_before_a_search_is_set_up(bench):
    thread = go_live(bench)
    bench.shelve("P1", mug=5)
    for name in "AB":
        bench.order(name, mug=1)
    searches_when_sent = []
    bench.sink.send = lambda messages: searches_when_sent.append(bench.warehouse.search)
    bench.now_s = 10
    bench.feed(event("station.opened", "s", station="ST", slots=2), event("order.cancelled", "c", order="B"))
    assert searches_when_sent == [None]
    assert len(thread.futures) == 1, "the planning was put off for good"


def test_the_step_that_uses_a_proposal_sets_no_search_up(bench, thread):
    bench.open("other")
    thread.finish()
    assert released(bench.feed()) == ["A", "C"]
    assert len(thread.futures) == 1
    bench.feed()
    assert len(thread.futures) == 2


def test_a_ping_waits_for_the_search(bench, thread):
    said = bench.send("worker.ping")
    assert released(said) == ["A", "C"] and kinds(said)[-1] == "worker.pong"


def test_a_search_that_takes_too_long_is_waited_for(bench, thread):
    bench.now_s += 2
    assert released(bench.feed()) == ["A", "C"] and len(thread.futures) == 1


@pytest.mark.parametrize("is_pinged", [False, True])
def test_a_kill_during_the_search_loses_nothing(bench, thread, is_pinged):
    go_live(bench)
    bench.now_s += 0 if is_pinged else 2
    assert released(bench.send("worker.ping") if is_pinged else bench.feed()) == ["A", "C"]
    assert replayed(bench.database) == bench.said


@pytest.mark.parametrize("refill", ["batch", "rolling"])
@pytest.mark.parametrize("seed", range(3))
def test_two_workers_whose_searches_end_at_random_pick_every_order_once(bench, refill, seed):
    random, other = Random(seed), Bench(bench.database)
    other.sink = bench.sink
    threads = {each: go_live(each, interval_s=0.5) for each in (bench, other)}
    for number in range(12):
        bench.shelve(f"P{number}", **{f"s{sku}": 99 for sku in (number, *random.sample(range(12), 2))})
    for station in "XYZ":
        bench.open(station, slots=3, pods=2, refill=refill)
    orders, confirmed = [f"O{number}" for number in range(40)], 0
    for step in range(1_000):
        worker = random.choice([bench, bench, other])
        worker.now_s, said = 1 + step / 4, [json.loads(body) for body in bench.sink.bodies]
        if len(data_of(said, "order.closed")) == len(orders):
            break
        events = []
        if step < len(orders):
            wanted = lines(**{f"s{sku}": 1 for sku in random.sample(range(12), random.randint(1, 3))})
            events.append(event("order.created", f"o{step}", order=orders[step], lines=wanted))
        if random.random() < 0.1:
            events.append(event("order.cancelled", f"c{step}", order=random.choice(orders[: step + 1])))
        for pick in picks_in(said)[confirmed : confirmed + random.randint(0, 1)]:
            events.append(event("pick.confirmed", pick["pick"], pick=pick["pick"], quantity=1))
            confirmed += 1
        if random.random() < 0.4:
            threads[worker].finish()
        if random.random() < 0.03:
            threads[worker] = go_live(worker)
        worker.feed(*events)
    assert sorted(data["order"] for data in data_of(said, "order.closed")) == sorted(orders)
    assert len(released(said)) == len(set(released(said))) and "event.rejected" not in kinds(said)
    with bench.database.reading() as connection:
        assert sum(b"podwave.searched" in line for line in journal_of(connection)) > 1
    assert replayed(bench.database) == [json.loads(body) for body in bench.sink.bodies]


@pytest.mark.parametrize("refill", ["batch", "rolling"])
def test_until_the_planner_is_compiled_orders_go_in_turn(bench, refill, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Dispatcher, "__call__", lambda *arguments: 1 / 0)
        bench.restart(planner=IN_TURN)
        bench.shelve("P1", mug=9)
        bench.shelve("P2", jug=9)
        for name, sku in zip("ABCDEF", ["mug", "jug"] * 3, strict=True):
            bench.order(name, **{sku: 1})
        assert released(bench.open(refill=refill) + bench.plan()) == ["A", "B"]
    bench.worker.rules = QUICK
    assert len(data_of(bench.pick_all(), "order.closed")) >= 4
    assert replayed(bench.database) == bench.said
