import pytest

from tests.support.bench import START_S, Bench, data_of, kinds, picks_in, released
from tests.support.commands import documents, podwave

DAY_S = 86_400


@pytest.fixture
def stored(database):
    return Bench(database)


def shelve(bench, pod, lot, days, quantity=5, sku="milk", **more):
    expires = days and START_S + round(days * DAY_S)
    return bench.send("stock.counted", pod=pod, sku=sku, lot=lot, expires=expires, quantity=quantity, **more)


def call(bench, **quantities):
    bench.open(slots=1)
    return bench.order("A", **quantities) + bench.plan()


def explained(bench):
    return "\n".join(bench.explain("A"))


def test_two_lots_share_a_bin_and_the_expired_one_does_not_count(bench):
    shelve(bench, "P", "L1", -1, 5)
    shelve(bench, "P", "L2", 300, 3)
    assert data_of(call(bench, milk=6), "order.waiting")[0]["missing"] == [{"sku": "milk", "quantity": 3}]
    assert sum(bench.stock().values()) == 8
    assert "Expired at 2026-03-01T08:00:00Z: P (5 of lot L1)" in explained(bench)


def test_stock_expires_under_an_open_pick(bench):
    bench.restart(shelf_life_s=DAY_S)
    shelve(bench, "P1", "old", 1.001)
    shelve(bench, "P2", "new", 30)
    assert [pick["lot"] for pick in picks_in(call(bench, milk=1))] == ["old"]
    bench.restart()
    said = bench.wait(100)
    assert kinds(said) == ["picks.cancel", "pod.return", "pod.move"] and picks_in(said)[0]["lot"] == "new"
    assert said[0]["time"] == "2026-03-02T08:01:26Z"


@pytest.mark.parametrize(("days", "pods"), [(16, ["both"]), (18, ["both", "early"]), (None, ["both", "early"])])
def test_within_fefo_the_cheaper_pod_is_taken(bench, days, pods):
    shelve(bench, "early", "L1", 10)
    shelve(bench, "both", "L2", days)
    bench.shelve("both", jam=1)
    assert sorted(move["pod"] for move in data_of(call(bench, milk=1, jam=1), "pod.move")) == pods


def test_an_order_takes_lots_in_turn_and_can_be_traced(stored):
    bench = stored
    shelve(bench, "P1", "L2", 40)
    shelve(bench, "P2", "L1", 10, 2)
    call(bench, milk=3)
    [closed] = data_of(bench.pick_all(), "order.closed")
    assert closed["lots"] == [{"sku": "milk", "lot": "L1", "quantity": 2}, {"sku": "milk", "lot": "L2", "quantity": 1}]
    url = bench.database.url.render_as_string(False)
    [row] = documents(podwave("trace", "--lot", "l2 ", "--sku", "MILK", "--database", url).stdout)
    assert (row["order"], row["lot"], row["quantity"], row["status"]) == ("A", "L2", 1, "picked")
    assert b"no pick of lot" in podwave("trace", "--lot", "L3", "--database", url).stderr


@pytest.mark.parametrize("stock_comes_first", [True, False])
@pytest.mark.parametrize(
    ("field", "stored_as", "blocked_as"),
    [
        ("lot", "ab12 ", "AB12"),
        ("lot", "\ufeffAB12\u00a0", "\uff41\uff4212"),
        ("sku", "cre\u0300me", "CR\u00c8ME"),
        ("pod", "p1", " P1"),
        ("bin", "a1\t", "A1"),
    ],
)
def test_a_block_matches_whatever_the_spelling(bench, field, stored_as, blocked_as, stock_comes_first):
    stock = {"pod": "P", "sku": "milk", "lot": "L1", "quantity": 1, field: stored_as}
    steps = [("stock.counted", stock), ("stock.blocked", {"block": "B", field: blocked_as})]
    for kind, data in steps if stock_comes_first else reversed(steps):
        bench.send(kind, **data)
    assert not released(call(bench, **{stock["sku"]: 1}))
    assert released(bench.send("stock.unblocked", block="B") + bench.plan()) == ["A"]


def test_blocks_overlap_and_hold_stock_that_comes_later(stored):
    bench = stored
    bench.send("stock.blocked", block="recall", lot="L1", reason="glass")
    bench.send("stock.blocked", block="audit", pod="P", sku="milk")
    shelve(bench, "P", "L1", 30)
    assert not released(call(bench, milk=1) + bench.send("stock.unblocked", block="audit") + bench.plan())
    assert "Under block recall (glass): P (5 of lot L1)" in explained(bench)
    [row] = documents(podwave("stock", "--database", bench.database.url.render_as_string(False)).stdout)
    assert (row["lot"], row["expires"], row["blocks"]) == ("L1", "2026-04-01T08:00:00Z", ["recall"])
    assert released(bench.send("stock.unblocked", block="recall") + bench.plan()) == ["A"]


def test_a_block_that_its_lifting_overtook_has_no_effect(bench):
    shelve(bench, "P", "L1", 30)
    bench.send("stock.unblocked", at=20, block="B")
    bench.send("stock.blocked", at=10, block="B", sku="milk")
    assert released(call(bench, milk=1)) == ["A"]


def test_a_sku_on_two_faces_is_taken_from_one_that_is_shown_anyway(bench):
    for sku, bin_name, face in (("a", "1", "N"), ("b", "2", "W"), ("b", "3", "S"), ("c", "4", "S"), ("d", "5", "N")):
        bench.send("stock.counted", pod="P", sku=sku, bin=bin_name, face=face, quantity=5)
    bench.send("stock.counted", pod="P", sku="a", bin="1", quantity=4)
    [move] = data_of(call(bench, a=1, b=1, c=1, d=1), "pod.move")
    assert move["faces"] == ["N", "S"] and [pick["bin"] for pick in move["picks"]] == ["1", "5", "3", "4"]


@pytest.mark.parametrize(
    ("kind", "data", "reason"),
    [
        ("stock.counted", {"pod": "P", "sku": "s", "quantity": 1, "expires": "soon"}, "data.expires: must be"),
        ("stock.counted", {"pod": "P", "sku": "s", "quantity": 1, "lot": ["L"]}, "data.lot: must be text"),
        ("stock.blocked", {"block": "B"}, "at least one of sku, lot, pod and bin"),
        ("visit.requested", {"visit": "V", "pod": "P"}, "data.station: is required"),
    ],
)
def test_a_bad_value_is_rejected_with_its_field(bench, kind, data, reason):
    assert reason in data_of(bench.send(kind, **data), "event.rejected")[0]["reason"]


@pytest.mark.parametrize("header", ["Pod,SKU,Qty,Batch No,Best Before,Side", "货架,商品编码,数量,批号,有效期至,货架面"])
def test_a_stock_table_has_lots_under_their_usual_names(tmp_path, header):
    (tmp_path / "stock.csv").write_text(f"{header}\nP,milk,5,01,2026-04-01,A\nP,milk,3,02,,B\n")
    (tmp_path / "orders.csv").write_text("order,sku,qty\nA,milk,1\n")
    flags = "--orders", "orders.csv", "--stock", "stock.csv", "--stations", 1, "--slots", 1
    counts = data_of(documents(podwave("convert", *flags, cwd=tmp_path).stdout), "stock.counted")
    assert [(each["lot"], each.get("expires"), each["face"]) for each in counts] == [
        ("01", "2026-04-01T00:00:00Z", "A"),
        ("02", None, "B"),
    ]


def test_a_blocked_pod_is_called_off_in_two_messages(bench):
    bench.shelve("P", a=1, b=1)
    call(bench, a=1, b=1)
    assert kinds(bench.send("pod.blocked", pod="P")) == ["picks.cancel", "pod.return"]
