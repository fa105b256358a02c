"""A long step is written in slices, and still commits whole or not at all."""

import time

import pytest
import sqlalchemy as sa

from podwave.adapters.errors import Unavailable
from podwave.adapters.sql import schema, transaction
from podwave.adapters.sql.database import Database
from podwave.domain import steps
from tests.support.bench import Bench, event, lines
from tests.support.servers import wait_until

on_postgres = pytest.mark.parametrize("empty_url", ["postgres"], indirect=True)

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
    apply = steps.apply

    def interrupted(warehouse, data, event_id, *times):
        if event_id == "last":
            action()
        apply(warehouse, data, event_id, *times)

    monkeypatch.setattr(steps, "apply", interrupted)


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
def test_a_slice_that_postgres_refuses_fails_its_step(database, sliced):
    with database.writing() as connection:
        connection.execute(sa.text("ALTER TABLE journal ADD CHECK (event_id <> '7')"))
    with pytest.raises(sa.exc.IntegrityError):
        Bench(database).feed(*EVENTS)
    assert not any(tables(database).values())


@on_postgres
def test_a_worker_that_freezes_between_slices_is_cut_off(url, sliced, monkeypatch):
    with Database(url, lease_s=0.2) as peer:
        monkeypatch.setattr(Database, "_renew_lease", lambda database: None)
        before_the_last_event(monkeypatch, lambda: wait_until(peer.end_frozen_writers, "the cut", 20))
        with Database(url) as frozen, pytest.raises(Unavailable):
            Bench(frozen).feed(*EVENTS)
        assert not any(tables(peer).values())


@on_postgres
def test_a_worker_that_is_busy_between_slices_keeps_its_lease(url, sliced, monkeypatch):
    with Database(url, lease_s=1) as database:
        before_the_last_event(monkeypatch, lambda: (time.sleep(2.5), database.end_frozen_writers()))
        assert Bench(database).feed(*EVENTS)[-1]["type"] == "worker.pong"
