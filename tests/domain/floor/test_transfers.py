"""Goods that change bins, or turn out to be of another lot."""

from tests.support.bench import data_of, kinds, lines, picks_in, released


def move(bench, quantity=5, **more):
    ends = {"from": {"pod": "P1", "bin": "a"}, "to": {"pod": "P2", "bin": "c"}}
    return bench.send("stock.moved", sku="mug", quantity=quantity, **ends, **more)


def shelve(bench, quantity=5, **more):
    bench.send("stock.counted", pod="P1", bin="a", sku="mug", quantity=quantity, **more)


def test_an_order_follows_its_goods_to_another_pod(bench):
    shelve(bench)
    bench.open()
    bench.send("order.created", order="A", lines=lines(mug=5), partial=True)
    bench.plan()
    said = move(bench)
    assert "order.closed" not in kinds(said)
    assert [data["pod"] for data in data_of(said, "pod.move")] == ["P2"]
    assert data_of(bench.pick_all(), "order.closed")[0]["outcome"] == "picked"


def test_moved_goods_keep_their_date(bench):
    shelve(bench, lot="L", expires="2020-01-01")
    move(bench, lot="L")
    bench.open()
    bench.order("A", mug=1)
    assert not released(bench.plan())
    assert bench.stock()["P2", "c", "mug", "L"] == 5


def test_moving_more_than_a_bin_holds_is_doubted(bench):
    shelve(bench, 2)
    assert "holds only 2" in data_of(move(bench), "event.doubted")[0]["reason"]


def test_a_pick_of_a_lot_that_the_bin_never_held_is_doubted_and_leaves_the_bin(bench):
    shelve(bench, lot="L1")
    bench.open()
    bench.order("A", mug=2)
    (pick,) = picks_in(bench.plan())
    said = bench.send("pick.confirmed", pick=pick["pick"], quantity=2, lot="L9")
    assert "'L9'" in data_of(said, "event.doubted")[0]["reason"]
    assert sum(bench.stock().values()) == 3


def test_an_answer_to_a_command_that_a_timer_gave_is_accepted_in_a_replay(bench):
    shelve(bench)
    bench.open(slots=1)
    bench.send("order.created", at=1, order="A", lines=lines(mug=1))
    said = bench.send("pod.arrived", at=30, move="M1")
    assert kinds(said) == ["batch.release", "pod.move"]
