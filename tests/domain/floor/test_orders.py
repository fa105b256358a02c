import pytest

from tests.support.bench import data_of, event, kinds, lines, picks_in, released


@pytest.fixture(autouse=True)
def stocked(bench):
    bench.shelve("P1", mug=5, cup=5)
    bench.open()


def test_an_order_goes_from_creation_to_closing(bench):
    bench.send("order.created", order="A", lines=lines(mug=1) + lines(mug=2))
    commands = bench.plan()
    assert kinds(commands) == ["batch.release", "pod.move"]
    [pick] = picks_in(commands)
    assert pick == {"pick": "K1", "order": "A", "slot": 1, "sku": "mug", "quantity": 3}
    closed, returned = bench.confirm(pick)
    assert closed["data"] == {
        "order": "A",
        "outcome": "picked",
        "picked": lines(mug=3),
        "missing": [],
        "station": "ST",
        "slot": 1,
    }
    assert returned["data"] == {"move": "M1", "pod": "P1", "station": "ST"}
    assert bench.stock()["P1", None, "mug"] == 2


def test_a_repeat_changes_nothing_and_a_rejected_event_is_judged_afresh(bench):
    confirmation = event("pick.confirmed", "c", pick="K1", quantity=1)
    assert kinds(bench.feed(confirmation)) == ["event.rejected"]
    bench.order("A", mug=1)
    bench.plan()
    assert kinds(bench.feed(confirmation, confirmation)) == ["order.closed", "pod.return"]
    bench.restart()
    assert bench.feed(confirmation) == []


def test_the_same_order_again_is_ignored_if_equal_and_rejected_if_not(bench):
    bench.order("A", mug=1, cup=1)
    assert bench.order("A", cup=1, mug=1) == []
    bench.plan()
    bench.pick_all()
    assert bench.order("A", cup=1, mug=1) == []
    assert "other contents" in bench.order("A", mug=2)[0]["data"]["reason"]


def test_the_latest_contents_win_until_release(bench):
    bench.send("order.updated", at=2, order="A", lines=lines(mug=2))
    assert bench.send("order.created", at=0, order="A", lines=lines(mug=1)) == []
    bench.send("order.updated", at=4, order="A", lines=lines(cup=4))
    bench.send("order.updated", at=3, order="A", lines=lines(mug=3))
    assert [(pick["sku"], pick["quantity"]) for pick in picks_in(bench.plan())] == [("cup", 4)]
    assert "already released" in bench.send("order.updated", order="A", lines=lines(mug=1))[0]["data"]["reason"]


def test_an_update_comes_before_the_round_that_its_own_time_lets_run(bench):
    bench.order("A", mug=1)
    said = bench.send("order.updated", at=500, order="A", lines=lines(cup=2))
    assert [pick["sku"] for pick in picks_in(said)] == ["cup"]


def test_a_cancellation_ahead_of_its_order_is_remembered(bench):
    assert bench.send("order.cancelled", order="A") == []
    bench.restart()
    assert data_of(bench.order("A", mug=1), "order.closed")[0]["outcome"] == "cancelled"
    assert bench.plan() + bench.send("order.cancelled", order="A") == []


def test_cancelling_a_released_order_calls_off_its_work_and_a_late_pick_is_stray(bench):
    bench.order("A", mug=2)
    [pick] = picks_in(bench.plan())
    assert kinds(bench.send("order.cancelled", order="A")) == ["picks.cancel", "order.closed", "pod.return"]
    assert data_of(bench.confirm(pick), "pick.stray") == [{"pick": "K1", "order": "A", "sku": "mug", "quantity": 2}]
    assert bench.stock()["P1", None, "mug"] == 3
    assert "already confirmed" in bench.confirm(pick)[0]["data"]["reason"]


def test_an_uncovered_order_is_reported_once_and_released_when_stock_comes(bench):
    bench.order("A", mug=7, cup=1)
    assert data_of(bench.plan(), "order.waiting") == [{"order": "A", "missing": lines(mug=2)}]
    assert bench.plan() == []
    bench.send("stock.adjusted", pod="P2", sku="mug", delta=2)
    assert released(bench.plan()) == ["A"]
    assert data_of(bench.pick_all(), "order.closed")[0]["picked"] == lines(mug=7, cup=1)


def test_a_part_filled_batch_lingers_and_a_full_one_does_not(bench):
    bench.order("A", mug=1)
    assert bench.wait(59) == []
    assert released(bench.wait(1)) == ["A"]
    bench.order("B", mug=1)
    bench.order("C", mug=1)
    assert bench.wait(10) == []
    assert released(bench.pick_all() + bench.wait(5)) == ["B", "C"]


def test_an_order_near_its_due_time_does_not_linger(bench):
    bench.order("A", due=1_800, mug=1)
    assert released(bench.wait(5)) == ["A"]


@pytest.mark.parametrize("planner", ["greedy", "fcfs"])
@pytest.mark.parametrize("claim", [{"priority": 1}, {"due": 1_000}])
def test_a_costly_order_with_a_claim_goes_ahead_of_cheap_ones(bench, planner, claim):
    bench.restart(planner=planner)
    for number in range(5):
        bench.order(f"cheap{number}", mug=1)
    bench.shelve("P2", jug=1)
    bench.shelve("P3", pot=1)
    bench.order("costly", jug=1, pot=1, **claim)
    first = released(bench.plan())
    assert "costly" in first
    assert len(first) == 2


def test_warehouses_share_nothing(bench):
    bench.send("station.opened", warehouse="leeds", station="ST", slots=1)
    bench.send("order.created", warehouse="leeds", order="A", lines=lines(mug=1))
    bench.order("A", mug=1)
    said = bench.feed(ends_log=True)
    assert [(m["warehouse"], m["type"]) for m in said] == [
        ("default", "batch.release"),
        ("default", "pod.move"),
        ("leeds", "order.waiting"),
    ]
    assert len({message["id"] for message in said}) == 3


def test_a_rejected_event_does_not_move_the_clock(bench):
    bench.order("A", mug=1)
    assert kinds(bench.feed(event("pod.arrived", "x", at=10_000, move="M9"))) == ["event.rejected"]
    assert bench.wait(1) == []


def test_a_line_of_zero_is_left_out(bench):
    bench.order("A", mug=1, cup=2, urn=0)
    bench.send("order.updated", order="A", lines=lines(mug=1, cup=0))
    assert [pick["sku"] for pick in picks_in(bench.plan())] == ["mug"]


@pytest.mark.parametrize("in_one_step", [True, False])
def test_an_event_id_that_is_used_again_for_other_data_is_rejected(bench, in_one_step):
    first, second = (event("order.created", "same", order=order, lines=lines(mug=1)) for order in "AB")
    [rejection] = bench.feed(first, second) if in_one_step else bench.feed(first) + bench.feed(second)
    assert rejection["data"]["reason"] == "id: 'same' was already used for order.created with other data"
    assert bench.feed(first | {"time": 0}) == []
