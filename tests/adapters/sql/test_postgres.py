"""Postgres as other people set it up."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import psycopg
import pytest
import sqlalchemy as sa

from podwave.adapters import secrets
from podwave.adapters.errors import Unavailable
from podwave.adapters.ports import Delivery, Partition
from podwave.adapters.sql import positions
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.migrate import migrate
from podwave.adapters.sql.store.stores import SqlStore
from servers.postgres import LocalPostgres, new_database
from servers.processes import wait_until
from tests.support.bench import Bench, data_of, event, lines
from tests.support.commands import failure, podwave


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_a_database_that_cannot_hold_all_text_is_refused_in_one_line(postgres, encoding):
    with new_database(postgres, options=f"TEMPLATE template0 ENCODING '{encoding}' LOCALE 'C'") as url:
        assert f"has the encoding {encoding}" in failure("migrate", "--database", url)
        assert f"has the encoding {encoding}" in podwave("check", "--database", url, status=1).stdout.decode()


def test_a_url_may_name_several_hosts(postgres):
    with new_database(postgres) as url, socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        several = url.replace("@", f"@127.0.0.1:{dead.getsockname()[1]},")
        assert b"is at schema" in podwave("migrate", "--database", several).stderr


def test_check_tries_the_right_to_delete_when_history_is_pruned(postgres):
    with new_database(postgres) as url, psycopg.connect(url, autocommit=True) as owner:
        podwave("migrate", "--database", url)
        role = sa.make_url(url).database
        owner.execute(f"CREATE ROLE {role} LOGIN PASSWORD 'own'")
        owner.execute(f"GRANT SELECT, INSERT, UPDATE ON ALL TABLES IN SCHEMA public TO {role}")
        limited = "--database", sa.make_url(url).set(username=role, password="own").render_as_string(False)
        assert b"and writable" in podwave("check", *limited, status=1).stdout
        assert b"--keep needs the right to delete" in podwave("check", *limited, "--keep", "1d", status=1).stdout
        owner.execute(f"DROP OWNED BY {role}; DROP ROLE {role}")


def test_check_names_the_logins_whose_frozen_workers_it_could_not_free(postgres):
    with new_database(postgres) as url, psycopg.connect(url, autocommit=True) as owner:
        podwave("migrate", "--database", url)
        one, other = (f"{sa.make_url(url).database}_{letter}" for letter in "ab")
        owner.execute(f"CREATE ROLE {one} LOGIN PASSWORD 'own'; CREATE ROLE {other} LOGIN")
        owner.execute(f"GRANT ALL ON ALL TABLES IN SCHEMA public TO {one}, {other}")
        limited = "--database", sa.make_url(url).set(username=one, password="own").render_as_string(False)
        assert f"logs in as {other} would keep its locks" in podwave("check", *limited, status=1).stdout.decode()
        owner.execute(f"GRANT pg_signal_backend, pg_read_all_stats TO {one}")
        assert b"would keep its locks" not in podwave("check", *limited, status=1).stdout
        owner.execute(f"DROP OWNED BY {one}, {other}; DROP ROLE {one}, {other}")


def test_offsets_are_locked_in_one_order_under_any_collation(postgres):
    """Python puts B before a, and this database puts a first."""
    partitions = [Partition("a", 0), Partition("B", 0)]
    english = "TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en'"
    with (
        new_database(postgres, options=english) as url,
        Database(url) as one,
        Database(url) as other,
        ThreadPoolExecutor(2) as pool,
        psycopg.connect(url) as holder,
    ):
        migrate(one)
        positions.register(one, dict.fromkeys(partitions, 0), {})

        def claim():
            with SqlStore(one).step() as transaction:
                return transaction.take_offsets([Delivery(b"", 0, partition) for partition in partitions])

        def count_waiting():
            return holder.execute("SELECT count(*) FROM pg_locks WHERE NOT granted").fetchone()[0]

        holder.execute("SELECT FROM offsets WHERE topic = 'a' FOR UPDATE")
        claimed = pool.submit(claim)
        wait_until(lambda: count_waiting() >= 1, "the claim to wait")
        advanced = pool.submit(positions.advance, other, dict.fromkeys(partitions, 5))
        wait_until(lambda: count_waiting() >= 2, "both to wait")
        holder.commit()
        advanced.result()
        assert claimed.result() == dict.fromkeys(partitions, 0)
        assert positions.read(one).offsets == dict.fromkeys(partitions, 5)


def test_a_step_for_one_event_takes_four_round_trips(postgres, tmp_path):
    with new_database(postgres) as url, Database(url) as database:
        migrate(database)
        bench = Bench(database)
        for quantity in (1, 2):
            bench.shelve("P", mug=quantity)
        with database.reading() as connection:
            assert connection.scalar(sa.text("SELECT count(*) FROM pg_prepared_statements"))
            wire = connection.connection.driver_connection.pgconn
        with (tmp_path / "wire").open("w") as file:
            wire.trace(file.fileno())
            bench.shelve("P", mug=3)
            wire.untrace()
    assert 0 < (tmp_path / "wire").read_text().count("ReadyForQuery") <= 4


@contextmanager
def login(url, *settings):
    """A role of its own, and its URL."""
    role = sa.make_url(url).database
    with psycopg.connect(url, autocommit=True) as owner:
        owner.execute(f"CREATE ROLE {role} LOGIN PASSWORD 'own'; CREATE ROLE {role}_group ROLE {role}")
        for setting in settings:
            owner.execute(f"ALTER ROLE {role} SET {setting.format(role=role)}")
        yield sa.make_url(url).set(username=role, password="own").render_as_string(False)
        owner.execute(f"DROP ROLE {role}, {role}_group")


def test_a_writer_names_its_isolation_level(postgres):
    with (
        new_database(postgres) as url,
        login(url, "default_transaction_isolation = 'repeatable read'") as own,
        Database(own) as database,
        database.writing() as connection,
    ):
        assert connection.scalar(sa.text("SHOW transaction_isolation")) == "read committed"


def test_a_frozen_writer_is_ended_although_its_login_takes_another_role(postgres):
    with (
        new_database(postgres) as url,
        login(url, "role = {role}_group") as own,
        Database(own, lease_s=0.05) as database,
        closing(psycopg.connect(own, application_name="podwave-writer")) as frozen,
    ):
        frozen.execute("SELECT 1")
        wait_until(database.end_frozen_writers, "the frozen writer to be ended")
        with pytest.raises(psycopg.OperationalError):
            wait_until(lambda: not frozen.execute("SELECT 1"), "its connection to end")


def test_the_first_cause_of_a_failed_transaction_is_the_one_that_is_told(postgres):
    def fail_and_linger(database):
        with database.writing() as connection:
            connection.exec_driver_sql("SET LOCAL statement_timeout = 20")
            try:
                connection.exec_driver_sql("SELECT pg_sleep(5)")
            finally:
                wait_until(lambda: database._lease._renewal_error, "a renewal to hear the echo")

    with (
        new_database(postgres) as url,
        Database(url, lease_s=2) as database,
        pytest.raises(Unavailable, match="statement timeout"),
    ):
        fail_and_linger(database)


def test_a_login_that_is_replaced_in_its_file_is_used_for_the_next_connection(postgres, tmp_path):
    with new_database(postgres) as url, login(url) as own:
        (path := tmp_path / "url").write_text(sa.make_url(url).set(username="gone").render_as_string(False))
        with Database(secrets.read(path)) as database:
            with pytest.raises(Unavailable, match="gone"), database.reading():
                pass
            path.write_text(own)
            with database.reading() as connection:
                assert connection.scalar(sa.text("SELECT session_user")) == sa.make_url(own).username


class Standby(LocalPostgres):
    def prepare(self):
        super().prepare()
        self.run("touch", "data/standby.signal")


def test_a_standby_is_an_outage_and_no_restored_backup():
    with Standby() as server, Database(server.url) as database, pytest.raises(Unavailable, match="is a standby"):
        positions.read(database)


def test_an_event_that_the_database_refuses_is_rejected_and_its_neighbours_are_taken(postgres):
    with new_database(postgres) as url, Database(url) as database:
        migrate(database)
        with database.writing() as connection:
            connection.exec_driver_sql("CREATE INDEX by_number ON orders ((CAST(order_id AS integer)))")
        bench = Bench(database)
        said = bench.feed(*(event("order.created", name, order=name, lines=lines(mug=1)) for name in "12x45"))
        [rejected] = data_of(said, "event.rejected")
        assert rejected["id"] == "x"
        assert "the database refused it: invalid input syntax" in rejected["reason"]
        assert len(bench.warehouse.backlog) == 4
