from podwave.domain.contract.times import to_us
from podwave.worker.live import status
from tests.support.bench import START_S, Bench
from tests.support.browser import HOSTILE, PHONE, opened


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
        (tmp_path / "status.html").write_bytes(status.render(connection, "ready", to_us(START_S)))
    with opened((tmp_path / "status.html").as_uri(), PHONE) as page:
        assert page.locator("svg rect title").all_text_contents() == ["idle: 0", f"{HOSTILE}: 2"]
        assert (page.locator("svg line").count(), page.locator("svg circle").count()) == (1, 1)
        for title, words in (("Blocks", HOSTILE), ("Requested visits", "waiting"), ("First to expire", "L1")):
            assert words in page.locator("section", has_text=title).inner_text()
