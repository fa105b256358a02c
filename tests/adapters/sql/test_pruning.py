import sqlalchemy as sa

from podwave.adapters.sql import schema
from podwave.adapters.sql.store import pruning
from podwave.adapters.sql.store.cache import SqlStore
from podwave.adapters.sql.views.export import Export
from tests.support.bench import START_S, Bench, event, released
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
        bench.wait(24 * HOUR_S)
        prune(bench)
        parts = [vars(part) for part in vars(bench.warehouse).values() if hasattr(part, "__dict__")]
        in_memory = [len(index) for part in parts for index in part.values() if isinstance(index, dict | list)]
        seen.append((sizes(database), in_memory))
    assert seen[0] == seen[-1]
    assert (seen[0][0]["orders"], seen[0][0]["picks"]) == (1, 0)
    with database.reading() as connection:
        assert not Export(connection, None, None).is_whole
    bench.shelve("P", urn=1)
    assert released(bench.plan()) == ["waits all along"]


def test_repeats_are_known_for_as_long_as_they_are_kept_and_unsent_messages_stay(database):
    bench, adjustment = Bench(database), event("stock.adjusted", "a", pod="P", sku="mug", delta=1)
    bench.feed(adjustment, b"{")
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
    assert b'"old"' not in done.stdout and b'"new"' in done.stdout and b"pruned" in done.stderr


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
