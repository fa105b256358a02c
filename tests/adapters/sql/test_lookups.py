"""A step's cost must not follow the warehouse's size, even while Postgres has no statistics for it."""

from contextlib import contextmanager

import pytest
import sqlalchemy as sa

from podwave.adapters.sql import schema
from podwave.adapters.sql.store.pruning import Pruner
from podwave.domain.contract.times import to_us
from tests.support.bench import START_S, Bench, event, lines

ORDERS = 6_000  # Postgres rightly scans a table of under about 50 pages
ROWS_READ = sa.text(
    "SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class WHERE relnamespace = 'public'::regnamespace"
)

pytestmark = pytest.mark.parametrize("dialect", ["postgres"])


def history(warehouse, numbers):
    """Every second order is closed, and every bin has been adjusted."""
    for n in numbers:
        yield event("order.created", f"o{n}", 10, warehouse, order=f"O{n}", lines=lines(mug=1))
        yield event("stock.adjusted", f"s{n}", 10, warehouse, pod=f"P{n}", sku="mug", delta=1)
        if n % 2:
            yield event("stock.counted", f"e{n}", 10, warehouse, pod=f"P{n}", sku="cup", quantity=0)
            yield event("order.cancelled", f"c{n}", 10, warehouse, order=f"O{n}")


@pytest.fixture(params=["no statistics", "statistics of another warehouse"])
def crowded(request, database):
    bench = Bench(database)
    with database.writing() as connection:
        for table in schema.metadata.tables:
            connection.execute(sa.text(f"ALTER TABLE {table} SET (autovacuum_enabled = false)"))
    if request.param != "no statistics":
        bench.feed(*history("older", range(500)))
        with database.writing() as connection:
            connection.execute(sa.text("ANALYZE"))
    bench.feed(*history("default", range(ORDERS)))
    return bench


def count_reads(database, monkeypatch):
    counts = []

    def counting(transaction):
        @contextmanager
        def counted(**settings):
            with transaction(**settings) as connection:
                before = connection.scalar(ROWS_READ)
                yield connection
                counts.append(connection.scalar(ROWS_READ) - before)

        return counted

    for name in ("reading", "writing"):
        monkeypatch.setattr(database, name, counting(getattr(database, name)))
    return counts


def test_a_step_reads_few_rows_and_a_start_or_pruning_reads_each_only_a_few_times(crowded, monkeypatch):
    counts = count_reads(crowded.database, monkeypatch)
    other = Bench(crowded.database)
    assert ORDERS < sum(counts) < 20 * ORDERS

    counts.clear()
    crowded.feed(
        *history("default", range(ORDERS - 5, ORDERS + 5)),
        event("order.cancelled", "again", 10, order="O1"),
        event("stock.counted", "late", 5, pod="P1", sku="mug", quantity=1),
    )
    other.feed(event("worker.ping", "catch up", 10))
    assert other.warehouse.stock.usable("mug") == ORDERS + 6
    assert sum(counts) < 200

    for now_s, most_rows in ((START_S, 4 * ORDERS), (START_S + 100, 20 * ORDERS)):  # too early, and then in time
        counts.clear()
        pruner = Pruner(crowded.database, 1)
        while pruner.prune_some(to_us(now_s)):
            pass
        assert ORDERS < max(counts) < most_rows
