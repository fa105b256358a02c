import pytest

from podwave.adapters.errors import PodwaveError
from tests.support.bench import Bench, lines
from tests.support.commands import podwave


def told(bench, order):
    return "\n".join(bench.explain(order))


def test_a_shortage_names_the_orders_and_the_blocked_pods_that_have_the_stock(database, url):
    bench = Bench(database)
    bench.shelve("P1", mug=2)
    bench.shelve("P2", mug=7)
    bench.send("pod.blocked", pod="P2")
    bench.open(slots=1)
    bench.order("A", mug=2)
    bench.plan()
    bench.order("B\n", mug=3)
    assert podwave("explain", "B\n", "--database", url).stdout.decode().splitlines()[:7] == [
        "Order B\\n in warehouse default is pending.",
        "  mug: 0 of 3 picked",
        "What holds it:",
        "  mug is 3 short; usable stock is 2.",
        "    Promised to orders: A (2)",
        "    In blocked pods: P2 (7)",
        "Nobody can tell when it will be picked: stock does not cover it.",
    ]


def test_an_order_is_explained_at_each_stage(bench):
    bench.shelve("P1", mug=2)
    bench.shelve("P2", jug=2)
    bench.order("A", mug=1, jug=1)
    assert "no station is open" in told(bench, "A")
    bench.open(pods=1)
    bench.plan()
    assert all(
        words in told(bench, "A") for words in ("in slot 1 of station ST", "M1 is on its way", "no pod is called")
    )
    bench.pick_all()
    assert all(
        words in told(bench, "A") for words in ("order.created", "pick K2 confirmed: 1 of 1", "closed as picked")
    )
    with pytest.raises(PodwaveError, match="no order 'Z'"):
        told(bench, "Z")


def test_an_order_that_waits_on_purpose_says_why_and_until_when(bench):
    bench.restart(patience_s=1_800)
    bench.shelve("P1", mug=2, jug=1)
    bench.open()
    bench.order("held", due=7_200, mug=1)
    bench.send("order.created", order="later", lines=lines(jug=2), not_before="2026-03-03T06:00:00Z", reserve=True)
    bench.order("behind", jug=1)
    bench.wait(10)
    assert "(--patience) until about 2026-03-02T08:30:00Z" in told(bench, "held")
    assert "picked by about 2026-03-02T08:02:00Z, if it were not held" in told(bench, "held")
    assert "not be released before 2026-03-03T06:00:00Z" in told(bench, "later")
    assert "`reserve` claim 2" in told(bench, "behind")
