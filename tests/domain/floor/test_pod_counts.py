from itertools import permutations

import pytest

from tests.support.bench import Bench, data_of, event, kinds, picks_in


def entry(sku, quantity, **more):
    return {"sku": sku, "quantity": quantity, **more}


def held(bench):
    return {key[1:]: units for key, units in bench.stock().items() if units}


def test_all_that_is_not_listed_is_gone_and_its_picks_are_called_off(bench):
    bench.shelve("P", mug=5, jug=5)
    bench.open()
    assert picks_in(bench.order("A", jug=1) + bench.plan())
    listed = [
        entry("mug", 2, lot="", expires=None),
        entry("tea", 1, bin="1", lot="L"),
        entry("tea", 2, bin="1", lot="L"),
    ]
    assert kinds(bench.send("pod.counted", pod="P", stock=listed)) == ["picks.cancel", "pod.return"]
    assert held(bench) == {(None, "mug"): 2, ("1", "tea", "L"): 3}
    bench.send("pod.counted", pod="P", stock=[])
    assert held(bench) == {}


def test_a_count_of_one_bin_leaves_the_others(bench):
    for bin_name in ("1", "2", None):
        bench.send("stock.counted", pod="P", sku="mug", bin=bin_name, quantity=5)
    bench.send("pod.counted", at=10, pod="P", bin="1", stock=[entry("jug", 1)])
    for bin_name in ("1", "2"):
        bench.send("stock.adjusted", at=5, pod="P", sku="tea", bin=bin_name, delta=1)
    assert held(bench) == {("1", "jug"): 1, ("2", "mug"): 5, (None, "mug"): 5, ("2", "tea"): 1}


@pytest.mark.parametrize(
    ("story", "expected"),
    [
        ([("stock.counted", "mug", 5), ("stock.adjusted", "jug", 2), ("pod.counted", "tea", 1)], {"tea": 1}),
        (
            [("stock.adjusted", "mug", -3), ("pod.counted", "tea", 1), ("stock.adjusted", "mug", 3)],
            {"tea": 1, "mug": 3},
        ),
        ([("stock.counted", "mug", 2), ("pod.counted", "mug", 5), ("stock.adjusted", "mug", -2)], {"mug": 3}),
        ([("pod.counted", "mug", 5), ("pod.counted", "jug", 1), ("stock.counted", "tea", 2)], {"jug": 1, "tea": 2}),
    ],
)
def test_the_order_of_arrival_does_not_matter(story, expected):
    events = []
    for at, (kind, sku, units) in enumerate(story):
        data = {"stock.counted": entry(sku, units), "stock.adjusted": {"sku": sku, "delta": units}}
        events.append(event(kind, f"e{at}", at, pod="P", **data.get(kind, {"stock": [entry(sku, units)]})))
    for arrivals in permutations(events):
        with Bench() as bench:
            for each in arrivals:
                bench.feed(each)
            assert held(bench) == {(None, sku): units for sku, units in expected.items()}, arrivals


def test_a_count_holds_after_a_restart(database):
    bench = Bench(database)
    bench.send("pod.counted", at=10, pod="P", stock=[entry("mug", 1)])
    bench.restart()
    bench.send("stock.counted", at=5, pod="P", sku="jug", quantity=9)
    assert held(bench) == {(None, "mug"): 1}


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        ({}, "data.stock: is required"),
        ({"stock": None}, "data.stock: must be"),
        ({"stock": [entry("mug", -1)]}, "data.stock[0].quantity"),
        ({"stock": [entry("mug", 1, expires="260310")]}, "data.stock[0].expires"),
        ({"bin": "1", "stock": [entry("mug", 1, bin="2")]}, "the count is of bin '1'"),
    ],
)
def test_a_bad_count_empties_nothing(bench, data, reason):
    bench.shelve("P", mug=5)
    assert reason in data_of(bench.send("pod.counted", pod="P", **data), "event.rejected")[0]["reason"]
    assert held(bench) == {(None, "mug"): 5}
