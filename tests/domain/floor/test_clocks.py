"""Senders' clocks are wrong."""

from zoneinfo import ZoneInfo

import pytest

from podwave.adapters.wire.reading import EventReader
from podwave.worker.clocks import Clock
from podwave.worker.loop import Worker
from tests.support.bench import Bench, data_of, event, kinds, lines, picks_in, released

AHEAD_S = 8 * 3_600


@pytest.mark.parametrize("live", [False, True])
def test_a_count_that_is_dated_ahead_does_not_freeze_its_bin(bench, live):
    bench.restart(live)
    bench.feed(event("stock.counted", "ahead", AHEAD_S, pod="P", sku="mug", quantity=2))
    bench.open()
    bench.order("A", mug=2)
    bench.confirm(picks_in(bench.plan())[0], at=20)
    assert kinds(bench.order("B", mug=2) + bench.plan()) == ["order.waiting"]


def test_a_slow_terminal_still_empties_a_bin_that_was_just_counted(bench):
    bench.restart(live=True)
    bench.now_s = 100
    bench.shelve("P", mug=2)
    bench.open()
    bench.order("A", mug=2)
    [pick] = picks_in(bench.plan())
    bench.now_s = 120
    assert kinds(bench.confirm(pick, 0, at=80)) == ["stock.changed", "pod.return"]
    assert bench.stock()["P", None, "mug"] == 0


@pytest.mark.parametrize(
    ("future", "undoing"),
    [
        (("pod.blocked", {"pod": "P"}), ("pod.unblocked", {"pod": "P"})),
        (("station.closed", {"station": "ST"}), ("station.opened", {"station": "ST", "slots": 1})),
        (
            ("order.updated", {"order": "A", "lines": lines(urn=1)}),
            ("order.updated", {"order": "A", "lines": lines(mug=1)}),
        ),
    ],
)
def test_what_a_live_worker_hears_from_the_future_can_be_undone(bench, future, undoing):
    bench.restart(live=True)
    bench.shelve("P", mug=2)
    bench.open()
    bench.order("A", mug=1)
    bench.feed(event(future[0], "ahead", AHEAD_S, **future[1]) | {"source": "wms"})
    assert bench.outcomes[-1].leads_us == {"wms": [AHEAD_S * 10**6]}
    assert released(bench.send(undoing[0], at=1, **undoing[1]) + bench.plan()) == ["A"]


def test_an_order_created_again_is_rejected_also_when_a_late_worker_reads_it_all_at_once(bench):
    bench.restart(live=True)
    bench.now_s = 900
    said = bench.feed(
        event("order.created", "1", 1, order="A", lines=lines(mug=1)),
        event("order.cancelled", "2", 10, order="A"),
        event("order.created", "copy", 2, order="A", lines=lines(mug=1)),
        event("order.created", "again", 60, order="A", lines=lines(mug=1)),
    )
    [rejection] = data_of(said, "event.rejected")
    assert rejection["id"] == "again" and "has closed as cancelled" in rejection["reason"]


@pytest.mark.parametrize(("adjusted", "units"), [("02:10:00", 5), ("02:40:00", 1), ("02:10:00+02:00", 1)])
def test_when_clocks_go_back_the_reading_nearer_to_the_clock_holds(adjusted, units):
    stock = {"pod": "P", "sku": "mug"}
    log = [
        {"id": "1", "type": "stock.counted", "time": "2026-10-25T02:50:00", "data": stock | {"quantity": 1}},
        {"id": "2", "type": "stock.adjusted", "time": f"2026-10-25T{adjusted}", "data": stock | {"delta": 4}},
    ]
    with Bench() as bench:
        bench.worker = Worker(bench.store, bench.sink, bench.rules, Clock(), EventReader(ZoneInfo("Europe/Berlin")))
        bench.feed(*log)
        assert bench.stock() == {("P", None, "mug"): units}
