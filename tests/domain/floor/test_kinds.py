"""Orders that go for what there is, that need a certain station, or that change in their slots."""

import pytest

from tests.support.bench import START_S, Bench, data_of, event, kinds, lines, picks_in, released

both_refills = pytest.mark.parametrize("refill", ["batch", "rolling"])


def create(bench, order, wanted, **terms):
    return bench.send("order.created", order=order, lines=lines(**wanted), **terms)


def change(bench, order="A", due=None, **wanted):
    return bench.send("order.updated", order=order, lines=lines(**wanted), due=due, after_release=True)


def told(bench, order):
    return "\n".join(bench.explain(order))


def stations_of(messages):
    return {entry["order"]: data["station"] for data in data_of(messages, "batch.release") for entry in data["orders"]}


@both_refills
@pytest.mark.parametrize(("due_s", "goes_s"), [(None, 600), (2_000, 200)])
def test_a_partial_order_waits_for_the_hold_or_until_its_due_time_presses(bench, refill, due_s, goes_s):
    bench.shelve("P", mug=2, cup=5)
    bench.open(refill=refill)
    create(bench, "A", {"mug": 3, "cup": 1, "jug": 1}, partial=True, due=due_s and START_S + due_s)
    assert kinds(bench.wait(goes_s - 1)) == ["order.waiting"] and "It is partial, and goes for" in told(bench, "A")
    bench.restart()
    assert released(bench.wait(2)) == ["A"]
    [closed] = data_of(bench.pick_all(), "order.closed")
    assert (closed["outcome"], closed["missing"]) == ("short", lines(mug=1, jug=1))
    assert closed["picked"] == lines(mug=2, cup=1) and "order.at_risk" not in kinds(bench.said)


def test_a_long_partial_order_starts_in_time_for_its_lorry(bench):
    bench.restart(hold_s=10_000)
    wanted = {f"s{number}": 1 for number in range(200)}
    bench.shelve("P", **wanted)
    bench.open()
    create(bench, "A", wanted | {"jug": 1}, partial=True, due=START_S + 8_000)
    assert released(bench.wait(8_000 - 200 * 12)) == ["A"]


def test_a_partial_order_goes_whole_if_stock_comes_and_not_at_all_with_nothing(bench):
    bench.open(refill="rolling")
    create(bench, "A", {"mug": 1, "jug": 1}, partial=True)
    assert not released(bench.wait(5_000)) and "there is nothing for it" in told(bench, "A")
    count = [{"sku": sku, "quantity": 1} for sku in ("mug", "jug")]
    bench.send("pod.counted", pod="P", stock=count)
    bench.wait(5)
    assert data_of(bench.pick_all(), "order.closed")[0]["outcome"] == "picked"


@both_refills
def test_a_partial_order_leaves_what_a_whole_order_ahead_of_it_needs(bench, refill):
    bench.shelve("P", mug=5)
    create(bench, "older", {"mug": 3, "pan": 1})
    create(bench, "A", {"mug": 4, "jug": 1}, partial=True)
    create(bench, "younger", {"mug": 1, "pan": 1})
    bench.open(refill=refill)
    assert [(pick["order"], pick["quantity"]) for pick in picks_in(bench.wait(700))] == [("A", 2)]


def test_a_recalled_partial_order_gets_what_has_come_since(bench):
    bench.shelve("P", mug=1)
    bench.open()
    create(bench, "A", {"mug": 2}, partial=True)
    bench.wait(700)
    bench.shelve("P", mug=2)
    bench.send("station.closed", station="ST", evacuate=True)
    assert [pick["quantity"] for pick in picks_in(bench.open() + bench.plan())] == [2]


@both_refills
@pytest.mark.parametrize("planner", ["search", "greedy", "fcfs"])
def test_each_order_goes_to_a_station_that_can_take_it_and_holds_up_no_other(bench, refill, planner):
    bench.restart(planner=planner)
    bench.shelve("P", mug=9)
    create(bench, "odd", {"mug": 1}, needs=["gift", "cold"], priority=9, due=START_S + 600)
    create(bench, "gift", {"mug": 1}, needs=["gift"])
    create(bench, "plain", {"mug": 1})
    bench.open("A", offers=["gift", "scale"], dedicated=True, refill=refill)
    bench.open("B", refill=refill)
    said = bench.plan() + bench.wait(100)
    assert stations_of(said) == {"gift": "A", "plain": "B"}
    assert data_of(said, "order.waiting") == [{"order": "odd", "missing": [], "needs": ["cold", "gift"]}]
    assert [data["order"] for data in data_of(said, "order.at_risk")] == ["odd"]
    assert "No open station offers all that it needs: cold, gift." in told(bench, "odd")
    assert not released(bench.open("A", refill=refill)) and "slot 1 of station A" in told(bench, "gift")
    assert stations_of(bench.open("C", offers=["cold", "gift"], refill=refill) + bench.wait(10)) == {"odd": "C"}


def test_the_wms_hears_of_a_need_although_no_station_is_open(bench):
    create(bench, "A", {"mug": 1}, needs=["gift"])
    assert data_of(bench.wait(10), "order.waiting") == [{"order": "A", "missing": [], "needs": ["gift"]}]


@both_refills
def test_orders_for_one_station_are_tight_although_the_floor_is_idle(refill):
    def play(needs):
        with Bench(patience_s=7_200) as bench:
            bench.shelve("P", mug=999)
            for name in "ABCDEF":
                bench.open(name, slots=5, refill=refill, offers=["gift"] if name == "A" else [])
            terms = {"lines": lines(mug=1), "due": START_S + 2_400, "needs": needs}
            bench.feed(*(event("order.created", f"o{n}", order=f"O{n}", **terms) for n in range(450)))
            return bench.wait(130)

    assert not data_of(play([]), "order.at_risk") and len(data_of(play(["gift"]), "order.at_risk")) > 50


@both_refills
def test_a_station_leaves_plain_orders_while_those_that_need_it_have_no_time_to_spare(bench, refill):
    bench.shelve("P", mug=999)
    bench.open("B", slots=1, refill=refill)
    for number in range(3):
        create(bench, f"plain{number}", {"mug": 1}, due=START_S + 1_500)
    terms = {"lines": lines(mug=1), "due": START_S + 2_400, "needs": ["gift"]}
    bench.feed(*(event("order.created", f"g{n}", order=f"gift{n}", **terms) for n in range(150)))
    bench.open("A", slots=3, refill=refill, offers=["gift"])
    at_a = [order for order, station in stations_of(bench.plan()).items() if station == "A"]
    assert len(at_a) == 3 and all(order.startswith("gift") for order in at_a)
    assert "A has no time to spare from the orders that need what it offers" in "".join(
        told(bench, f"plain{number}") for number in range(3)
    )


@pytest.fixture
def slotted(bench):
    """A wants 3 mugs, which are picked, and 2 cups, which are not."""
    bench.send("stock.counted", pod="P", sku="mug", lot="L", quantity=5)
    bench.shelve("Q", cup=2, jug=1)
    bench.open()
    create(bench, "A", {"mug": 3, "cup": 2})
    bench.confirm(next(pick for pick in picks_in(bench.plan()) if pick["sku"] == "mug"))
    bench.restart()
    return bench


def test_an_order_grows_in_its_slot_as_far_as_stock_covers_it(slotted):
    assert "3 more of 'mug' are wanted, and stock covers only 2" in change(slotted, mug=6, cup=2)[0]["data"]["reason"]
    said = change(slotted, mug=5, cup=2, jug=1)
    assert sorted((pick["sku"], pick["quantity"]) for pick in picks_in(said)) == [("jug", 1), ("mug", 2)]
    assert data_of(slotted.pick_all(), "order.closed")[0]["picked"] == lines(mug=5, cup=2, jug=1)
    assert "has closed as picked" in change(slotted, mug=1)[0]["data"]["reason"]


def test_what_is_no_longer_wanted_is_cancelled_or_stray(slotted):
    said = change(slotted, mug=2, cup=1)
    assert kinds(said) == ["pick.stray", "picks.cancel", "picks.add"] and picks_in(said)[0]["quantity"] == 1
    said += change(slotted, mug=1)
    assert [(data["quantity"], data["lot"]) for data in data_of(said, "pick.stray")] == [(1, "L"), (1, "L")]
    [closed] = data_of(said, "order.closed")
    assert (closed["outcome"], closed["picked"], closed["lots"][0]["quantity"]) == ("picked", lines(mug=1), 1)
    assert kinds(said)[-1] == "pod.return" and slotted.stock()["P", None, "mug", "L"] == 2


def test_a_change_needs_its_flag_and_may_be_overtaken(slotted):
    assert "already released" in slotted.send("order.updated", order="A", lines=lines(mug=1))[0]["data"]["reason"]
    slotted.now_s = 60
    change(slotted, mug=3, cup=2, due=START_S + 61)
    assert not data_of(
        slotted.send("order.updated", 30, order="A", lines=lines(mug=1), afterRelease=True), "pick.stray"
    )
    slotted.wait(10)
    assert "order.at_risk" in kinds(slotted.said)
    said = slotted.send("order.updated", order="A", lines=lines(mug=3), needs=["gift"], after_release=True)
    assert "does not offer 'gift'" in said[0]["data"]["reason"]


@pytest.mark.parametrize(
    ("kind", "data", "cause"),
    [
        ("order.created", {"order": "A", "lines": lines(mug=1), "needs": "gift"}, "data.needs: must be a valid list"),
        ("order.created", {"order": "A", "lines": lines(mug=1), "needs": [""]}, "data.needs[0]"),
        ("order.created", {"order": "A", "lines": lines(mug=1), "partial": "some"}, "data.partial"),
        ("station.opened", {"station": "A", "slots": 1, "dedicated": 7}, "data.dedicated"),
    ],
)
def test_a_wrong_value_is_rejected_with_its_cause(bench, kind, data, cause):
    assert cause in data_of(bench.send(kind, **data), "event.rejected")[0]["reason"]
