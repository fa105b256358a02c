import json
import re
import signal
import subprocess
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

from podwave.domain.contract.rules import Rules
from podwave.simulator.day import built_in_day
from podwave.simulator.settings import FloorSettings
from podwave.simulator.shelving import Shelving
from podwave.studies import timetable
from podwave.studies.scenario import Scenario
from podwave.studies.sizing import search, trials
from servers.deployment import PODWAVE
from servers.processes import wait_until
from tests.support.browser import DESKTOP, HOSTILE, PHONE, opened
from tests.support.commands import failure, podwave

QUICK = "--orders", "orders.csv", "--seeds", 2, "--effort", 200, "--jobs", 1


@pytest.fixture
def folder(tmp_path):
    """Two days with dates alone. On the busier, 40 orders each want a SKU of their own."""
    rows = [f"A{n},Sku{n},1,2026-03-16" for n in range(3)] + [f"B{n},Sku{n},1,2026-03-17" for n in range(40)]
    (tmp_path / "orders.csv").write_text("\n".join([f"order,sku,qty,date,{HOSTILE}", *(row + ",8:00" for row in rows)]))
    return tmp_path


def answers(folder, *flags):
    return json.loads(podwave("what-if", *QUICK, "--json", *flags, cwd=folder).stdout)


def test_the_answer_is_the_least_that_serves_and_does_not_depend_on_what_else_is_tried(folder):
    flags = "--hours", 0.2, "--within", "6m", "--bins-per-pod", 2, "--refill", "rolling"
    [alone] = answers(folder, *flags, "--stations", 1)["answers"]
    robots = alone["robots"]
    assert robots > 1 and robots >= min(alone["least_by_seed"]) and alone["in_time"] >= 0.95
    around = f"{min(alone['least_by_seed']) - 1},{max(alone['least_by_seed'])}"  # the seeds may disagree
    more = "--stations", "1,2", "--patience", "0,10m", "--robots", around
    text = podwave("what-if", *QUICK, *flags, *more, "--report", "page.html", cwd=folder).stdout.decode()
    assert re.search(rf"^1 rolling station of 12 slots +{robots} ", text, re.MULTILINE)
    too_few, enough = map(float, re.findall(r"^rolling +1 +12 +\d+ +0 s +([\d.]+)%", text, re.MULTILINE))
    assert too_few < 95 <= enough
    for width in (DESKTOP, PHONE):
        with opened((folder / "page.html").as_uri(), width) as page:
            assert re.match(r"\d+ robots are enough", page.inner_text("h1")) and page.locator("svg").count() == 1
            assert page.locator("table").first.bounding_box()["width"] < width
            for words in ("2026-03-17", "busiest", "dates but no times", "laid out at random", "orders.csv", HOSTILE):
                assert words in page.inner_text("body")


def test_a_small_shop_is_told_of_one_station_and_of_more_once_it_has_grown(folder):
    flags = "--orders", folder / "orders.csv", *QUICK[2:], "--seeds", 1, "--hours", 0.2, "--within", "5m", "--json"
    done = podwave("what-if", *flags)
    [small], [grown] = (
        json.loads(each.stdout)["answers"] for each in (done, podwave("what-if", *flags, "--growth", 4))
    )
    assert small["stations"] == 1 < grown["stations"] and small["robots"] < grown["robots"]
    assert 0 < small["pickers_busy"] <= 1 and 0 < small["robots_busy"] <= 1
    assert str(folder) not in done.stdout.decode() and b"Playing the day" in done.stderr


def test_when_no_number_is_enough_it_says_what_would_be(folder):
    [answer] = answers(folder, "--hours", 0, "--within", "5m", "--stations", 1)["answers"]
    assert answer["robots"] is None and answer["instead"][0]["stations"] > 1 and answer["instead"][0]["robots"]
    text = podwave("what-if", *QUICK, "--within", 5, "--day", "2026-03-16", cwd=folder).stdout.decode()
    assert text.startswith("No number of robots") and "100.0% of the orders take one picker longer" in text
    assert "3 orders" in text


@pytest.mark.parametrize(
    ("skus", "cause"),
    [([f"SKU{n}" for n in range(40)], "differ in letter case"), (["Sku1", "Sku2"], "a part of the stock")],
)
def test_missing_stock_gets_its_cause_and_no_verdict(folder, skus, cause):
    (folder / "stock.csv").write_text("sku,qty\n" + "".join(f"{sku},5\n" for sku in skus))
    done = podwave("what-if", *QUICK, "--stock", "stock.csv", cwd=folder, status=1)
    assert not done.stdout and cause in done.stderr.decode() and "'Sku0'" in done.stderr.decode()


def test_laying_out_keeps_every_unit_and_fills_pods_evenly():
    units = {f"S{n}": n for n in range(100)}
    pods = Shelving(bins_per_pod=10, pods_per_sku=3).lay_out(units, 1, split=True)
    assert sum(map(Counter, pods.values()), Counter()) == +Counter(units)
    assert [len(held) for held in pods.values()] == [10] * 30


@pytest.mark.parametrize("counts", ["0", "a", "9:1", "1:9:0", "1:2:3:4", "1:9999"])
def test_a_wrong_range_is_explained(counts):
    assert re.search("is not a list like|more than 500 days", failure("what-if", "--robots", counts, status=2))


@pytest.mark.parametrize("truth", [1, 2, 7, 24, 90, 999, 1_001])
@pytest.mark.parametrize("guess", [1, 6, 26, 100, 5_000])
def test_the_search_ends_within_its_tolerance_from_any_guess(truth, guess):
    tried = []
    found = search.least(lambda number: tried.append(number) or number >= truth, guess, highest=1_000)
    assert found is None if truth > 1_000 else truth <= found <= truth * (1 + search.TOLERANCE)
    assert len(tried) == len(set(tried)) <= 24


def test_a_run_is_stopped_only_when_playing_it_out_would_miss_the_goal():
    day = Scenario(timetable.from_documents(built_in_day(orders=40)), Rules(effort=200), FloorSettings())
    hurried = [entry.document for entry in day.entries]
    for event in hurried:
        event["data"].pop("due", None)
    day, floor = replace(day, entries=timetable.from_documents(hurried)), trials.Floor("rolling", 2, 6, 0)
    stopped = []
    for robots, share in (1, 0.95), (1, 0.5), (3, 1), (8, 0.95):
        whole, early = (trials.play(day, floor, robots, trials.Goal(share, 600), each) for each in (False, True))
        assert early == whole or (early is None and not whole.is_enough)
        stopped.append(early is None)
    assert stopped[0] and not stopped[-1]


def test_a_stricter_goal_takes_more_robots(folder):
    flags = "--hours", 0.2, "--within", "6m", "--bins-per-pod", 2, "--stations", 1, "--seeds", 1, "--on-time"
    lax, strict = (answers(folder, *flags, share) for share in ("50%", "1"))
    assert lax["answers"][0]["robots"] < strict["answers"][0]["robots"] and strict["answers"][0]["in_time"] == 1
    assert "from 50% to 100%" in failure("what-if", "--on-time", "101", status=2)


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_when_it_is_stopped_it_says_what_is_known_and_leaves_no_process(how):
    command = [*PODWAVE, "what-if", "--stations", "3", "--within", "10m", "--jobs", "1", "--seeds", "9"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert any("First estimate for 3 batch stations" in line for line in process.stderr)
        tasks = Path(f"/proc/{process.pid}/task").iterdir()
        children = [child for task in tasks for child in _text(task / "children").split()]
        process.send_signal(how)
        try:
            output = process.communicate(timeout=120)[0]
        finally:
            process.kill()
    assert children and ("Stopped before" in output and "about" in output) == (how == signal.SIGTERM)
    wait_until(lambda: not any(_text(Path(f"/proc/{child}/cmdline")) for child in children), "their end", 60)


def _text(path):
    """Of a process or thread that may have ended."""
    try:
        return path.read_text()
    except OSError:
        return ""
