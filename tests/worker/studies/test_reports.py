import re

import pytest

from podwave.simulator.day import Shift, built_in_day
from podwave.simulator.recipe import generate
from tests.support.browser import DESKTOP, HOSTILE, PHONE, opened
from tests.support.commands import as_log, documents, failure, podwave


def test_the_report_shows_the_day_in_a_browser_and_users_text_stays_text(tmp_path):
    log = as_log(built_in_day(orders=150)).replace(b'"ST1"', b'"<b>$x$"').replace(b'"P', b'"</svg>')
    report = tmp_path / "day.html"
    done = podwave("replay", "-", "--simulate", "--effort", 500, "--robots", 9, "--report", report, stdin=log)
    moves = sum(message["type"] == "pod.move" for message in documents(done.stdout))
    for width in (DESKTOP, PHONE):
        with opened(report.as_uri(), width) as page:
            assert page.locator("tr", has_text="Pod moves").locator("td").nth(1).inner_text() == str(moves)
            assert re.search(r"[1-9]\d\.\d%\s+saved over first-come-first-served", page.inner_text(".tiles"))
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
    assert "0 orders" in (tmp_path / "day.html").read_text()
    assert "needs --simulate" in failure("replay", "-", "--report", tmp_path / "day.html", status=2)


def test_what_if_finds_where_more_robots_stop_helping(tmp_path):
    (tmp_path / "orders.csv").write_text("order,sku,qty\n" + "".join(f"{HOSTILE}{n},S{n},1\n" for n in range(30)))
    (tmp_path / "stock.csv").write_text("pod,sku,qty\n" + "".join(f"P{n},S{n},1\n" for n in range(30)))
    tables = "--orders", "orders.csv", "--stock", "stock.csv"
    ranges = "--robots", "1,12:24:12", "--stations", 1, "--refill", "batch,rolling"
    text = podwave("what-if", *tables, *ranges, "--report", "what-if.html", cwd=tmp_path).stdout.decode()
    assert len(re.findall(r"^(batch|rolling) ", text, re.MULTILINE)) == 6
    assert text.count("12 robots are enough") == 2
    with opened((tmp_path / "what-if.html").as_uri(), PHONE) as page:
        assert "minutes from order to picked" in page.locator("svg").text_content()


@pytest.mark.parametrize("counts", ["0", "a", "9:1", "1:9:0", "1:2:3:4", "1:9999"])
def test_a_wrong_range_is_explained(counts):
    assert re.search("is not a list like|more than 500 days", failure("what-if", "--robots", counts, status=2))


def test_the_report_shows_the_due_times_and_what_patience_would_save(tmp_path):
    instance = generate(skus=80, pods=40, orders=100, capacity=10, seed=1)
    log, report = as_log(Shift(2, overnight_share=0).events(instance, "site", 1)), tmp_path / "day.html"
    podwave("replay", "-", "--simulate", "--effort", 500, "--report", report, stdin=log)
    with opened(report.as_uri(), PHONE) as page:
        assert re.search(r"With --patience 1h the day would cost [1-9]\d\.\d% less", page.inner_text("body"))
        assert re.search(r"12:00\s+\d+\s+\d\d:\d\d\s+\d\d:\d\d\s+\d+\s+0", page.inner_text("body"))
