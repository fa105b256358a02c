import json

import pytest

from podwave.adapters.errors import PodwaveError
from tests.support.bench import START_S, Bench, data_of, kinds, lines, picks_in
from tests.support.commands import podwave


def told(bench, order):
    return "\n".join(bench.explain(order))


def test_a_shortage_names_the_orders_and_the_blocked_pods_that_have_the_stock(database, url):
    bench = Bench(database)
    bench.shelve("P1", mug=2)
    bench.shelve("P2", mug=7)
    bench.send("pod.blocked", pod="P2")
    bench.open(slots=1)
    bench.order("A", mug=2)
    bench.plan()
    bench.order("B\n", mug=3)
    assert podwave("explain", "B\n", "--database", url).stdout.decode().splitlines()[:7] == [
        "Order B\\n in warehouse default is pending.",
        "  mug: 0 of 3 picked",
        "What holds it:",
        "  mug is 3 short; usable stock is 2.",
        "    Promised to orders: A (2)",
        "    In blocked pods: P2 (7)",
        "Nobody can tell when it will be picked: stock does not cover it.",
    ]


def test_an_order_is_explained_at_each_stage(bench):
    bench.shelve("P1", mug=2)
    bench.shelve("P2", jug=2)
    bench.order("A", mug=1, jug=1)
    assert "no station is open" in told(bench, "A")
    bench.open(pods=1)
    bench.plan()
    assert all(
        words in told(bench, "A") for words in ("in slot 1 of station ST", "M1 is on its way", "no pod is called")
    )
    bench.pick_all()
    assert all(
        words in told(bench, "A") for words in ("order.created", "pick K2 confirmed: 1 of 1", "closed as picked")
    )
    with pytest.raises(PodwaveError, match="no order 'Z'"):
        told(bench, "Z")


def test_an_order_that_waits_on_purpose_says_why_and_until_when(bench):
    bench.restart(patience_s=1_800)
    bench.shelve("P1", mug=2, jug=1)
    bench.open()
    bench.order("held", due=7_200, mug=1)
    bench.send("order.created", order="later", lines=lines(jug=2), not_before="2026-03-03T06:00:00Z", reserve=True)
    bench.order("behind", jug=1)
    bench.wait(10)
    assert "(--patience) until about 2026-03-02T08:30:00Z" in told(bench, "held")
    assert "picked by about 2026-03-02T08:02:00Z, if it were not held" in told(bench, "held")
    assert "not be released before 2026-03-03T06:00:00Z" in told(bench, "later")
    assert "`reserve` claim 2" in told(bench, "behind")


def follow_the_advice(bench, name, **blanks):
    """Sends the first event that the explanation ends with."""
    advice = told(bench, name).partition("What to do:")[2]
    event = json.loads(next(line for line in advice.splitlines() if line.lstrip().startswith("{")))
    said = bench.send(event["type"], **event["data"] | blanks) + bench.plan()
    assert "event.rejected" not in kinds(said)
    return event["type"], said


def test_the_event_that_an_explanation_ends_with_frees_the_order(bench):
    bench.open(slots=1, refill="rolling", totes=True, sizes=[3], offers=["gift"])
    station = bench.warehouse.walls.station("ST")
    bench.send("station.closed", station="ST")
    bench.order("A", mug=2)
    assert follow_the_advice(bench, "A", pod="P")[0] == "stock.adjusted"
    bench.send("stock.blocked", block="B1", sku="mug")
    assert follow_the_advice(bench, "A")[0] == "stock.unblocked"
    kind, said = follow_the_advice(bench, "A")
    assert (kind, "pod.move" in kinds(said)) == ("station.opened", True)
    assert bench.warehouse.walls.station("ST").sizes == station.sizes, "the advice keeps the station's settings"
    assert told(bench, "A").endswith("Nothing needs to be done about it.")
    bench.wait(700)
    assert follow_the_advice(bench, "A", reason="flat battery")[0] == "move.failed"
    assert "failed: flat battery" in told(bench, "A") and "failed: flat battery" in told(bench, "M1")
    assert picks_in(bench.wait(310))
    bench.pick_all()
    assert follow_the_advice(bench, "ST")[0] == "slot.cleared"


def test_a_station_says_what_it_lacks_and_why_it_takes_no_order(bench):
    bench.shelve("P", mug=1, vase=1)
    bench.open(refill="rolling")
    bench.order("A", mug=1)
    [pick] = picks_in(bench.plan())
    bench.confirm(pick, 0)
    bench.order("B", jug=1)
    bench.send("order.created", order="C", lines=lines(vase=1), needs=["gift"])
    text = told(bench, "ST")
    assert "Order A lacks 1 of mug." in text and "not_before" not in text
    assert "Without stock: 1 (B)" in text and "offer something else: 1 (C)" in text


def test_a_late_order_says_where_the_time_went(bench):
    bench.shelve("P1", mug=1)
    bench.shelve("P2", jug=1)
    bench.order("first", priority=1, due=300, mug=1)
    bench.order("late", due=300, jug=1)
    bench.wait(120)
    [pick] = picks_in(bench.open(pods=1) + bench.plan())
    bench.wait(240)
    [move] = data_of(bench.confirm(pick), "pod.move")
    bench.wait(180)
    bench.send("pod.arrived", move=move["move"])
    bench.wait(60)
    bench.pick_all()
    assert told(bench, "late").partition("Where the time went:\n")[2].splitlines()[:4] == [
        "  2 min waiting for a slot. No other order was released meanwhile.",
        "  4 min in its slot with no pod called for it."
        " Its pods were passed over for 1 move for other orders or put-away: M1.",
        "  3 min waiting for pods that were on their way.",
        "  1 min with a pod for it at the station or in its queue.",
    ]


def test_every_kind_of_id_is_found_and_a_near_miss_gets_a_hint(database):
    bench = Bench(database)
    bench.send("place.opened", place="Y1", x=0, y=0)
    bench.send("stock.counted", pod="P", sku="milk", lot="L1", expires=START_S + 9_000_000, quantity=9)
    bench.send("stock.blocked", block="recall", lot="L0")
    bench.send("visit.requested", visit="V1", pod="idle", station="shut")
    bench.send("bin.opened", pod="P", bin="free")
    bench.open(totes=True)
    bench.send("goods.received", receipt="R1", station="ST", sku="tea", quantity=1)
    bench.order("A", milk=1)
    bench.plan()
    bench.pick_all()
    bench.send("slot.cleared", station="ST", slot=1, tote="T9")
    [put] = [put for message in bench.said for put in message["data"].get("puts", ())]
    names = {"Place": "Y1", "SKU": "milk", "Lot": "L1", "Block": "recall", "Visit": "V1", "Receipt": "R1"}
    names |= {"Move": "M1", "Pick": "K1", "Put": put["put"], "Batch": "B1", "Tote": "T9", "Bin": "free"}
    for kind, name in [*names.items(), ("Station", "shut"), ("Pod", "idle"), ("Lot", "L0"), ("SKU", "tea")]:
        assert told(bench, name).startswith(f"{kind} {name} in warehouse default ")
    for slip in "y1", "Y1 ":
        with pytest.raises(PodwaveError, match="Is it 'Y1'"):
            told(bench, slip)
