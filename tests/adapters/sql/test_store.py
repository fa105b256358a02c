import json
import random
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from podwave.adapters.errors import PodwaveError
from podwave.adapters.ports import Delivery, Partition, Poll
from podwave.adapters.sql import positions, schema
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.migrate import migrate
from podwave.adapters.sql.store import loading
from podwave.adapters.sql.store.transaction import SqlTransaction
from tests.support.bench import Bench, data_of, event, kinds


def rows(database, query):
    with database.reading() as connection:
        return connection.execute(sa.text(query)).all()


def test_the_migrated_schema_is_the_declared_one(database):
    migrate(database)
    database.require_schema()
    with database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []


def test_a_newer_schema_is_refused(database):
    with database.writing() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    for attempt in (database.require_schema, lambda: migrate(database)):
        with pytest.raises(PodwaveError, match="newer podwave"):
            attempt()


def test_a_step_writes_only_the_rows_that_it_changed(database):
    bench = Bench(database)
    bench.shelve("P", mug=1, cup=1, jug=1)
    bench.send("stock.adjusted", pod="P", sku="cup", delta=1)
    assert rows(database, "SELECT sku, version FROM stock ORDER BY place") == [("mug", 1), ("cup", 4), ("jug", 3)]


def test_the_longest_and_oddest_ids_are_stored_as_text(database):
    rng = random.Random(1)
    pod, sku, bin_name, order, name = (
        "".join(chr(rng.randrange(0x20000, 0x2A000)) for _ in range(256)) for _ in "12345"
    )
    station = "'); DROP TABLE stock; -- %s \\ \" :rows"
    bench = Bench(database)
    bench.send("stock.counted", warehouse=name, pod=pod, sku=sku, bin=bin_name, quantity=1)
    bench.send("station.opened", warehouse=name, station=station, slots=1)
    bench.send("order.created", warehouse=name, order=order, lines=[{"sku": sku, "quantity": 1}])
    bench.restart()
    [move] = data_of(bench.send("planning.requested", warehouse=name), "pod.move")
    assert (move["pod"], move["station"], move["picks"][0]["bin"]) == (pod, station, bin_name)


@pytest.mark.parametrize("kind", ["stock.counted", "bin.opened"])
def test_ids_that_no_index_could_hold_together_are_rejected(database, kind):
    rng = random.Random(1)
    name, pod, third = ("".join(chr(rng.randrange(0x20000, 0x2A000)) for _ in range(256)) for _ in "123")

    def send(third):
        own = {"bin": third} if kind == "bin.opened" else {"sku": pod, "lot": third, "quantity": 1}
        return kinds(bench.send(kind, warehouse=name, pod=pod, **own))

    bench = Bench(database)
    assert send(third) == ["event.rejected"]
    assert send(third[:150]) == []


def test_a_dead_letter_keeps_its_bytes(database):
    assert kinds(Bench(database).feed(b"\0\xff{")) == ["event.rejected"]
    assert rows(database, "SELECT value, position FROM dead_letters") == [(b"\0\xff{", "line 1")]


def test_a_step_that_fails_leaves_nothing_in_the_database_or_in_memory(database, monkeypatch):
    bench = Bench(database)
    bench.shelve("P", mug=1)
    adjustment = event("stock.adjusted", "a", pod="P", sku="mug", delta=2)
    write = SqlTransaction.write
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(SqlTransaction, "write", lambda self: (write(self), 1 / 0))
        bench.feed(adjustment)
    assert bench.stock() == {("P", None, "mug"): 1}
    bench.feed(adjustment)
    assert bench.stock() == {("P", None, "mug"): 3}


def test_what_was_committed_but_not_sent_goes_out_first_after_a_restart(database, monkeypatch):
    bench = Bench(database)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(bench.sink, "send", lambda messages: 1 / 0)
        bench.feed(*(event("worker.ping", str(number)) for number in range(450)))
    bench.restart()
    assert [data["ping"] for data in data_of(bench.feed(), "worker.pong")] == [str(number) for number in range(450)]


def test_racing_workers_apply_each_record_once_and_never_reload(database, url, monkeypatch):
    partition, side_by_side = Partition("t", 0), threading.Barrier(3, timeout=120)
    positions.register(database, {partition: 0}, {})
    values = [json.dumps(event("stock.adjusted", str(n), pod="P", sku="mug", delta=1)).encode() for n in range(60)]

    def work(bench):
        try:
            for offset, value in enumerate([*values, b"broken"]):
                side_by_side.wait()  # or one worker could run ahead, and leave the others nothing to race for
                bench.worker.step(Poll([Delivery(value, offset, partition)]))
        except threading.BrokenBarrierError:
            return False
        except Exception:
            side_by_side.abort()
            raise
        return True

    with ExitStack() as stack, ThreadPoolExecutor(3) as pool:
        benches = [Bench(stack.enter_context(Database(url))) for _ in range(3)]
        for number, bench in enumerate(benches):
            bench.feed(event("worker.ping", f"p{number}"))
        monkeypatch.delattr(loading, "load")
        assert list(pool.map(work, benches)) == [True] * 3
    assert rows(database, "SELECT quantity FROM stock") == [(60,)]
    assert sum(outcome.repeated for bench in benches for outcome in bench.outcomes) == 0
    assert sum(b"event.rejected" in body for bench in benches for body in bench.sink.bodies) == 1
    assert rows(database, "SELECT next_offset FROM offsets") == [(61,)]
