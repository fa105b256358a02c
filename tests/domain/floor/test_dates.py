"""In doubt, goods are as old as they may be."""

from itertools import permutations

import pytest

from podwave.adapters.sql.store.pruning import Pruner
from podwave.adapters.sql.views import listings
from tests.support.bench import START_S, Bench, data_of, event, kinds, picks_in, released

PAST, SOON, LATER = "2026-02-01", "2026-05-01", "2026-09-01"


def count(quantity, expires=None, pod="P1", lot="L1"):
    return "stock.counted", {"pod": pod, "sku": "milk", "lot": lot, "quantity": quantity, "expires": expires}


def adjust(delta, expires=None, pod="P1", lot="L1"):
    return "stock.adjusted", {"pod": pod, "sku": "milk", "lot": lot, "delta": delta, "expires": expires}


def date(expires):
    return "lot.dated", {"sku": "milk", "lot": "L1", "expires": expires}


def dates(bench):
    with bench.database.reading() as connection:
        rows = [row for row in listings.stock_rows(connection) if row["quantity"]]
    return {row["pod"]: row.get("expires", "")[:10] or None for row in rows}


STORIES = {
    "a lot is moved": ([count(5, PAST), adjust(-5), adjust(5, pod="P2")], {"P2": PAST}),
    "the date comes after the goods": ([count(1, pod="P2"), count(1, SOON)], {"P1": SOON, "P2": SOON}),
    "the earliest of two is taken": (
        [count(1, LATER), count(1, SOON, "P2"), count(1, pod="P3")],
        {"P1": LATER, "P2": SOON, "P3": SOON},
    ),
    "fresh goods on old ones": ([count(5, PAST, lot=None), adjust(1, LATER, lot=None)], {"P1": PAST}),
    "old goods on fresh ones": ([count(5, LATER, lot=None), adjust(1, PAST, lot=None)], {"P1": PAST}),
    "fresh goods on ones that have their lot's date": (
        [count(1, PAST), count(1, pod="P2"), adjust(1, LATER, "P2")],
        {"P1": PAST, "P2": PAST},
    ),
    "an adjustment says never": ([count(5, PAST), adjust(1, "never")], {"P1": PAST}),
    "a count says never": ([count(5, PAST), count(5, "Never")], {"P1": None}),
    "a count corrects a date, also where it was passed on": (
        [count(5, PAST), count(1, pod="P2"), count(5, LATER), adjust(1, pod="P3")],
        {"P1": LATER, "P2": LATER, "P3": LATER},
    ),
    "an emptied bin without a lot": (
        [count(5, PAST, lot=None), adjust(-5, lot=None), adjust(4, lot=None)],
        {"P1": None},
    ),
    "an emptied bin with a lot": ([count(5, PAST), count(0), adjust(4)], {"P1": PAST}),
    "a lot is dated": (
        [count(5, PAST), count(5, SOON, "P2"), count(0), date(LATER), adjust(1), adjust(1, pod="P3")],
        {"P1": LATER, "P2": LATER, "P3": LATER},
    ),
    "a label outlasts its lot's date": ([date(PAST), count(5, LATER)], {"P1": PAST}),
    "a lot is dated never": ([count(5, PAST), date("never"), adjust(1, pod="P2")], {"P1": None, "P2": None}),
}


@pytest.mark.parametrize("seconds_apart", [0, 1])
@pytest.mark.parametrize("story", STORIES)
def test_dates_one_event_at_a_time_and_all_at_once(story, seconds_apart):
    steps, expected = STORIES[story]
    events = [event(kind, f"e{n}", n * seconds_apart, **data) for n, (kind, data) in enumerate(steps)]
    for polls in ([events], [[each] for each in events]):
        with Bench() as bench:
            for poll in polls:
                bench.feed(*poll)
                bench.restart()
            assert dates(bench) == expected


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([count(5, LATER), adjust(1, LATER), adjust(-1, PAST)], PAST),
        ([count(5, PAST), adjust(1, PAST), count(5, LATER)], LATER),
        ([count(5, SOON), adjust(1), count(5)], SOON),
        ([count(5, PAST), date(SOON), date(LATER)], LATER),
        ([date(LATER), count(5), adjust(1, SOON)], SOON),
    ],
)
def test_the_order_of_arrival_does_not_matter(steps, expected):
    for arrivals in permutations(enumerate(steps)):
        with Bench() as bench:
            bench.feed(*(event(kind, f"e{at}", at, **data) for at, (kind, data) in arrivals))
            assert dates(bench) == {"P1": expected}, arrivals


def test_a_lot_is_still_known_once_its_bins_are_pruned(database):
    bench = Bench(database)
    for kind, data in (count(5, PAST), count(0)):
        bench.send(kind, **data)
    Pruner(database, 1).prune_some((START_S + 100) * 10**6)
    assert not bench.stock()
    bench.send(adjust(5)[0], at=100, **adjust(5, pod="P2")[1])
    assert dates(bench) == {"P2": PAST}


def test_dating_a_lot_calls_its_picks_off_and_frees_waiting_orders(bench):
    kind, data = count(5)
    bench.send(kind, **data)
    bench.open()
    assert picks_in(bench.order("A", milk=1) + bench.plan())
    assert kinds(bench.send("lot.dated", **date(PAST)[1])) == ["picks.cancel", "pod.return"]
    assert picks_in(bench.send("lot.dated", **date(LATER)[1]))
    bench.pick_all()
    assert released(bench.order("B", milk=1) + bench.plan()) == ["B"]


@pytest.mark.parametrize(
    ("expires", "cause"),
    [
        ("260310", "is 260310, which could be 2026-03-10, 2010-03-26, or days or seconds"),
        (260310, "2026-03-10"),
        ("031026", "2003-10-26, 2026-10-03, 2026-03-10"),
        ("10032026", "2026-03-10, 2026-10-03"),
        (2026069, "could be days or seconds"),
        (46091, "could be days or seconds"),
    ],
)
def test_a_date_with_several_readings_is_rejected(bench, expires, cause):
    kind, data = count(5, expires)
    assert cause in data_of(bench.send(kind, **data), "event.rejected")[0]["reason"]


@pytest.mark.parametrize("expires", [None, "9999-12-31", 0])
def test_a_lot_is_not_dated_by_a_placeholder(bench, expires):
    assert (
        "expires must be a date" in data_of(bench.send("lot.dated", **date(expires)[1]), "event.rejected")[0]["reason"]
    )
