"""A long step is written in slices, and still commits whole or not at all."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from podwave.adapters.errors import Unavailable
from podwave.adapters.sql import lease, positions, schema
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.store import transaction
from podwave.domain import apply
from servers.processes import wait_until
from tests.support.bench import Bench, event, lines

on_postgres = pytest.mark.parametrize("dialect", ["postgres"])

EVENTS = [
    event("station.opened", "1", station="ST", slots=1),
    event("stock.adjusted", "2", 5, pod="P", sku="mug", delta=2),
    event("stock.counted", "3", 2, pod="P", sku="mug", quantity=4),
    event("order.created", "4", 6, order="A", lines=lines(mug=1)),
    event("planning.requested", "5", 7),
    event("pick.confirmed", "unknown", 8, pick="K9", quantity=1),
    event("pick.confirmed", "6", 8, pick="K1", quantity=1),
    event("stock.adjusted", "7", 9, "other", pod="P", sku="mug", delta=1),
    event("worker.ping", "last", 9),
]


@pytest.fixture
def sliced(monkeypatch):
    monkeypatch.setattr(transaction, "_EVENTS_PER_SLICE", 1)


def tables(database):
    with database.reading() as connection:
        return {name: set(connection.execute(sa.select(table))) for name, table in schema.metadata.tables.items()}


def before_the_last_event(monkeypatch, action):
    original = apply.apply

    def interrupted(warehouse, data, event_id, *times):
        if event_id == "last":
            action()
        original(warehouse, data, event_id, *times)

    monkeypatch.setattr(apply, "apply", interrupted)


def test_slices_leave_the_same_rows_as_one_write(database, bench, request):
    bench.feed(*EVENTS)
    request.getfixturevalue("sliced")
    assert Bench(database).feed(*EVENTS) == bench.said
    assert tables(database) == tables(bench.database)
    assert bench.stock() == {("P", None, "mug"): 1}


def test_slices_of_a_failed_step_are_undone(database, sliced, monkeypatch):
    bench = Bench(database)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        before_the_last_event(patch, lambda: 1 / 0)
        bench.feed(*EVENTS)
    assert not any(tables(database).values())
    assert bench.feed(*EVENTS)[-1]["type"] == "worker.pong"


@on_postgres
@pytest.mark.parametrize("renewed", [False, True])
def test_a_slice_that_postgres_refuses_fails_its_step_with_the_cause(database, sliced, monkeypatch, renewed):
    def renew_until_it_fails():
        wait_until(lambda: database._lease._renew() or database._lease._renewal_error, "the refusal")

    with database.writing() as connection:
        connection.execute(sa.text("ALTER TABLE journal ADD CHECK (event_id <> '7' OR pg_sleep(0.3) IS NULL)"))
    if renewed:
        before_the_last_event(monkeypatch, renew_until_it_fails)
    with pytest.raises(sa.exc.IntegrityError):
        Bench(database).feed(*EVENTS)
    assert not any(tables(database).values())


@on_postgres
def test_a_peer_gets_past_a_worker_that_freezes_between_slices(url, sliced, monkeypatch):
    with Database(url, lease_s=2) as frozen, Database(url, lease_s=2) as awake:
        peer = Bench(awake)
        peer.shelve("Q", cup=1)

        def freeze():
            frozen._lease.close()
            peer.shelve("Q", cup=2)

        before_the_last_event(monkeypatch, freeze)
        with pytest.raises(Unavailable):
            Bench(frozen).feed(*EVENTS)
        assert peer.stock() == {("Q", None, "cup"): 2}
        assert wait_until(awake.end_frozen_writers, "the count") == 1


@on_postgres
def test_a_worker_that_is_busy_between_slices_keeps_its_lease(url, sliced, monkeypatch):
    with Database(url, lease_s=2) as database:
        before_the_last_event(monkeypatch, lambda: time.sleep(3))
        assert Bench(database).feed(*EVENTS)[-1]["type"] == "worker.pong"


@on_postgres
def test_a_second_thread_that_writes_does_not_cost_the_first_its_lease(url):
    def append(letter, meanwhile=bool):
        with database.writing() as connection:
            connection.execute(sa.update(schema.topics).values(topic_id=schema.topics.c.topic_id + letter))
            return meanwhile()

    def start_another_and_stay_busy():
        second = pool.submit(append, "b")
        time.sleep(3)
        return second

    with Database(url, lease_s=2) as database, ThreadPoolExecutor(1) as pool:
        positions.register(database, {}, {"topic": ""})
        append("a", start_another_and_stay_busy).result()
        assert positions.read(database).topic_ids == {"topic": "ab"}


@on_postgres
def test_nothing_is_sent_if_a_renewal_fails_just_before_the_commit(database, monkeypatch):
    write = transaction.SqlTransaction.write

    def write_and_fail_to_renew(own):
        write(own)
        monkeypatch.setattr(lease, "_RENEW", "SELECT pg_cancel_backend(pg_backend_pid()), pg_sleep(1)")
        database._lease._renew()

    bench = Bench(database)
    monkeypatch.setattr(transaction.SqlTransaction, "write", write_and_fail_to_renew)
    with pytest.raises(Unavailable, match="cancel"):
        bench.feed(*EVENTS)
    assert not bench.sink.bodies and not any(tables(database).values())
