"""Any stretch of the journal replays by itself, and can be played again with other settings."""

import json

import pytest

from podwave.adapters.sql.database import Database
from podwave.adapters.sql.migrate import migrate
from podwave.simulator.day import built_in_day, with_bins
from tests.support.bench import START_S, event, lines
from tests.support.commands import as_log, failure, podwave

HOUR = 3_600


def told(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_a_window_replays_by_itself_with_the_history_that_its_events_name(url):
    old = [
        event("stock.counted", "1", pod="P", sku="mug", lot="L", quantity=2, expires="2026-03-20"),
        event("station.opened", "2", station="ST", slots=1),
        event("order.created", "3", order="A", lines=lines(mug=1)),
        event("planning.requested", "4"),
        event("order.cancelled", "5", 60, order="A"),
        event("stock.counted", "6", 70, pod="P", sku="mug", lot="L", quantity=0),
        *(event("stock.counted", f"h{hour}", hour * HOUR, pod="Q", sku="cup", quantity=hour) for hour in range(1, 9)),
    ]
    new = [
        event("order.created", "7", 30, order="A", lines=lines(mug=1)),
        event("stock.adjusted", "8", 65, pod="P", sku="mug", lot="L", delta=5),
        event("pick.confirmed", "9", 8 * HOUR + 60, pick="K1", quantity=1),
        event("stock.adjusted", "10", 8 * HOUR + 70, pod="R", sku="mug", lot="L", delta=3),
        event("order.created", "11", 8 * HOUR + 80, order="B", lines=lines(mug=3, cup=1)),
        event("worker.ping", "12", 8 * HOUR + 200),
        event("worker.ping", "13", 8 * HOUR + 900),
    ]
    sent = told(
        podwave("replay", "-", "--database", url, "--checkpoint", "1h", "--keep", "10h", stdin=as_log(old + new))
    )
    window = "--from", START_S + 8 * HOUR + 30, "--to", START_S + 8 * HOUR + 300
    export = podwave("export", "--database", url, *window).stdout
    assert b'"h7"' not in export and b"order.cancelled" not in export
    done = podwave("replay", "-", "--check", stdin=export)
    assert told(done) == [each for each in sent if "T16:0" in each["time"]] and b"all 5 messages" in done.stderr


def test_what_pruning_leaves_still_replays(url):
    day = with_bins(built_in_day(orders=60, refill="rolling"))
    flags = "--effort", 200, "--replenish-below", 0.9, "--short-picks", 0.1, "--failed-moves", 0.05, "--no-summary"
    sent = told(podwave("replay", "-", "--simulate", "--database", url, "--keep", "5m", *flags, stdin=as_log(day)))
    export = podwave("export", "--database", url)
    assert b"since all before it is pruned" in export.stderr
    again = told(podwave("replay", "-", "--check", stdin=export.stdout))
    assert 0 < len(again) < len(sent) and again == sent[-len(again) :]


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('past')}/day.db"
    with Database(url) as database:
        migrate(database)
    slow = "--effort", 200, "--linger", 30, "--line-s", 16, "--pod-s", 8, "--unit-s", 4, "--no-summary"
    podwave("replay", "-", "--simulate", "--database", url, *slow, stdin=as_log(built_in_day(orders=90)))
    return podwave("export", "--database", url).stdout


def test_check_shows_the_first_message_that_differs_and_its_cause(export):
    done = podwave(
        "replay", "-", "--check", stdin=export.replace(b'"move":"M3","pod"', b'"move":"M33","pod"'), status=1
    )
    error = done.stderr.decode().splitlines()[-1]
    assert "differs after podwave.ticked" in error and error.index('"M33"') < error.index('"M3"')
    assert error.startswith("podwave: - was edited")


def test_flags_that_an_export_overrules_are_warned_of(export):
    assert b"podwave compare" in podwave("replay", "-", "--planner", "fcfs", stdin=export).stderr
    assert b"podwave compare" not in podwave("replay", "-", stdin=export).stderr


def test_an_export_from_a_date_to_the_same_says_that_its_range_is_empty():
    assert "is empty" in failure("export", "--from", "2026-03-02", "--to", "2026-03-02", status=2)


@pytest.mark.parametrize("command", [("compare", "-"), ("replay", "-", "--check")])
def test_a_cut_off_or_edited_export_is_refused(export, command):
    rows = export.splitlines(keepends=True)
    for damaged, cause in [
        (b"".join(rows[:-1]), b"is cut off"),
        (export[:-30], b"is cut off"),
        (export.replace(b'"id":"w7"', b'"id":"w7b"'), b"was edited"),
        (export.replace(b'"pod_move":1.0', b'"pod_move":NaN'), b"was edited"),
        (as_log([event("worker.ping", "1")]) + b"\n" + export, b"was edited"),
        (as_log([event("worker.ping", "1")]), b"does not say what was sent"),
    ]:
        assert cause in podwave(*command, stdin=damaged, status=1).stderr


def test_compare_plays_the_day_at_its_own_pace(export, tmp_path):
    others = "--with", "--planner fcfs", "--with", "--tries 4"
    done = podwave("compare", "-", *others, "--seeds", 2, "--json", "--report", tmp_path / "day.html", stdin=export)
    result = json.loads(done.stdout)
    real, own, in_turn, same = result["runs"]
    assert [run["name"] for run in result["runs"]] == ["as it ran", "simulated", "--planner fcfs", "--tries 4"]
    assert (
        own["cost"] == pytest.approx(real["cost"], rel=0.1)
        and in_turn["cost"] > 1.15 * own["cost"] == 1.15 * same["cost"]
    )
    assert own["finished_after_s"] == pytest.approx(real["finished_after_s"], rel=0.15)
    assert ["within the noise" in note for note in result["notes"] if note.startswith("With")] == [False, True]
    assert b"100%" in done.stderr and "--planner fcfs" in (tmp_path / "day.html").read_text()
    assert "--with '--patiense 1h'" in failure("compare", "-", "--with", "--patiense 1h", status=2)


@pytest.mark.parametrize(("old", "new"), [(b'"pod_move":1.0', b'"pod_move":NaN'), (b'"window":400', b'"window":0')])
def test_an_impossible_setting_in_an_export_is_rejected(export, old, new):
    start = b"".join(export.replace(old, new).splitlines(keepends=True)[:3])
    assert b"must be a finite number of at least" in podwave("replay", "-", "--strict", stdin=start, status=1).stderr
