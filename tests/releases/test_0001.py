"""What users stored with schema 0001 opens, whole."""

import json
from collections import Counter

import pytest

from podwave.adapters.sql.database import Database
from podwave.adapters.sql.migrate import migrate
from tests.support.bench import Bench, data_of, lines, released
from tests.support.commands import documents, failure, podwave
from tests.support.releases import RELEASES, journal_lines, restore, rows, unpacked

LATER_S = 500


@pytest.fixture
def old_url(empty_url):
    return restore("0001", empty_url)


@pytest.fixture
def migrated(old_url):
    with Database(old_url) as database:
        migrate(database)
        bench = Bench(database)
        bench.now_s = LATER_S
        bench.restart(live=True)
        yield bench


def test_the_old_schema_is_refused_until_it_is_migrated_and_the_journal_stays_whole(old_url):
    assert "older schema" in failure("export", "--database", old_url)
    podwave("migrate", "--database", old_url)
    export = podwave("export", "--database", old_url).stdout
    assert journal_lines(export) == journal_lines(unpacked("0001", "export.jsonl")) != []
    assert len(documents(podwave("dead-letters", "list", "--database", old_url).stdout)) == 1


def test_the_day_is_finished_after_the_migration(migrated):
    bench, units = migrated, "SELECT sum(quantity) FROM stock"
    [(before,)], taken = rows(bench.database, units), 0
    open_orders = rows(bench.database, "SELECT warehouse, order_id FROM orders WHERE closed_us IS NULL")
    assert len(open_orders) > 30 and len(rows(bench.database, "SELECT move FROM moves WHERE closed_us IS NULL")) > 10
    for _ in range(300):
        picks = rows(
            bench.database, "SELECT warehouse, pick, quantity FROM picks WHERE closed_us IS NULL ORDER BY serial"
        )
        for warehouse, pick, quantity in picks[:1]:
            bench.send("pick.confirmed", warehouse=warehouse, pick=pick, quantity=quantity)
            taken += quantity
        bench.wait(0 if picks else 60)
    closed = Counter((m["warehouse"], m["data"]["order"]) for m in bench.said if m["type"] == "order.closed")
    assert closed == Counter(map(tuple, open_orders))
    assert rows(bench.database, units) == [(before - taken,)]
    assert not data_of(bench.said, "event.rejected") + data_of(bench.said, "pick.stray")


def test_what_wrong_clocks_left_behind_is_healed(migrated):
    bench = migrated
    # Counted as 5 in the future; the pick of 2 and the adjustment of 1 that followed were ignored.
    assert rows(bench.database, "SELECT quantity FROM stock WHERE warehouse = 'hull' AND pod = 'P1'") == [(4,)]
    assert rows(bench.database, "SELECT due_us FROM orders WHERE order_id = 'no-due'") == [(None,)]
    bench.send("stock.counted", warehouse="hull", pod="P2", sku="jug", quantity=2)
    bench.send("order.updated", warehouse="hull", order="ahead", lines=lines(杯=1))
    bench.send("pod.unblocked", warehouse="hull", pod="P4")
    said = bench.send("station.opened", warehouse="hull", station="S2", slots=2)
    assert sorted(released(said + bench.send("planning.requested", warehouse="hull"))) == ["ahead", "no-due"]
    assert rows(bench.database, "SELECT quantity FROM stock WHERE warehouse = 'hull' AND pod = 'P2'") == [(2,)]
    assert "P4" in [move["pod"] for move in data_of(bench.said, "pod.move")]


def test_the_old_events_are_still_known_as_repeats(migrated):
    entries = documents(unpacked("0001", "export.jsonl"))[1:]
    events = [{name: value for name, value in entry.items() if name != "podwaveclock"} for entry in entries]
    events = [each for each in events if not each["type"].startswith("podwave.")]
    assert not data_of(migrated.feed(*events), "event.rejected")
    assert migrated.outcomes[-1].repeated == len(events)


def test_the_export_is_read():
    """Another release may plan otherwise, and then the floor's answers may not fit. All else is accepted."""
    log = unpacked("0001", "export.jsonl").splitlines()
    said = documents(podwave("replay", RELEASES / "0001/export.jsonl.gz").stdout)
    rejected = {
        json.loads(log[int(data["position"].split()[1]) - 1])["type"] for data in data_of(said, "event.rejected")
    }
    assert rejected <= {"pick.confirmed", "pod.arrived", "move.failed"}
    assert len(released(said)) > 50
