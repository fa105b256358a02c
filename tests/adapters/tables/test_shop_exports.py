"""Order exports as shops write them. Each holds the same two orders."""

import io
from datetime import date, time

import openpyxl
import pytest

from podwave.adapters.tables.exports import read_exports
from podwave.adapters.tables.hints import Hints
from podwave.domain.contract.times import format_time


def merged():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    rows = [
        ["A", "mug", 1, date(2026, 3, 16), time(8)],
        [None, "jug", 2],
        ["B", None, 3, date(2026, 3, 16), time(9, 30)],
    ]
    for row in [["订单号", "商品编码", "数量", "下单日期", "下单时间"], *rows]:
        book.active.append(row)
    for cells in ("A2:A3", "B3:B4"):
        book.active.merge_cells(cells)
    book.save(stream)
    return stream.getvalue()


EXPORTS = {
    "Shopify": """Name,Financial Status,Paid at,Created at,Lineitem quantity,Lineitem name,Lineitem sku,Cancelled at
A,paid,2026-03-16 03:01:00 -0500,2026-03-16 03:00:00 -0500,1,Mug,mug,
A,,,2026-03-16 03:00:00 -0500,1,Tip,,
A,,,2026-03-16 03:00:00 -0500,2,Jug,jug,
X,refunded,,2026-03-16 03:05:00 -0500,1,Mug,mug,2026-03-16 03:06:00 -0500
X,,,2026-03-16 03:05:00 -0500,1,Jug,jug,
B,paid,,2026-03-16 04:30:00 -0500,3,Jug,jug,
""",
    "Odoo": """Order Reference,Order Date,Status,Order Lines/Product,\
Order Lines/Product/Internal Reference,Order Lines/Quantity
A,2026-03-16 08:00:00,Sales Order,,,0.0
,,,[mug] Mug,mug,1.0
,,,[jug] Jug,jug,2.0
X,2026-03-16 08:05:00,Cancelled,[mug] Mug,mug,1.0
,,,[jug] Jug,jug,1.0
B,2026-03-16 09:30:00,Sales Order,[jug] Jug,jug,3.0
,,,[mug] Mug,mug,'-4.0
""",
    "WooCommerce": """Order ID,Order Number,Order Status,Order Date,SKU,Item #,Item Name,Quantity (- Refund),Item Cost
1,A,Processing,2026-03-16 08:00,mug,1,Mug,1,5
1,A,Processing,2026-03-16 08:00,jug,2,Jug,2,5
2,X,Cancelled,2026-03-16 08:05,jug,1,Jug,2,5
3,B,Completed,2026-03-16 09:30,jug,1,Jug,3,5
""",
    "Amazon": """amazon-order-id\tmerchant-order-id\tpurchase-date\tproduct-name\tsku\titem-status\tquantity
A\t\t2026-03-16T08:00:00+00:00\t"Big mug\tmug\tShipped\t1
A\t\t2026-03-16T08:00:00+00:00\tUrn\turn\tCancelled\t1
A\t\t2026-03-16T08:00:00+00:00\tJug 12"\tjug\tShipped\t2
B\t\t2026-03-16T09:30:00+00:00\tJug\tjug\tShipped\t3
""",
    "a quoted word": """order-id\tpurchase-date\tproduct-name\tsku\tquantity-purchased
A\t2026-03-16T08:00:00Z\t"Big" mug\t"mug"\t1
A\t2026-03-16T08:00:00Z\tJug\tjug\t2
B\t2026-03-16T09:30:00Z\tJug\tjug\t3
""",
    "date and time": "order,sku,qty,Date,Time\nA,mug,1,16/03/2026,8:00\nA,jug,2,,\nB,jug,3,16/03/2026,9:30 AM\n",
    "merged cells": merged(),
}


def load(tmp_path, data):
    (tmp_path / "orders").write_bytes(data.encode() if isinstance(data, str) else data)
    return read_exports(tmp_path / "orders", None, Hints(), timed=True)


@pytest.mark.parametrize("shop", EXPORTS)
def test_each_export_is_read_with_no_flag(tmp_path, shop):
    orders = load(tmp_path, EXPORTS[shop]).orders
    assert {name: (order.lines, format_time(order.time_us)) for name, order in orders.items()} == {
        "A": ({"mug": 1, "jug": 2}, "2026-03-16T08:00:00Z"),
        "B": ({"jug": 3}, "2026-03-16T09:30:00Z"),
    }


def test_the_columns_that_were_used_and_the_times_that_were_not_are_named(tmp_path):
    exports = load(tmp_path, EXPORTS["Shopify"])
    assert "order from 'Name', sku from 'Lineitem sku'" in exports.columns[0]
    assert [note.partition(": ")[2] for note in exports.notes] == [
        "left out 2 rows of cancelled orders or lines (rows 5, 6)",
        "left out 1 row with no SKU (row 3)",
        "did not use the times in 'Paid at'. To use one, give --column time=NAME or --column due=NAME",
    ]
    notes = load(tmp_path, "order,sku,qty,price,Eingang,zip\nA,x,1,12.50,16.03.2026 08:00,40123\n").notes
    assert "the times in 'Eingang'." in notes[0]


def test_a_quote_that_may_have_swallowed_rows_of_a_csv_is_pointed_out(tmp_path):
    [note] = load(tmp_path, 'order,name,sku,qty\nA,"Big,x,1\nB,Jug,y,2\nC,12",z,3\n').notes
    assert "may have swallowed rows (row 2)" in note


def test_skus_that_differ_only_in_case_are_pointed_out(tmp_path):
    [note] = load(tmp_path, "order,sku,qty\nA,mug,1\nB,jug,1\nC,Mug,1\n").notes
    assert "'Mug' and 'mug'" in note


def test_an_offline_plan_is_not_stopped_by_an_expiry_that_it_does_not_use(tmp_path):
    (tmp_path / "orders").write_text("order,sku,qty\nA,x,1\n")
    (tmp_path / "stock").write_text("pod,sku,qty,expiry\nP,x,1,01/02/2027\n")
    [note] = read_exports(tmp_path / "orders", tmp_path / "stock", Hints(), timed=False).notes
    assert "takes expired stock to be usable" in note
