"""What the WMS is told of stock."""

from tests.support.bench import data_of, picks_in


def changes(messages):
    return [(each["cause"], each["delta"], each["quantity"]) for each in data_of(messages, "stock.changed")]


def asked_for(bench, mugs):
    bench.open()
    bench.shelve("P", mug=10)
    bench.order("A", mug=mugs)
    return picks_in(bench.plan())[0]


def test_a_short_pick_tells_what_was_written_off(bench):
    said = bench.confirm(asked_for(bench, 3), 1)
    assert data_of(said, "stock.changed") == [
        {"pod": "P", "sku": "mug", "delta": -9, "quantity": 0, "cause": "short_pick", "order": "A"}
    ]


def test_with_more_in_the_bin_nothing_is_written_off_and_the_rest_is_asked_for_again(bench):
    said = bench.send("pick.confirmed", pick=asked_for(bench, 3)["pick"], quantity=1, more_in_bin=True)
    assert changes(said) == []
    assert [pick["quantity"] for pick in picks_in(said)] == [2]
    assert bench.stock() == {("P", None, "mug"): 9}


def test_a_ledger_tells_each_change_with_its_cause(bench):
    bench.restart(ledger=True)
    pick = asked_for(bench, 3)
    bench.send("stock.adjusted", pod="P", sku="mug", delta=2)
    bench.send("stock.moved", sku="mug", quantity=4, to={"pod": "Q"}, **{"from": {"pod": "P"}})
    bench.confirm(pick, 1)
    bench.send("stock.adjusted", pod="Q", sku="mug", delta=-7)
    assert changes(bench.said) == [
        ("count", 10, 10),
        ("adjustment", 2, 12),
        ("move", -4, 8),
        ("move", 4, 4),
        ("pick", -1, 7),
        ("short_pick", -7, 0),
        ("adjustment", -4, 0),
    ]


def test_an_event_that_changes_no_bin_is_not_in_the_ledger(bench):
    bench.restart(ledger=True)
    bench.send("stock.counted", at=50, pod="P", sku="mug", quantity=3)
    assert changes(bench.send("stock.counted", at=50, pod="P", sku="mug", quantity=3)) == []
    assert changes(bench.send("stock.adjusted", at=20, pod="P", sku="mug", delta=5)) == []
