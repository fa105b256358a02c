import re

from podwave.simulator.day import Shift, built_in_day
from podwave.simulator.recipe import generate
from tests.support.browser import DESKTOP, PHONE, opened
from tests.support.commands import as_log, documents, failure, podwave


def test_the_report_shows_the_day_in_a_browser_and_users_text_stays_text(tmp_path):
    log = as_log(built_in_day(orders=150)).replace(b'"ST1"', b'"<b>$x$"').replace(b'"P', b'"</svg>')
    report = tmp_path / "day.html"
    done = podwave("replay", "-", "--simulate", "--effort", 500, "--robots", 9, "--report", report, stdin=log)
    moves = sum(message["type"] == "pod.move" for message in documents(done.stdout))
    for width in (DESKTOP, PHONE):
        with opened(report.as_uri(), width) as page:
            assert page.locator("tr", has_text="Pod moves").locator("td").nth(1).inner_text() == str(moves)
            assert re.search(r"[1-9]\d\.\d%\s+less cost than first-come-first-served", page.inner_text(".tiles"))
            charts = {
                section.locator("h2").inner_text(): section.locator("svg")
                for section in page.locator("section:has(svg)").all()
            }
            assert list(charts) == [
                "Cost of the same day",
                "The floor",
                "Stations",
                "Backlog",
                "Waiting",
                "Lateness",
                "Busiest pods",
            ]
            assert all(chart.bounding_box()["width"] > 300 for chart in charts.values())
            assert "<b>$x$" in charts["Stations"].text_content() and "</svg>" in charts["Busiest pods"].text_content()


def test_a_day_without_orders_has_a_report_too(tmp_path):
    podwave("replay", "-", "--simulate", "--report", tmp_path / "day.html")
    page = (tmp_path / "day.html").read_text()
    assert "0 orders" in page and "<svg" not in page
    assert "needs --simulate" in failure("replay", "-", "--report", tmp_path / "day.html", status=2)


def test_rolling_stations_are_compared_like_with_like(tmp_path):
    log = as_log(built_in_day(orders=100, stations=1, refill="rolling"))
    summary = podwave("replay", "-", "--simulate", "--planner", "fcfs", stdin=log).stderr.decode()
    assert "Saving over first-come-first-served: 0.0%" in summary and "Saving over pod matching" in summary
    assert re.search(r"rolling stations over batch stations, with the same planner: -?[1-9]", summary)


def test_the_report_shows_the_due_times_and_what_patience_would_save(tmp_path):
    instance = generate(skus=80, pods=40, orders=100, capacity=10, seed=1)
    log, report = as_log(Shift(2, overnight_share=0).events(instance, "site", 1)), tmp_path / "day.html"
    podwave("replay", "-", "--simulate", "--effort", 500, "--report", report, stdin=log)
    with opened(report.as_uri(), PHONE) as page:
        assert re.search(r"With --patience 1h the day would cost [1-9]\d\.\d% less", page.inner_text("body"))
        assert re.search(r"12:00\s+\d+\s+\d\d:\d\d\s+\d\d:\d\d\s+\d+\s+0", page.inner_text("body"))
