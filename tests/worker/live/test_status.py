import re
from datetime import UTC
from html import unescape
from zoneinfo import ZoneInfo

import pytest

from podwave.adapters.errors import Unavailable
from podwave.adapters.http.server import serving
from podwave.domain.contract.times import to_us
from podwave.worker.explaining.questions import Present
from podwave.worker.live import status
from podwave.worker.live.monitor import Monitor
from tests.support.bench import START_S, Bench, event, lines, picks_in
from tests.support.browser import HOSTILE, PHONE, new_page, opened


def test_the_page_draws_the_floor_and_lists_blocks_visits_and_lots(database, tmp_path):
    bench = Bench(database)
    bench.send("place.opened", place="L", x=2, y=9)
    bench.send("pod.placed", pod=HOSTILE, place="L")
    bench.send("pod.placed", pod="idle", x=8, y=5)
    bench.send("stock.counted", pod=HOSTILE, sku="milk", lot="L1", expires=START_S + 9_000, quantity=9)
    bench.send("stock.blocked", block="recall", lot="L0", reason=HOSTILE)
    bench.send("visit.requested", visit="V1", pod="idle", station="shut")
    bench.open(slots=1, x=0, y=0)
    for order in "ABC":
        bench.order(order, milk=1)
    bench.plan()
    with database.reading() as connection:
        (tmp_path / "status.html").write_bytes(status.render(Present(connection, to_us(START_S)), UTC))
    with opened((tmp_path / "status.html").as_uri(), PHONE) as page:
        assert page.locator("svg rect title").all_text_contents() == ["idle: 0", f"{HOSTILE}: 2"]
        assert (page.locator("svg line").count(), page.locator("svg circle").count()) == (1, 1)
        for title, words in (("Blocks", HOSTILE), ("Requested visits", "waiting"), ("First to expire", "L1")):
            assert words in page.locator("section", has_text=title).inner_text()


class Page:
    """The status of a bench, as a ready worker would serve it so many seconds after the bench's last event."""

    def __init__(self, bench, later_s=0, zone=UTC):
        with bench.database.reading() as connection:
            self.html = status.render(Present(connection, bench.warehouse.now_us + to_us(later_s)), zone).decode()
        self.text = unescape(re.sub("<[^>]+>", "", self.html.partition("<main>")[2].partition("</main>")[0]))
        table = self.html.partition("<h2>Cut-offs</h2>")[2].partition("</section>")[0]
        self.cut_offs = [dict(re.findall('data-name="(.*?)">(.*?)</td>', row)) for row in table.split("<tr>")[2:]]

    def counts(self, row=0):
        return [int(self.cut_offs[row][name]) for name in ("on time", "late", "without stock", "held up")]


def order_many(bench, count, due_s, sku="mug", name="O", **terms):
    terms |= {"lines": lines(**{sku: 1}), "due": START_S + due_s}
    bench.feed(*(event("order.created", f"{name}{n}", order=f"{name}{n}", **terms) for n in range(count)))


@pytest.fixture
def floor(bench):
    bench.shelve("P", mug=999)
    bench.open(slots=5, refill="rolling")
    return bench


def test_all_is_well_only_if_it_is(floor):
    order_many(floor, 2, 2_700)
    page = Page(floor, zone=ZoneInfo("Asia/Kolkata"))
    assert "Nothing needs attention" in page.text and "As of 13:30:00 on 2026-03-02" in page.text
    assert [page.cut_offs[0][name] for name in ("cut-off", "finish", "to spare")] == ["14:15", "13:32", "43 min"]
    order_many(floor, 8, 2_700, "jug", "J")
    page = Page(floor)
    assert page.counts() == [2, 0, 8, 0] and page.cut_offs[0]["finish"].startswith("nobody can tell for 8")
    assert "Nothing needs" not in page.text and "lack stock: 8 (J0, " in page.text


def test_orders_are_held_up_by_a_stalled_pod_and_by_closed_stations(floor):
    order_many(floor, 2, 7_200)
    floor.plan()
    floor.wait(700)
    page = Page(floor)
    assert (page.counts(), page.cut_offs[0]["finish"]) == ([0, 0, 0, 2], "nobody can tell")
    assert "stuck" not in page.text, "one lost robot leaves the station its other moves"
    floor.send("station.closed", station="ST", evacuate=True)
    page = Page(floor)
    assert (page.counts(), page.cut_offs[0]["stations needed"]) == ([0, 0, 0, 2], "1")
    assert "No station is open, with 2 orders waiting" in page.text


def test_the_forecast_is_as_of_now_and_a_cut_off_that_has_passed_stays(floor):
    order_many(floor, 65, 3_600)
    assert Page(floor).counts() == [65, 0, 0, 0]
    page = Page(floor, later_s=3_660)
    assert (page.counts(), page.cut_offs[0]["cut-off"]) == ([0, 65, 0, 0], "09:00, passed")
    assert page.cut_offs[0]["finish"] > "09:01" and page.cut_offs[0]["to spare"].endswith("min late")
    assert "overdue: 65 (" in page.text and "and 55 more" in page.text and "will be late" not in page.text


def test_the_next_cut_off_and_the_largest_are_shown_and_every_order_is_counted(floor):
    for minute in range(40):
        order_many(floor, 1 + minute // 39 * 9, 3_600 + 60 * minute, name=f"M{minute}-")
    rows = Page(floor).cut_offs
    assert [rows[place]["cut-off"] for place in (0, -2, -1)] == ["09:00", "09:39", "15 others"]
    assert sum(int(row["open"]) for row in rows) == 49


def test_stations_needed_counts_what_they_must_offer_and_names_robots_as_the_limit(floor):
    """At the first guesses, a line takes a station 18 s and a robot 72 s and a fifth, and the first pod a minute."""
    floor.open("gifts", slots=5, refill="rolling", offers=["gift"])
    order_many(floor, 150, 1_860, needs=["gift"])
    order_many(floor, 110, 1_860, name="plain")
    assert Page(floor).cut_offs[0]["stations needed"] == "3, 2 offering gift"
    floor.send("fleet.counted", robots=6)
    assert Page(floor).cut_offs[0]["stations needed"].endswith("robots are the limit: it takes 13, and there are 6")
    assert Page(floor, later_s=1_790).cut_offs[0]["stations needed"] == "no number would do"
    metrics = Monitor(floor.database, lambda: to_us(START_S)).routes()["/metrics"]().body.decode()
    for line in 'stations_needed{warehouse="default"} 3', 'robots_lacking{warehouse="default"} 7':
        assert f"podwave_{line}.0" in metrics


def test_the_top_tells_of_every_warehouse_and_of_the_worker_itself(floor):
    floor.feed(event("order.created", "y", warehouse="york", order="Y1", lines=lines(mug=1), due=START_S - 1))
    assert "york: Orders that are overdue: 1 (Y1)" in Page(floor).text.partition("Cut-offs")[0]
    monitor = Monitor(floor.database, lambda: to_us(START_S))
    monitor.outages.note_failure("cannot use Kafka")
    assert b"sends no commands: cannot use Kafka" in monitor.routes()["/"]().body


def test_in_a_browser_names_lead_on_and_the_page_renews_itself_through_an_outage(bench, monkeypatch):
    def away():
        raise Unavailable("away")

    bench.shelve(HOSTILE, mug=9)
    bench.open("S&3")
    bench.order("A17-and-a-very-long-id", due=300, mug=1)
    assert picks_in(bench.plan())
    bench.wait(700)
    monitor = Monitor(bench.database, lambda: to_us(START_S + 700), ZoneInfo("Europe/Paris"))
    with serving("127.0.0.1", 0, monitor.routes(), monitor.searches()) as port, new_page(PHONE) as page:
        page.clock.install()
        page.goto(f"http://127.0.0.1:{port}/")
        links = page.locator("section").first.locator("a")
        assert links.all_text_contents() == ["A17-and-a-very-long-id", "S&3", HOSTILE]
        assert page.evaluate(
            "[...document.querySelectorAll('html, section')].every(e => e.scrollWidth <= e.clientWidth)"
        )
        assert min(each.bounding_box()["height"] for each in page.locator("a").all()) >= 40
        links.first.click()
        page.locator("pre").get_by_text(HOSTILE, exact=True).first.click()
        text = page.locator("pre").inner_text()
        assert "is called to station S&3" in text and page.locator("img").count() == 0
        assert text.strip().endswith('{"type": "move.failed", "warehouse": "default", "data": {"move": "M1"}}')
        page.get_by_text("Back to the status").click()
        page.get_by_label("Id").fill(" m1")
        with monkeypatch.context() as patch:
            patch.setattr(bench.database, "reading", away)
            page.clock.fast_forward(11_000)
            page.get_by_text("The database is out of reach").wait_for()
        page.clock.fast_forward(11_000)
        page.get_by_text("Cut-offs").wait_for()
        page.get_by_role("button").click()
        page.get_by_role("link", name="M1").click()
        assert "2026-03-02 09:10:00  stalled" in page.locator("pre").inner_text()
    assert monitor.searches()["/explain"]({"id": "no\0such"}).status == 404
