"""A live day of schema 0006 opens whole, and can be finished. How it is planned from there on is left open."""

import json
from collections import Counter, defaultdict

import pytest
import sqlalchemy as sa

from podwave.adapters.sql.bridge_store import BridgeStore
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.migrate import migrate
from tests.support.bench import START_S, Bench, data_of, picks_in
from tests.support.commands import documents, podwave
from tests.support.releases import journal_lines, restore, rows, unpacked

UNSENT = "SELECT body FROM outbox JOIN outbox_cursors USING (warehouse) WHERE serial > sent_serial ORDER BY serial"
OPEN_PICKS = "SELECT warehouse, pick, quantity FROM picks WHERE closed_us IS NULL ORDER BY serial"
OPEN_MOVES = "SELECT warehouse, move, visit FROM moves WHERE closed_us IS NULL"
WORK = {
    "orders": "order_id, status, priority, due_us, not_before_us, station, slot",
    "order_lines": "order_id, sku, quantity, picked",
    "moves": "move, pod, station, status, arrived_us, visit",
    "picks": "pick, move, order_id, pod, bin, sku, lot, quantity, status, picked",
    "blocks": "block, is_active, sku, lot, pod, bin",
    "visits": "visit, pod, station, closed_us",
    "stations": "station, is_open, slots, pods, refill, x_mm, y_mm",
    "places": "place, is_open, x_mm, y_mm",
    "positions": "pod, place, is_bound",
    "dead_letters": "letter_id, reason, value",
}


@pytest.fixture
def old(empty_url):
    with Database(restore("0006", empty_url)) as database:
        yield database


def printed(database, name):
    """What the release printed for this database."""
    return unpacked("0006", f"{'postgres' if database.is_postgres else 'sqlite'}-{name}")


def upgraded(database):
    """A live worker, a minute after the old one died."""
    [(now_us,)] = rows(database, "SELECT max(clock_us) FROM journal")
    migrate(database)
    bench = Bench(database)
    bench.now_s = now_us // 10**6 - START_S + 60
    bench.restart(live=True)
    return bench


def test_the_work_and_the_journal_stay_whole(old, empty_url):
    def work():
        return {table: Counter(rows(old, f"SELECT warehouse, {names} FROM {table}")) for table, names in WORK.items()}

    before = work()
    assert all(before.values())
    old.engine.dispose()  # an open connection to SQLite could be a worker's
    podwave("migrate", "--database", empty_url)
    assert work() == before
    export = podwave("export", "--database", empty_url).stdout
    assert journal_lines(export) == journal_lines(printed(old, "export.jsonl")) != []
    assert len(documents(podwave("dead-letters", "list", "--database", empty_url).stdout)) == 2


def test_every_bin_keeps_its_stock_and_every_lot_a_date_that_it_had(old, empty_url):
    migrate(old)
    before, after = documents(printed(old, "stock.jsonl")), documents(podwave("stock", "--database", empty_url).stdout)
    dates = defaultdict(set)
    for row in before:
        dates[row["sku"], row.get("lot")].add(row.get("expires"))
    for was, now in zip(before, after, strict=True):
        assert now.get("expires") in dates[was["sku"], was.get("lot")]
        if "expires" in was:
            assert now["expires"] <= was["expires"]
        assert all(now[name] == value for name, value in was.items() if name != "expires")


def test_a_lot_that_is_moved_after_the_upgrade_keeps_its_date(old):
    lots = "SELECT warehouse, sku, lot, min(expires_us) FROM stock WHERE lot <> '' {} GROUP BY warehouse, sku, lot"
    before = sorted(rows(old, lots.format("")))
    with upgraded(old) as bench:
        for warehouse, sku, lot, _ in before:
            bench.send("stock.adjusted", warehouse=warehouse, pod="new", sku=sku, lot=lot, delta=1)
    assert any(expires_us for *_, expires_us in before)
    assert sorted(rows(old, lots.format("AND pod = 'new'"))) == before


def test_a_recall_finds_goods_that_were_picked_before_the_upgrade(old):
    """The stored day has no such pick, so an open one is given the row that its confirmation would have left."""
    open_picks = "SELECT warehouse, pick, order_id, lot, quantity FROM picks WHERE status = 'open' AND lot <> ''"
    warehouse, pick, order, lot, units = min(rows(old, open_picks))
    confirm = (
        "UPDATE picks SET status = 'confirmed', picked = quantity, closed_us = 1 WHERE warehouse = :w AND pick = :p"
    )
    with old.writing() as connection:
        connection.execute(sa.text(confirm), {"w": warehouse, "p": pick})
    with upgraded(old) as bench:
        [notice] = data_of(bench.send("stock.blocked", warehouse=warehouse, block="late", lot=lot), "order.affected")
    assert (notice["order"], notice["lot"], notice["quantity"]) == (order, lot, units)


def test_what_was_unsent_goes_first_and_once(old):
    unsent = [json.loads(body) for (body,) in rows(old, UNSENT)]
    with upgraded(old) as bench:
        assert unsent and bench.feed()[: len(unsent)] == unsent
        assert len({message["id"] for message in bench.said}) == len(bench.said)
        assert not rows(old, UNSENT)


def test_the_day_is_finished(old):
    units = "SELECT sum(quantity) FROM stock"
    [(before,)], taken = rows(old, units), 0
    open_orders = rows(old, "SELECT warehouse, order_id, status FROM orders WHERE closed_us IS NULL")
    assert {status for *_, status in open_orders} == {"pending", "released"} and rows(old, OPEN_PICKS)
    with upgraded(old) as bench:
        start = len(bench.feed())
        bench.send("stock.adjusted", warehouse="york", pod="P7", bin="b", sku="tea", delta=2)
        for _ in range(150):
            for warehouse, move, visit in rows(old, OPEN_MOVES):
                if visit:
                    bench.send("pod.arrived", warehouse=warehouse, move=move)
                    bench.send("visit.finished", warehouse=warehouse, visit=visit)
            for warehouse, pick, quantity in (picks := rows(old, OPEN_PICKS))[:1]:
                bench.send("pick.confirmed", warehouse=warehouse, pick=pick, quantity=quantity)
                taken += quantity
            bench.wait(0 if picks else 120)
        said = bench.said[start:]
    closed = Counter((m["warehouse"], m["data"]["order"], m["data"]["outcome"]) for m in said if "outcome" in m["data"])
    assert closed == Counter((warehouse, order, "picked") for warehouse, order, _ in open_orders)
    assert rows(old, units) == [(before + 2 - taken,)]
    assert not rows(old, OPEN_MOVES) + rows(old, "SELECT visit FROM visits WHERE closed_us IS NULL")
    assert "count-2" in [move.get("visit") for move in data_of(said, "pod.move")]
    assert not data_of(said, "event.rejected") + data_of(said, "pick.stray")
    assert not {pick.get("lot") for pick in picks_in(said)} & {"L0", "L3"}  # expired, and recalled
    assert not rows(old, "SELECT pick FROM picks WHERE warehouse = 'york' AND (pod = 'P8' OR (pod, bin) = ('P5', 'a'))")


def test_what_follows_the_upgrade_replays_from_its_checkpoint(old, empty_url):
    with upgraded(old) as bench:
        bench.feed()
        start_s, start = START_S + bench.now_s, len(bench.said)
        for warehouse, pick, quantity in rows(old, OPEN_PICKS):
            bench.send("pick.confirmed", warehouse=warehouse, pick=pick, quantity=quantity)
        said = bench.said[start:]
    assert sorted(rows(old, "SELECT warehouse FROM checkpoints")) == [("leeds",), ("york",)]
    export = podwave("export", "--database", empty_url, "--from", start_s).stdout
    again = documents(podwave("replay", "-", "--check", stdin=export).stdout)
    assert b"order.created" not in export and said and all(message in again for message in said)


def test_the_old_events_are_still_known_as_repeats(old):
    entries = documents(printed(old, "export.jsonl"))[1:]
    events = [{name: value for name, value in entry.items() if name != "podwaveclock"} for entry in entries]
    events = [each for each in events if each["source"] != "podwave/worker"]
    with upgraded(old) as bench:
        assert not data_of(bench.feed(*events), "event.rejected")
        assert bench.outcomes[-1].repeated == len(events) > 100


def test_the_bridge_knows_its_jobs_and_what_it_had_to_say(old):
    jobs = rows(old, "SELECT pod, job, leg_number, action, target, robot, move, is_aboard FROM bridge_pods")
    unsent = [body.encode() for (body,) in rows(old, "SELECT body FROM bridge_outbox")]
    taken = [message_id for (message_id,) in rows(old, "SELECT message_id FROM bridge_commands")]
    assert {"hold", "drop", "lift"} <= {job.action for job in jobs if job.job} and unsent and taken
    migrate(old)
    store = BridgeStore(old, "leeds")
    assert {job.pod for job in jobs if job.job} <= set(store.state.active)
    for job in jobs:
        assert tuple(getattr(store.state.loads[job.pod], name) for name in job._fields) == job
    assert store.unsent == unsent and store.taken(taken) == set(taken)


def test_the_export_is_read():
    """Another release may plan otherwise, and then the floor's answers may not fit. All else is accepted."""
    log = unpacked("0006", "postgres-export.jsonl")
    entries, said = documents(log), documents(podwave("replay", "-", stdin=log).stdout)
    rejected = {entries[int(data["position"].split()[1]) - 1]["type"] for data in data_of(said, "event.rejected")}
    assert rejected <= {"pick.confirmed", "pod.arrived"}
    assert {message["warehouse"] for message in said if message["type"] == "pod.move"} == {"leeds", "york"}
