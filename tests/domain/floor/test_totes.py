"""Slots that hold real totes, and orders that share one."""

import pytest

from tests.support.bench import START_S, data_of, kinds, lines, picks_in, released


def order(bench, name, due=None, **more):
    due = due and START_S + due
    return bench.send("order.created", order=name, lines=lines(**more.pop("wanted", {"mug": 1})), due=due, **more)


def slots_of(messages):
    return {entry["order"]: entry["slot"] for data in data_of(messages, "batch.release") for entry in data["orders"]}


def wall(bench, *sizes, refill="rolling", station="ST"):
    bench.open(station, len(sizes) or 1, refill=refill, totes=True, sizes=list(sizes) or None)
    bench.shelve("P", mug=50, jug=50)


def clear(bench, slot=1, tote="T1"):
    return bench.send("slot.cleared", station="ST", slot=slot, tote=tote)


@pytest.mark.parametrize("refill", ["batch", "rolling"])
def test_a_slot_stays_taken_until_its_tote_has_left(bench, refill):
    wall(bench, refill=refill)
    order(bench, "A")
    order(bench, "B")
    bench.plan()
    said = bench.pick_all() + bench.wait(60)
    assert kinds(said) == ["order.closed", "slot.finished", "pod.return"]
    said = clear(bench) + bench.wait(5)
    contents = [{"order": "A", "sku": "mug", "quantity": 1}]
    assert data_of(said, "tote.sent") == [{"station": "ST", "slot": 1, "tote": "T1", "contents": contents, "open": []}]
    assert released(said) == ["B"]


def test_a_cancelled_order_keeps_its_slot_only_if_something_was_picked(bench):
    wall(bench)
    for name in "ABC":
        order(bench, name, wanted={"mug": 1, "jug": 1})
    bench.plan()
    said = bench.send("order.cancelled", order=released(bench.said)[0])
    assert "slot.finished" not in kinds(said)
    [second] = released(said)
    bench.confirm(picks_in(said)[0])
    said = bench.send("order.cancelled", order=second) + bench.wait(10)
    assert "slot.finished" in kinds(said)
    assert released(said) == []


def test_a_stray_unit_keeps_the_slot_and_is_listed_in_its_tote(bench):
    wall(bench)
    order(bench, "A")
    [pick] = picks_in(bench.plan())
    bench.send("order.cancelled", order="A")
    assert kinds(bench.confirm(pick)) == ["pick.stray", "slot.finished"]
    assert data_of(clear(bench), "tote.sent")[0]["contents"] == [{"order": "A", "sku": "mug", "quantity": 1}]


def test_an_order_goes_on_in_a_new_tote_when_the_first_is_full(bench):
    wall(bench, 2)
    order(bench, "A", wanted={"mug": 3}, size=3)
    bench.send("pick.confirmed", pick=picks_in(bench.plan())[0]["pick"], quantity=2, more_in_bin=True)
    [first] = data_of(clear(bench), "tote.sent")
    assert "slot.finished" in kinds(bench.pick_all())
    [second] = data_of(clear(bench, tote="T2"), "tote.sent")
    assert [(tote["contents"][0]["quantity"], tote["open"]) for tote in (first, second)] == [(2, ["A"]), (1, [])]


def test_clearing_an_empty_slot_changes_nothing(bench):
    wall(bench)
    order(bench, "A")
    bench.plan()
    assert clear(bench) == []


def test_totes_that_are_turned_on_know_what_is_already_in_them(bench):
    bench.open(slots=1)
    bench.shelve("P", mug=1, jug=1)
    order(bench, "A", wanted={"mug": 1, "jug": 1})
    bench.confirm(picks_in(bench.plan())[0])
    bench.open(slots=1, totes=True)
    bench.pick_all()
    assert [line["sku"] for line in data_of(clear(bench), "tote.sent")[0]["contents"]] == ["jug", "mug"]


@pytest.mark.parametrize("refill", ["batch", "rolling"])
def test_each_order_gets_the_smallest_slot_that_it_fits_and_a_giant_the_largest(bench, refill):
    for name, size in ("small", 1), ("medium", 5), ("giant", 99):
        order(bench, name, size=size)
    wall(bench, 24, 4, 8, refill=refill)
    bench.plan()
    assert slots_of(bench.said) == {"small": 2, "medium": 3, "giant": 1}


def test_a_large_order_waits_for_the_station_that_it_fits(bench):
    wall(bench, 4)
    bench.open("big", 1, totes=True, sizes=[24])
    bench.send("station.paused", station="big")
    order(bench, "A", size=10)
    assert released(bench.plan()) == []
    bench.send("station.resumed", station="big")
    assert data_of(bench.plan(), "batch.release")[0]["station"] == "big"


def test_a_large_slot_is_kept_for_large_orders_although_small_ones_would_be_cheaper(bench):
    for number in range(8):
        order(bench, f"small{number}")
    for number in range(3):
        order(bench, f"large{number}", size=9, wanted={f"vase{number}": 1})
        bench.shelve(f"far{number}", **{f"vase{number}": 1})
    wall(bench, 2, 2, 2, 10)
    bench.plan()
    assert [slot for name, slot in slots_of(bench.said).items() if name.startswith("large")] == [4]


@pytest.mark.parametrize("refill", ["batch", "rolling"])
def test_orders_of_one_group_share_a_tote_until_it_is_full(bench, refill):
    for name in "ABCD":
        order(bench, name, group="singles", size=0.1)
    order(bench, "other", group="gifts", size=0.1)
    wall(bench, 0.3, refill=refill)
    bench.plan()
    assert len(released(bench.said)) == 3
    assert "other" not in released(bench.said)
    assert kinds(bench.pick_all()).count("slot.finished") == 1
    assert len(data_of(clear(bench), "tote.sent")[0]["contents"]) == 3


def test_an_order_joins_a_shared_tote_only_when_its_pod_is_the_next_to_be_called(bench):
    for number in range(8):
        bench.shelve(f"P{number}", **{f"s{number}": 1})
        order(bench, f"O{number}", group="singles", wanted={f"s{number}": 1})
    said = bench.open(slots=2, pods=3, refill="rolling", totes=True, sizes=[9, 9]) + bench.wait(6)
    assert len(data_of(said, "pod.move")) == 3
    assert len(released(said)) == 4


def test_a_shared_tote_waits_for_more_orders_but_no_longer_than_tote_wait(bench):
    wall(bench, 9)
    order(bench, "A", group="singles")
    bench.plan()
    assert "slot.finished" not in kinds(bench.pick_all() + bench.wait(300))
    assert "takes more orders of its group" in "".join(bench.explain("ST"))
    assert slots_of(order(bench, "B", group="singles") + bench.wait(0)) == {"B": 1}
    assert "slot.finished" not in kinds(bench.pick_all() + bench.wait(599))
    assert kinds(bench.wait(1)) == ["slot.finished"]


def test_a_shared_tote_takes_no_order_that_would_make_it_late(bench):
    wall(bench, 9, 9)
    order(bench, "A", group="singles")
    bench.plan()
    bench.pick_all()
    bench.wait(880)
    assert slots_of(order(bench, "B", group="singles") + bench.wait(0)) == {"B": 2}


def test_a_tote_is_not_held_once_its_due_time_presses(bench):
    wall(bench, 9)
    order(bench, "A", due=1_900, group="singles")
    bench.plan()
    assert "slot.finished" not in kinds(bench.pick_all() + bench.wait(99))
    assert kinds(bench.wait(1)) == ["slot.finished"]


def test_an_idle_tote_makes_way_when_the_picker_has_nothing_else_to_do(bench):
    wall(bench, 9)
    order(bench, "A", group="singles")
    bench.plan()
    bench.pick_all()
    assert kinds(order(bench, "B") + bench.wait(5)) == ["slot.finished"]


def test_an_order_is_at_risk_when_another_in_its_tote_is_held_up(bench):
    bench.shelve("Q", vase=1)
    order(bench, "A", due=1_500, group="singles")
    order(bench, "B", group="singles", wanted={"vase": 1})
    wall(bench, 9)
    bench.plan()
    said = bench.send("pod.blocked", pod="Q") + bench.wait(10)
    assert [each["order"] for each in data_of(said, "order.at_risk")] == ["A"]


def test_a_packing_area_that_stops_is_named_and_puts_orders_at_risk(bench):
    wall(bench)
    order(bench, "A")
    bench.plan()
    bench.pick_all()
    order(bench, "B", due=2_000)
    assert "is waiting for packing" in bench.explain("ST")[0]
    assert "no slot.cleared has come" in "".join(bench.explain("B"))
    assert kinds(bench.wait(610)) == ["order.at_risk"]


@pytest.mark.parametrize(
    ("kind", "data", "cause"),
    [
        ("station.opened", {"station": "S", "slots": 2, "sizes": [1, 2]}, "sizes needs totes"),
        ("station.opened", {"station": "S", "slots": 2, "totes": True, "sizes": [1]}, "1 numbers, but there are 2"),
        ("station.opened", {"station": "S", "slots": 1, "totes": True, "sizes": [0]}, "sizes[0]: must be greater"),
        ("order.created", {"order": "X", "lines": lines(mug=1), "size": "large"}, "size: must be a number"),
        ("slot.cleared", {"station": "ST", "slot": 0}, "slot: must be greater"),
        ("order.updated", {"order": "A", "lines": lines(mug=1), "after_release": True, "size": 2}, "no longer fit"),
        ("order.updated", {"order": "A", "lines": lines(mug=1), "after_release": True, "group": "b"}, "shares slot 1"),
    ],
)
def test_a_wrong_value_is_rejected_with_its_cause(bench, kind, data, cause):
    order(bench, "A", group="a")
    order(bench, "B", group="a")
    wall(bench, 2)
    bench.plan()
    assert cause in data_of(bench.send(kind, **data), "event.rejected")[0]["reason"]


def test_clearing_a_slot_at_a_station_without_totes_is_doubted(bench):
    bench.open()
    assert "without totes" in data_of(clear(bench), "event.doubted")[0]["reason"]
