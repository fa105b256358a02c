"""A day that the release of schema 0015 began opens whole, and the present planner finishes it."""

from collections import Counter

import pytest

from podwave.adapters.sql.database import Database
from podwave.adapters.sql.migrate import migrate
from tests.support.bench import START_S, Bench, data_of
from tests.support.commands import documents, podwave
from tests.support.releases import restore, rows, unpacked

OPEN_PICKS = "SELECT warehouse, pick, quantity FROM picks WHERE closed_us IS NULL ORDER BY serial"
OPEN_PUTS = "SELECT warehouse, put, quantity FROM puts WHERE closed_us IS NULL ORDER BY serial"
WORK = {
    "orders": "order_id, status, priority, due_us, needs, partial, station, slot",
    "order_lines": "order_id, sku, quantity, picked",
    "stock": "pod, bin, sku, quantity",
    "moves": "move, pod, station, status, arrived_us",
    "picks": "pick, move, order_id, pod, bin, sku, quantity, status, picked",
    "stations": "station, is_open, slots, pods, refill, offers, pick_us",
    "receipts": "receipt, station, sku, quantity, stored, put",
    "puts": "put, move, receipt, bin, status",
    "journal": "serial, type, data",
}


@pytest.fixture
def old(empty_url):
    with Database(restore("0015", empty_url)) as database:
        yield database


def test_the_work_and_the_journal_stay_whole(old):
    def work():
        return {table: Counter(rows(old, f"SELECT warehouse, {names} FROM {table}")) for table, names in WORK.items()}

    before = work()
    assert all(before.values())
    migrate(old)
    assert work() == before


def test_the_day_is_finished_and_replays_from_the_upgrade(old, empty_url):
    open_orders = rows(old, "SELECT warehouse, order_id FROM orders WHERE closed_us IS NULL")
    [(now_us,)] = rows(old, "SELECT max(clock_us) FROM journal")
    migrate(old)
    with Bench(old) as bench:
        bench.now_s = start_s = now_us // 10**6 - START_S + 60
        bench.restart(live=True)
        for _ in range(150):
            for warehouse, put, quantity in (puts := rows(old, OPEN_PUTS))[:1]:
                bench.send("put.confirmed", warehouse=warehouse, put=put, quantity=quantity)
            for warehouse, pick, quantity in (picks := rows(old, OPEN_PICKS))[:1]:
                bench.send("pick.confirmed", warehouse=warehouse, pick=pick, quantity=quantity)
            bench.wait(1 if picks or puts else 120)
    closed = [(m["warehouse"], m["data"]["order"], m["data"]["outcome"]) for m in bench.said if "outcome" in m["data"]]
    assert sorted(closed) == sorted((warehouse, order, "picked") for warehouse, order in open_orders)
    assert not rows(old, "SELECT receipt FROM receipts WHERE closed_us IS NULL")
    assert not data_of(bench.said, "event.rejected") + data_of(bench.said, "pick.stray")
    export = podwave("export", "--database", empty_url, "--from", START_S + start_s).stdout
    replayed = documents(podwave("replay", "-", "--check", stdin=export).stdout)
    assert {message["id"] for message in bench.said} <= {message["id"] for message in replayed}


def test_an_export_that_starts_from_a_checkpoint_is_read():
    """Another release may plan otherwise, and then the floor's answers may not fit. All else is accepted."""
    log = unpacked("0015", "export.jsonl")
    entries, said = documents(log), documents(podwave("replay", "-", stdin=log).stdout)
    rejected = {entries[int(data["position"].split()[1]) - 1]["type"] for data in data_of(said, "event.rejected")}
    assert rejected <= {"pick.confirmed", "put.confirmed", "pod.arrived"}
    assert {message["warehouse"] for message in said if message["type"] == "order.closed"} == {"leeds", "york"}
