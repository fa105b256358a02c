"""Holding, hurrying and splitting an order in any state. A term is honoured, or its event is rejected."""

import pytest

from tests.support.bench import START_S, data_of, kinds, lines, picks_in, released

both_events = pytest.mark.parametrize("kind", ["order.amended", "order.updated"])


def change(bench, kind="order.amended", at=None, **terms):
    whole = {"lines": lines(mug=2, jug=1), "after_release": True} if kind == "order.updated" else {}
    return bench.send(kind, at, order="A", **whole, **terms)


def reason(said):
    return data_of(said, "event.rejected")[0]["reason"]


@pytest.fixture
def pending(bench):
    bench.shelve("P", mug=2)
    bench.shelve("Q", jug=1)
    bench.order("A", mug=2, jug=1)
    return bench


@pytest.fixture
def slotted(pending):
    pending.open()
    pending.plan()
    return pending


def pick_of(bench, sku):
    return next(pick for pick in picks_in(bench.said) if pick["sku"] == sku)


@pytest.mark.parametrize("until", ["9999-12-31T00:00:00Z", "9999-12-31", 253402214400, "never"])
def test_a_hold_until_the_end_of_time_holds(bench, until):
    bench.shelve("P", mug=2)
    bench.open()
    bench.send("order.created", order="A", lines=lines(mug=1), not_before=until)
    assert not released(bench.plan() + bench.wait(10**8))


@pytest.mark.parametrize("blank", ["0000-00-00", "0001-01-01T00:00:00Z", 0])
def test_a_blank_date_holds_nothing_and_lifts_a_hold(pending, blank):
    change(pending, not_before="never")
    assert not released(pending.open() + pending.plan())
    assert released(change(pending, not_before=blank) + pending.plan()) == ["A"]


@both_events
def test_a_hold_recalls_an_order_with_nothing_picked(slotted, kind):
    said = change(slotted, kind, not_before=START_S + 600)
    assert data_of(said, "order.recalled") == [{"order": "A", "station": "ST", "slot": 1}]
    assert kinds(said).count("pod.return") == 2
    assert kinds(slotted.confirm(pick_of(slotted, "jug"), 0) + slotted.plan()) == []
    slotted.restart()
    assert released(slotted.wait(700)) == ["A"]


@both_events
def test_a_hold_is_rejected_once_something_is_picked(slotted, kind):
    slotted.confirm(pick_of(slotted, "jug"))
    assert "has goods in slot 1 of ST, so it cannot be held" in reason(change(slotted, kind, not_before=START_S + 600))
    assert not change(slotted, kind, not_before=START_S - 600)


@both_events
def test_an_order_that_becomes_partial_in_its_slot_closes_when_its_due_time_presses(slotted, kind):
    slotted.shelve("Q", jug=0)
    slotted.confirm(pick_of(slotted, "mug"))
    [closed] = data_of(change(slotted, kind, partial=True, due=START_S + 300), "order.closed")
    assert (closed["outcome"], closed["missing"]) == ("short", lines(jug=1))


@both_events
def test_an_order_that_is_no_longer_partial_waits_for_the_rest(pending, kind):
    pending.shelve("Q", jug=0)
    change(pending, partial=True)
    pending.open()
    pending.wait(700)
    change(pending, kind, partial=False)
    assert "order.closed" not in kinds(pending.confirm(pick_of(pending, "mug")))
    pending.shelve("Q", jug=1)
    assert data_of(pending.pick_all(), "order.closed")[0]["outcome"] == "picked"


def test_an_amendment_changes_only_what_it_gives(pending):
    change(pending, due=START_S + 9_000, priority=3)
    change(pending, priority=0)
    assert (pending.warehouse.orders["A"].due_us, pending.warehouse.orders["A"].priority) == (
        (START_S + 9_000) * 10**6,
        0,
    )
    change(pending, due="never")
    assert pending.warehouse.orders["A"].due_us is None


def test_for_each_term_the_latest_event_wins(pending):
    change(pending, at=30, priority=5)
    pending.restart()
    change(pending, at=20, priority=1, not_before="never")
    pending.send("order.updated", 10, order="A", lines=lines(mug=1), priority=2)
    order = pending.warehouse.orders["A"]
    assert (order.priority, order.starts_us is not None) == (5, True)
    assert pending.warehouse.orders.lines_of("A")[0].quantity == 1


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"order": "B", "priority": 1}, "unknown order 'B'"),
        ({"order": "A", "priority": 1}, "has closed as cancelled"),
        ({"order": "A"}, "needs at least one of due, priority, not_before and partial"),
    ],
)
def test_an_amendment_that_cannot_be_honoured_is_rejected(pending, data, cause):
    pending.send("order.cancelled", order="A")
    assert cause in reason(pending.send("order.amended", **data))


@pytest.fixture
def going_short(pending):
    """A is partial, and has been released without its jug."""
    pending.shelve("Q", jug=0)
    change(pending, partial=True)
    pending.open()
    pending.open("IN", slots=0)
    pending.send("bin.opened", pod="Q", bin="a")
    assert released(pending.wait(700)) == ["A"]
    return pending


def test_a_partial_order_takes_what_comes_before_it_closes(going_short):
    assert [pick["sku"] for pick in picks_in(going_short.shelve("Q", jug=5))] == ["jug"]
    assert data_of(going_short.pick_all(), "order.closed")[0]["outcome"] == "picked"


def test_a_partial_order_waits_for_an_open_put(going_short):
    going_short.send("goods.received", receipt="R", station="IN", sku="jug", quantity=3)
    assert "order.closed" not in kinds(going_short.pick_all() + going_short.wait(100))
    assert "It waits for put U1" in "\n".join(going_short.explain("A"))
    going_short.send("put.confirmed", put="U1", quantity=3)
    assert data_of(going_short.pick_all(), "order.closed")[0]["outcome"] == "picked"


@pytest.mark.parametrize(
    ("kind", "data"), [("goods.withdrawn", {"receipt": "R"}), ("order.amended", {"order": "A", "due": START_S + 900})]
)
def test_it_stops_waiting_when_the_put_is_cancelled_or_its_due_time_presses(going_short, kind, data):
    going_short.send("goods.received", receipt="R", station="IN", sku="jug", quantity=3)
    going_short.pick_all()
    assert data_of(going_short.send(kind, **data), "order.closed")[0]["outcome"] == "short"


def test_a_partial_order_that_loses_all_its_stock_is_recalled_and_not_closed(going_short):
    said = going_short.send("stock.adjusted", pod="P", sku="mug", delta=-2)
    assert kinds(said) == ["picks.cancel", "order.recalled", "pod.return"]
    going_short.send("stock.adjusted", pod="R", sku="mug", delta=2)
    assert data_of(going_short.wait(10), "pod.move")[0]["pod"] == "R"


@both_events
def test_what_a_change_causes_in_a_slot_bears_the_change_s_time(slotted, kind):
    said = change(slotted, kind, at=40, not_before=START_S + 9_000)
    assert {message["time"] for message in said} == {"2026-03-02T08:00:40Z"}
