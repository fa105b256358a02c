"""No command does lasting harm to a database or a file by accident."""

import json
import socket
import sqlite3
import subprocess
import time
from contextlib import closing, contextmanager
from pathlib import Path

import openpyxl
import pytest
import sqlalchemy as sa

from podwave.adapters.sql import schema
from podwave.adapters.sql.bridge_store import BridgeStore
from podwave.adapters.sql.database import Database, revision_of
from servers.deployment import forget_the_shells_site
from tests.support.bench import event
from tests.support.commands import PODWAVE, as_log, documents, failure, podwave
from tests.support.releases import restore, rows

EXAMPLES = Path(__file__).parents[3] / "examples"
DAY = EXAMPLES / "day.jsonl"
COUNT = as_log([event("stock.counted", "1", pod="P", sku="mug", quantity=5)])
TABLES = "--orders", EXAMPLES / "orders.csv", "--stock", EXAMPLES / "stock.csv", "--capacity", 6, "--planner", "fcfs"


def contents(url):
    with Database(url) as database, database.reading() as connection:
        names = sa.inspect(connection).get_table_names()
        return {name: sorted(map(repr, connection.exec_driver_sql(f"SELECT * FROM {name}"))) for name in names}


@contextmanager
def unused_kafka():
    with socket.socket() as holder:  # bound and not listening
        holder.bind(("127.0.0.1", 0))
        yield "--kafka", f"127.0.0.1:{holder.getsockname()[1]}", "--kafka-option", "bootstrap_timeout_ms=200"


def start_without_kafka(url):
    with unused_kafka() as kafka:
        return failure("run", *kafka, "--database", url)


def test_a_replay_ignores_the_variables_of_a_live_worker(url, tmp_path):
    (tmp_path / "url").write_text(url)
    live, before = {"PODWAVE_DATABASE": url, "PODWAVE_DATABASE_FILE": str(tmp_path / "url")}, contents(url)
    assert documents(podwave("replay", DAY, env=live).stdout)
    assert contents(url) == before
    podwave("replay", DAY, "--database", url, env={"PODWAVE_KEEP": "1"})
    assert documents(podwave("export", "--database", url).stdout)[0]["data"]["complete"]


@pytest.mark.parametrize("command", ["replay", "demo", "what-if"])
def test_a_trial_has_no_variable_for_a_database_kafka_or_pruning(command):
    text = podwave(command, "--help").stdout.decode()
    assert "PODWAVE_SEED" in text
    assert not [name for name in ("DATABASE", "KAFKA", "KEEP") if f"PODWAVE_{name}" in text]


@pytest.mark.parametrize("release", ["0001", "0006"])
def test_a_replay_refuses_what_an_older_worker_used_and_changes_nothing(release, empty_url):
    with Database(restore(release, empty_url)) as database, database.writing() as connection:
        if not connection.exec_driver_sql("SELECT * FROM topics").first():  # as that release's `run` did at its start
            connection.exec_driver_sql("INSERT INTO topics VALUES ('wms.orders', 'an id')")
    before = contents(empty_url)
    assert "`podwave run` has used the database" in failure("replay", DAY, "--database", empty_url)
    assert contents(empty_url) == before


def test_a_replay_refuses_a_bridges_database(database, url):
    BridgeStore(database, "leeds")
    assert "a bridge has used the database" in failure("replay", DAY, "--database", url)
    assert not rows(database, "SELECT * FROM warehouses")


def test_a_replay_stops_once_a_worker_has_started_on_its_database_even_without_kafka(database, url):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*PODWAVE, "replay", "-", "--database", url], **pipes) as replay:
        replay.stdin.write(as_log([event("worker.ping", "1")]))
        replay.stdin.flush()
        assert json.loads(replay.stdout.readline())["type"] == "worker.pong"
        assert "cannot use Kafka" in start_without_kafka(url)
        assert b"`podwave run` has used" in replay.communicate(COUNT)[1]
    assert "`podwave run` has used" in failure("replay", DAY, "--database", url)
    assert not rows(database, "SELECT * FROM stock")


def test_a_worker_goes_on_from_the_commands_of_a_replay_with_a_warning(url):
    podwave("replay", DAY, "--database", url)
    assert b"a replay has filled warehouse 'leeds'" in podwave("check", "--database", url, status=1).stdout
    with unused_kafka() as kafka:
        said = podwave("run", *kafka, "--database", url, status=1).stderr
    assert b"worker.after_a_replay" in said and b"cannot use Kafka" in said
    assert b"a replay has filled" not in podwave("check", "--database", url, status=1).stdout


def test_a_replay_that_only_loaded_stock_is_not_doubted_unless_its_clock_is_ahead(url):
    podwave("replay", "-", "--database", url, stdin=COUNT)
    assert b"a replay has filled" not in podwave("check", "--database", url, status=1).stdout
    podwave("replay", "-", "--database", url, stdin=as_log([event("worker.ping", "2") | {"time": time.time() + 9e5}]))
    assert b"its clock stands at" in podwave("check", "--database", url, status=1).stdout


def test_a_typed_url_goes_before_the_file_that_a_variable_names(tmp_path):
    (tmp_path / "url").write_text(f"sqlite:///{tmp_path}/live.db")
    live = {"PODWAVE_DATABASE_FILE": str(tmp_path / "url")}
    podwave("migrate", "--database", f"sqlite:///{tmp_path}/trial.db", env=live)
    assert [path.name for path in tmp_path.glob("*.db")] == ["trial.db"]
    podwave("migrate", env=live)
    assert (tmp_path / "live.db").exists()


@pytest.mark.parametrize("command", ["stock", "export", "explain A", "trace --lot L", "check", "dead-letters list"])
def test_a_command_that_reads_neither_creates_a_file_nor_changes_one(command, tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "theirs.db")) as connection:
        connection.execute("CREATE TABLE invoices (number)")
    before = path.read_bytes()
    for flags in ((), ("--database", f"sqlite:///{path}")):
        done = podwave(*command.split(), *flags, cwd=tmp_path, status=1)
        assert b"has no podwave schema" in done.stdout + done.stderr
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == before


def test_an_upgrade_waits_until_the_older_worker_is_stopped(empty_url):
    def migrate_beside_a_worker(*flags):
        with subprocess.Popen([*PODWAVE, "migrate", "--database", empty_url, *flags], stderr=subprocess.PIPE) as child:
            while child.poll() is None:
                rows(database, "SELECT * FROM topics")  # as every release's worker does among its chores
                time.sleep(0.2)
            with database.reading() as connection:
                return revision_of(connection), child.stderr.read().decode()

    with Database(restore("0006", empty_url)) as database:
        revision, said = migrate_beside_a_worker()
        assert revision == "0006" and "Stop all workers and bridges first" in said
        assert migrate_beside_a_worker("--while-in-use")[0] == schema.REVISION
        assert "is at schema" in migrate_beside_a_worker()[1]  # with nothing to do, it may run at any time


def test_check_doubts_a_keep_without_its_unit(tmp_path):
    for keep, is_doubted in (("30", True), ("30m", True), ("30d", False)):
        said = podwave("check", "--keep", keep, cwd=tmp_path, status=1).stdout
        assert (b"--keep is only" in said) == is_doubted


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("day.html", ("replay", DAY, "--simulate", "--no-summary", "--planner", "fcfs", "--report")),
        ("picks.csv", ("plan", *TABLES, "--output")),
        ("picks.xlsx", ("plan", *TABLES, "--output")),
    ],
)
def test_a_result_replaces_an_earlier_one_and_no_other_file(name, command, tmp_path):
    path = tmp_path / name
    if path.suffix == ".xlsx":
        openpyxl.Workbook().save(path)
    else:
        path.write_text("order,sku,quantity\n")
    theirs = path.read_bytes()
    assert "is not one of podwave's results" in failure(*command, path, status=2)
    assert path.read_bytes() == theirs
    path.write_bytes(b"")
    for _ in range(2):
        podwave(*command, path)
    assert path.stat().st_size > 1_000


def test_the_stack_and_the_benchmarks_forget_a_live_site_and_keep_other_settings(monkeypatch):
    names = ["DATABASE", "DATABASE_FILE", "KAFKA", "KAFKA_PASSWORD", "COMMANDS_TOPIC", "WAREHOUSES", "EFFORT"]
    for name in names:
        monkeypatch.setenv(f"PODWAVE_{name}", "1")
    forget_the_shells_site()
    inherited = subprocess.check_output(["printenv"], text=True).splitlines()
    assert [name for name in names if f"PODWAVE_{name}=1" in inherited] == ["EFFORT"]
