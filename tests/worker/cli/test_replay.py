import json
import signal
import subprocess

import pytest

from podwave.adapters.sql.store.stores import SqlStore
from podwave.simulator.day import built_in_day
from podwave.simulator.settings import FloorSettings
from podwave.studies import timetable
from podwave.studies.scenario import Scenario
from tests.support.bench import QUICK, Collector, data_of, event, kinds, lines
from tests.support.commands import PODWAVE, as_log, documents, podwave

ONE_ORDER = [
    event("stock.counted", "1", pod="P", sku="mug", quantity=5),
    event("station.opened", "2", station="ST", slots=4),
    event("order.created", "3", order="A", lines=lines(mug=2)),
]
FAULTS = ["--failed-moves", 0.05, "--short-picks", 0.05, "--repeats", 0.05, "--effort", 300, "--no-summary"]


def two_warehouses():
    days = built_in_day(orders=90, stations=2, warehouse="a") + built_in_day(orders=60, warehouse="b", seed=1)
    return sorted(days, key=lambda each: each["time"])


def test_the_end_of_a_log_brings_a_last_round_and_a_second_feeding_changes_nothing(url):
    first = podwave("replay", "-", "--database", url, stdin=as_log(ONE_ORDER))
    assert kinds(documents(first.stdout)) == ["batch.release", "pod.move"]
    [round_entry] = [entry for entry in documents(first.stderr) if entry["event"] == "planning.round"]
    assert (round_entry["warehouse"], round_entry["backlog"], round_entry["cost"]) == ("default", 1, 1.3)

    exported = podwave("export", "--database", url).stdout
    for log in (as_log(ONE_ORDER), exported):
        assert podwave("replay", "-", "--database", url, stdin=log).stdout == b""
    assert podwave("export", env={"PODWAVE_DATABASE": url}).stdout == exported
    assert documents(podwave("stock", "--database", url).stdout) == [
        {"warehouse": "default", "pod": "P", "bin": None, "sku": "mug", "quantity": 5, "reserved": 2}
    ]


def test_a_day_gives_the_same_bytes_on_either_database_under_any_hash_seed_and_from_its_export(url):
    log = as_log(two_warehouses())
    plain = podwave("replay", "-", "--simulate", *FAULTS, stdin=log, env={"PYTHONHASHSEED": "1"}).stdout
    stored = podwave("replay", "-", "--simulate", *FAULTS, "--database", url, stdin=log, env={"PYTHONHASHSEED": "2"})
    assert stored.stdout == plain
    assert plain.count(b'"order.closed"') > 140

    again = podwave("replay", "-", stdin=podwave("export", "--database", url).stdout).stdout
    for name in "ab":
        assert [m for m in documents(again) if m["warehouse"] == name] == [
            m for m in documents(plain) if m["warehouse"] == name
        ]


def test_reloading_at_every_step_changes_no_decision(bench):
    scenario = Scenario(
        timetable.from_documents(two_warehouses()), QUICK, FloorSettings(short_picks=0.05, failed_moves=0.05)
    )
    steady, forgetful, store = Collector(), Collector(), SqlStore(bench.database)
    scenario.play(echo=steady)
    scenario.play(store, forgetful, observe=lambda outcome: store.cache.clear())
    assert forgetful.bodies == steady.bodies


@pytest.mark.parametrize(("flags", "status"), [((), 0), (("--strict",), 1)])
def test_rejections_fail_a_replay_only_if_it_is_strict(flags, status):
    done = podwave("replay", "-", *flags, stdin=b"{oops\n" + as_log(ONE_ORDER), status=status)
    assert kinds(documents(done.stdout)) == ["event.rejected", "batch.release", "pod.move"]
    assert (b"the first at line 1: invalid JSON" in done.stderr) == bool(status)


def test_stdin_is_answered_line_by_line_and_sigterm_ends_it():
    with subprocess.Popen([*PODWAVE, "replay", "-"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        for name in "12":
            process.stdin.write(as_log([event("worker.ping", name)]))
            process.stdin.flush()
            assert json.loads(process.stdout.readline())["data"] == {"ping": name}
        process.send_signal(signal.SIGTERM)
        assert process.wait(30) == 0


def test_users_text_cannot_forge_a_line_in_a_readable_log():
    log = as_log(
        [
            *ONE_ORDER,
            event("order.cancelled", "4", order="A", warehouse="x\n\x1b[31m"),
            event("nope", "5", warehouse="x\n\x1b[31m"),
        ]
    )
    text = podwave("replay", "-", "--log-format", "console", stdin=log).stderr
    assert b"\x1b" not in text
    assert all(line[:4].isdigit() for line in text.splitlines())


def test_a_mistyped_warehouse_is_warned_of_explained_or_rejected(url):
    log = as_log([*ONE_ORDER, event("order.created", "4", warehouse="Default", order="B", lines=lines(mug=1))])
    logged = documents(podwave("replay", "-", "--database", url, stdin=log).stderr)
    assert [entry["warehouse"] for entry in logged if entry["event"] == "warehouse.no_station"] == ["Default"]
    assert (
        b"has no station. Is its name mistyped? These have one: default."
        in podwave("explain", "B", "--database", url).stdout
    )
    [rejection] = data_of(
        documents(podwave("replay", "-", "--warehouses", "default,york", stdin=log).stdout), "event.rejected"
    )
    assert rejection["reason"] == "warehouse: 'Default' is not among --warehouses default,york"
