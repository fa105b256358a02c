"""Rows that are no orders, no goods, or the same goods again."""

import io
from datetime import date, time

import openpyxl
import pytest

from podwave.adapters.errors import PodwaveError
from podwave.adapters.tables.hints import Choice
from podwave.domain.contract.times import format_time
from tests.support.tables import STOCK, lines, notes, read

ONE_CUP = {"A": {"cup": 1}}


def workbook(*rows):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("column", "stands", "does_not"),
    [
        ("Status", "On its way", "Refunded"),
        ("Status", "Refunded in part", "Cancelled - out of stock"),
        ("post_status", "wc-processing", "wc-failed"),
        ("Financial Status", "partially_refunded", "voided"),
        ("Lineitem fulfillment status", "pending", "restocked"),
        ("state", "sale", "draft"),
        ("Order Status", "Sales Order", "Quotation Sent"),
        ("Document Type", "Order", "Credit Memo"),
        ("Sales Document Type", "OR", "RE"),
        ("Type", "Sales Order", "Return Authorization"),
        ("transaction-type", "Order", "Refund"),
        ("Is Return", "0", "1"),
        ("Reason for Rejection", "", "Z1"),
        ("订单状态", "待发货", "已退款"),
    ],
)
def test_what_is_no_order_is_left_out(tmp_path, column, stands, does_not):
    exports = read(tmp_path, f"order,sku,qty,{column}\nA,cup,1,{stands}\nB,pot,2,{does_not}")
    assert lines(exports) == ONE_CUP and "left out 1 row" in notes(exports)


@pytest.mark.parametrize(
    "columns",
    [
        "State,Ship City\nA,cup,1,Oregon,Salem",
        "State\nA,cup,1,OR",
        "Product Status,Invoice Status\nA,cup,1,draft,failed",
        "Product Type\nA,cup,1,Draft",
        "Product Type\nA,cup,1,Gift Card",
        "Type\nA,cup,1,Kitchen",
        "Status,Refunded\nA,cup,1,Processing,4.50",
        "Downloadable\nA,cup,1,yes",
    ],
)
def test_a_column_about_something_else_changes_nothing(tmp_path, columns):
    exports = read(tmp_path, f"order,sku,qty,{columns}")
    assert (lines(exports), notes(exports)) == (ONE_CUP, "")


@pytest.mark.parametrize(
    "rows",
    [
        "Order Status\nB,cup,1,cancelled\nA,cup,1,open\nB,pot,2,",
        "Status\nB,cup,1,Quotation\nB,pot,2,\nA,cup,1,",
        "Status\nB,cup,1,cancelled\n,pot,2,\nA,cup,1,open",
        "Status,Buyer\nB,cup,1,refunded,X\nB,pot,2,,\nA,cup,1,paid,Y",
        "Status\nB,cup,1,cancelled\nB,pot,2,\nA,cup,1,open\nA,pot,0,",
    ],
)
def test_the_orders_own_status_holds_for_all_its_lines(tmp_path, rows):
    assert lines(read(tmp_path, f"order,sku,qty,{rows}")) == ONE_CUP


@pytest.mark.parametrize(
    "rows",
    [
        "Status\nA,pot,2,Canceled\nA,cup,1,",
        "Status\nA,cup,1,\nA,pot,2,refunded",
        "Line Status\nA,pot,2,cancelled\n,cup,1,",
        "Order Status,Item Status\nA,pot,2,open,cancelled\nA,cup,1,,",
        "Cancelled\nA,pot,2,yes\nA,cup,1,",
    ],
)
def test_one_cancelled_line_leaves_the_rest_of_its_order(tmp_path, rows):
    assert lines(read(tmp_path, f"order,sku,qty,{rows}")) == ONE_CUP


def test_unknown_statuses_are_counted_and_can_be_left_out(tmp_path):
    orders = "order,sku,qty,Statut\nA,cup,1,Ouvert\nB,cup,1,Annulé\nC,cup,1,{0}\nD,pot,1,Annulé"
    assert "does not know: 'Annulé' (2), 'Ouvert' (1), '{0}' (1)" in notes(read(tmp_path, orders))
    exports = read(tmp_path, orders, leave_out=(Choice("annulé"), Choice("C", "order"), Choice("Perdu")))
    assert lines(exports) == ONE_CUP and "2 rows whose 'Statut' is 'Annulé', as --leave-out says" in notes(exports)
    assert exports.notes[-1] == "--leave-out Perdu matches no row"
    with pytest.raises(PodwaveError, match="neither table has the column 'Canal'"):
        read(tmp_path, orders, leave_out=(Choice("x", "Canal"),))


def test_any_column_of_either_table_can_leave_rows_out(tmp_path):
    orders = "Name,Source,Lineitem sku,Lineitem quantity\nA,web,cup,1\nB,pos,cup,1\nB,,pot,1"
    stock = "pod,sku,qty,QA\nP,cup,5,free\nP,pot,5,held"
    exports = read(tmp_path, orders, stock, leave_out=(Choice("pos", "Source"), Choice("held", "QA")))
    assert (lines(exports), exports.pods()) == (ONE_CUP, {"P": {"cup": 5}})


def test_keep_overrules_one_word_and_no_other(tmp_path):
    orders = "order,sku,qty,Status,Virtual\nA,cup,1,draft,no\nA,pdf,1,draft,yes\nB,pot,1,failed,no"
    assert lines(read(tmp_path, orders, keep=(Choice("Draft"),))) == ONE_CUP


@pytest.mark.parametrize(
    "orders",
    [
        "order,sku,qty,requires_shipping\nA,cup,1,TRUE\nA,pot,1,FALSE",
        workbook(["order", "sku", "qty", "Requires Shipping"], ["A", "cup", 1, True], ["A", "CARD", 1, False]),
        "order,sku,qty,is_virtual\nA,cup,1,0\nA,CARD,1,1\nB,CARD,1,1",
        "order,sku,qty,product_type\nA,cup,1,simple\nA,pdf,1,Downloadable Product\nA,CARD,1,giftcard",
        "order,sku,qty,Line: Type\nA,cup,1,Line Item\nA,dhl,,Shipping Line\nA,TEN,1,Discount\nA,cod,1,fee",
        "order,sku,qty,Type\nA,cup,1,Item\nA,pot,1,G/L Account\nA,X,0.5,Resource\nA,Y,1,Charge (Item)",
        "order,sku,qty,Order Lines/Product/Product Type\nA,cup,1,Storable Product\nA,fit,1,Service",
        "order,sku,qty\nA,cup,1\nA,SHIPPING,1\nA,Gift Card,1",
    ],
    ids=range(8),
)
def test_what_needs_no_shipping_is_left_out(tmp_path, orders):
    exports = read(tmp_path, orders)
    assert lines(exports) == ONE_CUP and "with nothing to ship" in notes(exports)


@pytest.mark.parametrize("stock", [STOCK, None])
def test_goods_with_a_suspicious_name_stay(tmp_path, stock):
    skus = ["TOTAL-5", "Gift card holder", "Total Care", "SHIPPING-BOX", "Summer", "POST"]
    exports = read(tmp_path, "order,sku,qty\nA,cup,1\n" + "".join(f"A,{sku},1\n" for sku in skus), stock)
    assert (list(exports.orders["A"].lines), notes(exports)) == (["cup", *skus], "")


def test_the_stock_vouches_for_a_sku(tmp_path):
    exports = read(tmp_path, "order,sku,qty\nA,Voucher,1\n,Total,1", "pod,sku,qty\nP,Voucher,5\nQ,Total,5")
    assert lines(exports) == {"A": {"Voucher": 1, "Total": 1}}
    assert exports.pods() == {"P": {"Voucher": 5}, "Q": {"Total": 5}}


MAGENTO = "increment_id,item_id,parent_item_id,product_type,sku,qty_ordered,qty_canceled\n"


@pytest.mark.parametrize(
    ("orders", "wanted"),
    [
        (MAGENTO + "A,7,NULL,configurable,cap-s,3,0\nA,8,7.0,simple,cap-s,1,0", {"cap-s": 3}),
        (MAGENTO + "A,7,,configurable,cap-s,3,1\nA,8,7,simple,cap-s,3,0\nA,9,,simple,cap-s,1,0", {"cap-s": 3}),
        (MAGENTO + "A,8,7,simple,cup,8,0\nA,9,7,simple,pot,2,1\nA,7,,bundle,tea,2,1", {"cup": 4, "pot": 1}),
        (MAGENTO + "A,7,,configurable,pdf,1,0\nA,8,7,virtual,pdf,1,0\nA,9,,simple,cup,1,0", {"cup": 1}),
        (MAGENTO + "A,7,,configurable,cap-s,3,0\nA,9,,simple,cup,3,0", {"cap-s": 3, "cup": 3}),
        (MAGENTO + "A,7,,bundle,pot,1,0\nA,8,7,simple,lid,1,0", {"pot": 1}),
        ("order,type,sku,qty\nA,configurable,cap-s,3\nA,simple,cap-s,3\nA,simple,cup,1", {"cap-s": 3, "cup": 1}),
        ("order,type,sku,qty\nA,configurable,hat-l,1\nA,simple,cup,1", {"hat-l": 1, "cup": 1}),
        ("order,type,sku,qty\nA,bundle,tea,1\nA,simple,cup,4\nA,simple,pot,1", {"cup": 4, "pot": 1}),
        ("order,parent_item_id,sku,qty\nA,,cap-s,3\nA,7,cap-s,3", {"cap-s": 3}),
        ("order,sku,Parent SKU,qty\nA,tea,,1\nA,cup,tea,4\nA,cap-s,cap,1", {"cup": 4, "cap-s": 1}),
        (
            "Sales Document,Item,Higher-level item,Material,Order Quantity\nA,10,0,pot,1\nA,20,10,cup,2",
            {"pot": 1, "cup": 2},
        ),
        (
            "order,Line,Parent Line,sku,qty,Item Status\nA,1,,tea,1,cancelled\nA,2,1,cup,4,\nA,3,,pot,1,",
            {"pot": 1},
        ),
    ],
)
def test_a_parent_and_its_children_are_picked_once(tmp_path, orders, wanted):
    assert lines(read(tmp_path, orders)) == {"A": wanted}


@pytest.mark.parametrize("stock", [STOCK, None])
@pytest.mark.parametrize(
    "total",
    [",Sub-total:,5", "A,Total,5", "A,Order total,5", "A Total,,5", ",Total for A,5", "Total,all,5", ",小计,5"],
)
def test_a_total_among_the_orders_is_no_line(tmp_path, total, stock):
    exports = read(tmp_path, f"order,sku,qty\nA,cup,1\nA,pot,4\n{total}\nB,cup,1\nGrand Total,,6", stock)
    assert lines(exports) == {"A": {"cup": 1, "pot": 4}, "B": {"cup": 1}}
    assert notes(exports) == "left out 2 rows of totals (rows 4, 6)"


@pytest.mark.parametrize("total", ["P,Subtotal,9", "P,TOTAL,9", ",pot Total,4", "P Total,,9", "Total,pot,4"])
def test_a_total_in_the_stock_is_no_bin(tmp_path, total):
    exports = read(tmp_path, "order,sku,qty\nA,cup,1", f"pod,sku,qty\nP,cup,5\n,pot,4\n{total}\nQ,cup,1")
    assert exports.pods() == {"P": {"cup": 5, "pot": 4}, "Q": {"cup": 1}} and "1 row of totals" in notes(exports)


@pytest.mark.parametrize("names", [("Tag+Um",), ("Tag + Um",), ("Tag", "Um")])
@pytest.mark.parametrize("clock", ["08:30", "0830", "083000", "8.30 Uhr", time(8, 30), 8.5 / 24])
def test_a_date_and_a_time_column_can_be_named_together(tmp_path, names, clock):
    orders = workbook(["order", "sku", "qty", "Tag", "Um"], ["A", "cup", 1, date(2026, 5, 4), clock])
    exports = read(tmp_path, orders, columns={"time": names})
    assert (format_time(exports.orders["A"].time_us), notes(exports)) == ("2026-05-04T08:30:00Z", "")


def test_a_named_time_that_is_none_is_refused(tmp_path):
    with pytest.raises(PodwaveError, match=r"row 2, column Tag: .* is not a date or time"):
        read(tmp_path, "order,sku,qty,Tag,Um\nA,cup,1,2026-05-04,early", columns={"time": ("Tag+Um",)})
