import pytest
import sqlalchemy as sa

from podwave.adapters.sql import schema
from podwave.adapters.sql.store import checkpoints, pruning
from podwave.adapters.sql.store.stores import SqlStore
from podwave.adapters.sql.views.export import Export
from tests.support.bench import START_S, Bench, data_of, event, lines, picks_in, released
from tests.support.commands import as_log, podwave

HOUR_S = 3_600


def sizes(database):
    with database.reading() as connection:
        return {
            name: connection.scalar(sa.select(sa.func.count()).select_from(table))
            for name, table in schema.metadata.tables.items()
        }


def prune(bench, keep_s=HOUR_S):
    pruner = pruning.Pruner(bench.database, keep_s)
    while pruner.prune_some((START_S + bench.now_s) * 10**6):
        pass


def test_day_after_day_neither_the_tables_nor_memory_grow(database, monkeypatch):
    monkeypatch.setattr(pruning, "_ROWS", 2)
    bench, seen = Bench(database, planner="fcfs"), []
    bench.open()
    bench.order("waits all along", urn=1)
    for day in range(4):
        bench.shelve("P", mug=9)
        for number in range(5):
            bench.order(f"{day}-{number}", mug=1)
            bench.plan()
            bench.pick_all()
        bench.send("stock.unblocked", block=f"B{day}")
        checkpoints.take_due(database, 0)
        bench.wait(24 * HOUR_S)
        prune(bench)
        parts = [vars(part) for part in vars(bench.warehouse).values() if hasattr(part, "__dict__")]
        in_memory = [len(index) for part in parts for index in part.values() if isinstance(index, dict | list)]
        seen.append((sizes(database), in_memory))
    assert seen[0] == seen[-1]
    assert (seen[0][0]["orders"], seen[0][0]["picks"]) == (1, 0)
    bench.shelve("P", urn=1)
    assert released(bench.plan()) == ["waits all along"]


def test_repeats_are_known_for_as_long_as_they_are_kept_and_unsent_messages_stay(database):
    bench, adjustment = Bench(database), event("stock.adjusted", "a", pod="P", sku="mug", delta=1)
    bench.feed(adjustment, b"{")
    checkpoints.take_due(database, 0)
    bench.wait(HOUR_S)
    prune(bench)
    bench.feed(adjustment)
    assert bench.stock() == {("P", None, "mug"): 1}

    bench.wait(2 * HOUR_S)
    with database.writing() as connection:
        connection.execute(sa.update(schema.outbox_cursors).values(sent_serial=0))
    unsent = sizes(database)["outbox"]
    prune(bench)
    assert (sizes(database)["outbox"], sizes(database)["dead_letters"]) == (unsent, 1)
    bench.feed(adjustment)
    assert bench.stock() == {("P", None, "mug"): 2}


def test_a_worker_that_slept_through_a_pruning_forgets_what_closed_meanwhile(database):
    bench = Bench(database)
    bench.order("A", mug=1)
    sleeper = SqlStore(database)
    sleeper.load()
    bench.send("order.cancelled", order="A")
    bench.wait(2 * HOUR_S)
    prune(bench)
    with sleeper.step() as transaction:
        assert transaction.open("default").orders.get("A") is None


def test_a_replay_prunes_by_the_logs_clock_and_the_export_says_so(url):
    log = as_log([event("worker.ping", "old"), event("worker.ping", "new", at=2 * HOUR_S)])
    podwave("replay", "-", "--database", url, "--keep", "1h", stdin=log)
    done = podwave("export", "--database", url)
    assert b'"old"' not in done.stdout
    assert b'"new"' in done.stdout
    assert b"starts from the checkpoint" in done.stderr


def test_an_emptied_bin_leaves_memory_at_once_and_the_table_with_its_history(database):
    bench = Bench(database)
    bench.shelve("P", mug=3)
    bench.send("stock.counted", at=10, pod="P", sku="mug", quantity=0)
    stockroom = bench.warehouse.stock
    assert not (stockroom._shelves or stockroom._holders or stockroom._emptied)
    bench.send("stock.adjusted", at=5, pod="P", sku="mug", delta=2)
    prune(bench)
    assert bench.stock() == {("P", None, "mug"): 0}
    bench.wait(2 * HOUR_S)
    prune(bench)
    assert bench.stock() == {}


def test_a_journal_that_no_checkpoint_covers_is_not_pruned(database):
    bench = Bench(database)
    bench.shelve("P", mug=1)
    bench.wait(2 * HOUR_S)
    prune(bench)
    with database.reading() as connection:
        assert Export(connection, None, None).is_whole


def test_an_open_order_keeps_its_picks(database):
    bench = Bench(database)
    bench.send("stock.counted", pod="P", sku="mug", lot="L", quantity=9)
    bench.shelve("P", jug=9)
    bench.open()
    bench.order("A", mug=2, jug=1)
    bench.confirm(next(pick for pick in picks_in(bench.plan()) if pick["sku"] == "mug"))
    bench.wait(2 * HOUR_S)
    prune(bench)
    said = bench.send("order.updated", order="A", lines=lines(mug=1), after_release=True)
    assert data_of(said, "pick.stray")[0]["lot"] == "L"
    assert data_of(said, "order.closed")[0]["lots"] == [{"sku": "mug", "lot": "L", "quantity": 1}]


MUGS = {"pod": "P", "sku": "mug"}
FORGETTABLE = {  # what happens before the pruning, and what after it
    "an emptied bin": (
        [("stock.adjusted", MUGS | {"bin": "a", "delta": -9})],
        [("stock.adjusted", MUGS | {"bin": "a", "delta": 9})],
    ),
    "a closed order": (
        [("order.created", {"order": "last", "lines": lines(jug=1, cup=1)}), ("order.cancelled", {"order": "last"})],
        [],
    ),
    "a lifted block": ([("stock.unblocked", {"block": "B"})], [("stock.blocked", {"block": "B", "bin": "a", "at": 0})]),
    "an adjustment": (
        [("stock.adjusted", MUGS | {"bin": "a", "delta": 5})],
        [("stock.counted", MUGS | {"bin": "a", "quantity": 0, "at": 0})],
    ),
    "a finished visit": (
        [("visit.finished", {"visit": "V"})],
        [("visit.requested", {"visit": "V", "pod": "Q", "station": "ST"})],
    ),
}


@pytest.mark.parametrize("forgotten", FORGETTABLE)
def test_a_replay_forgets_what_pruning_did_and_decides_the_same(url, database, forgotten):
    bench, (before, after) = Bench(database), FORGETTABLE[forgotten]
    bench.open(refill="rolling")
    for name in "ab":
        bench.send("stock.counted", bin=name, quantity=9, **MUGS)
    for kind, data in before:
        bench.send(kind, at=60, **data)
    bench.wait(2 * HOUR_S)
    prune(bench)
    for kind, data in after:
        bench.send(kind, **data)
    bench.order("last", mug=1)
    assert picks_in(bench.plan())
    bench.pick_all()
    export = podwave("export", "--database", url).stdout
    assert b"podwave.pruned" in export
    assert b"are the same" in podwave("replay", "-", "--check", stdin=export).stderr
