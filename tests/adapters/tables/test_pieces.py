"""Quantities in cases and packs, and quantities of which a part was cancelled."""

import pytest

from podwave.adapters.errors import PodwaveError
from tests.support.tables import lines, notes, read

MIXED = "order,sku,qty,UOM\nA,cup,3,Tray of 6\nA,pot,2,EA\n"
IN_PIECES = {"A": {"cup": 18, "pot": 2}}


@pytest.mark.parametrize(
    ("orders", "source"),
    [
        ("order,sku,qty,UOM,Stock Qty\nA,cup,3,Tray of 6,18\nA,pot,2,Nos,2", "Stock Qty"),
        ("Document No.,No.,Quantity,Unit of Measure Code,Quantity (Base)\nA,cup,3,BOX,18\nA,pot,2,PCS,2", "(Base)"),
        ("order,sku,qty,Base Qty\nA,cup,1.5,18\nA,pot,2,", "Base Qty"),
        ("order,sku,qty,Qty. per Unit of Measure\nA,cup,3,6\nA,pot,2,1", "per Unit"),
        ("order,sku,qty,Unit,Case Pack\nA,cup,3,CS,6\nA,pot,2,Each,4", "Case Pack"),
        ("order,sku,qty,Packaging,Pack Size\nA,cup,3,Tray of 6,6\nA,pot,2,Each,1", "Pack Size"),
        ("order,sku,qty,Unit,Factor\nA,cup,3,Case,6\nA,pot,2,Each,1", "Factor"),
        ("order,sku,qty,Unit,Pieces\nA,cup,3,Carton,18\nA,pot,2,pcs,2", "Pieces"),
        ("order,sku,qty,Units\nA,cup,1.5,Dozens\nA,pot,2,Units", "dozen"),
        ("order,sku,qty,UOM,Conversion Factor,Cancelled Qty\nA,cup,5,Box,6,2\nA,pot,2,Nos,1,0", "Factor"),
    ],
)
def test_packs_are_counted_in_pieces(tmp_path, orders, source):
    exports = read(tmp_path, orders)
    assert lines(exports) == IN_PIECES
    assert "counted 1 row in pieces" in notes(exports) and source in notes(exports)


@pytest.mark.parametrize(
    "orders",
    [
        "order,sku,qty,UOM,Stock Qty\nA,cup,3,EA,90\nA,pot,2,Stück,90",
        "order,sku,qty,Packaging\nA,cup,3,Gift box\nA,pot,2,Bag",
        "order,sku,qty,UOM\nA,cup,3,Pair\nA,pot,2,PCS",
        "order,sku,qty,Pack size\nA,cup,3,250 ml\nA,pot,2,1 l",
        "order,sku,qty,UOM,Case Pack\nA,cup,3,Each,6\nA,pot,2,Each,4",
        "order,sku,pieces,UOM\nA,cup,3,Box\nA,pot,2,Each",
        "order,sku,qty,Unit,Total Qty\nA,cup,3,1.50,5\nA,pot,2,7,5",
    ],
)
def test_pieces_are_left_as_they_are_with_no_note(tmp_path, orders):
    exports = read(tmp_path, orders)
    assert (lines(exports), notes(exports)) == ({"A": {"cup": 3, "pot": 2}}, "")


@pytest.mark.parametrize(
    ("orders", "question", "answer"),
    [
        (MIXED, "'Tray of 6' .1. in column 'UOM'.*--unit 'Tray of 6=PIECES'", {"units": {"tray of 6": 6}}),
        ("order,sku,qty,UOM,Stock Qty\nA,cup,3,Box,90\nA,pot,2,EA,90", "column 'UOM'", {"units": {"Box": 6}}),
        ("order,sku,qty,UOM,Case Pack\nA,cup,3,Inner,24\nA,pot,2,EA,4", "'Inner'", {"units": {"Inner": 6}}),
        ("order,sku,qty,UOM,Je\nA,cup,3,Box,6\nA,pot,2,EA,1", "--column pack=NAME", {"columns": {"pack": ("Je",)}}),
        (
            "order,sku,qty,Pack Size\nA,cup,3,6\nA,pot,2,1",
            "--column 'pack=Pack Size'; if pieces, --column pieces=qty",
            {"columns": {"pack": ("Pack Size",)}},
        ),
    ],
)
def test_what_leaves_the_pieces_open_is_asked(tmp_path, orders, question, answer):
    with pytest.raises(PodwaveError, match=question):
        read(tmp_path, orders)
    assert lines(read(tmp_path, orders, **answer)) == IN_PIECES


def test_pieces_may_be_written_as_any_number_is(tmp_path):
    orders = "order;sku;qty;UOM;Stock Qty\nA;cup;100;Box;1\u00a0200\nA;pot;2;EA;２"
    assert lines(read(tmp_path, orders)) == {"A": {"cup": 1200, "pot": 2}}


def test_the_user_can_say_that_the_quantity_is_pieces(tmp_path):
    assert lines(read(tmp_path, MIXED, columns={"pieces": ("qty",)})) == {"A": {"cup": 3, "pot": 2}}
    exports = read(tmp_path, "order,sku,qty,Base Qty\nA,cup,3,18", columns={"quantity": ("qty",)})
    assert lines(exports) == {"A": {"cup": 3}} and "despite 'Base Qty'" in notes(exports)


def test_naming_an_unusual_quantity_column_does_not_settle_its_units(tmp_path):
    with pytest.raises(PodwaveError, match="column 'Einheit'"):
        read(tmp_path, "order;sku;Menge;Einheit\nA;cup;3;Karton\nA;pot;2;Stk", columns={"quantity": ("Menge",)})


def test_one_unit_throughout_is_pointed_out(tmp_path):
    exports = read(tmp_path, "order,sku,qty,UOM\nA,cup,3,Box")
    assert lines(exports) == {"A": {"cup": 3}} and "--unit Box=PIECES" in notes(exports)


def test_the_stock_is_counted_in_the_units_of_the_orders(tmp_path):
    in_trays = "pod,sku,qty,UOM\nP,cup,5,Tray of 6\nP,pot,9,Piece\n"
    exports = read(tmp_path, MIXED, in_trays)
    assert (lines(exports), notes(exports)) == ({"A": {"cup": 3, "pot": 2}}, "")
    assert read(tmp_path, MIXED, in_trays, units={"Tray of 6": 6}).pods() == {"P": {"cup": 30, "pot": 9}}
    with pytest.raises(PodwaveError, match="stock, row 2: the units are mixed"):
        read(tmp_path, "order,sku,qty,UOM,Base Qty\nA,cup,3,Tray of 6,18", in_trays)


@pytest.mark.parametrize(
    "orders",
    [
        "order,sku,qty_ordered,qty_canceled,qty_refunded\nA,cup,5.0000,1.0000,1.0000\nA,pot,2.0000,2.0000,NULL",
        "order,sku,qty,Refunded Quantity\nA,cup,5,-2\nA,pot,2,-2",
        "order,sku,qty,Qty Returned,Qty Refunded\nA,cup,5,2,2\nA,pot,2,2,",
        "order,sku,qty,Cancelled\nA,cup,5,2\nA,pot,1,1",
        "Order Number,SKU,Quantity,Quantity (- Refund),Refunded Qty,Item Cost\nA,cup,5,3,2,9\nA,pot,2,0,2,9",
    ],
)
def test_a_cancelled_or_refunded_part_is_taken_off(tmp_path, orders):
    exports = read(tmp_path, orders)
    assert lines(exports) == {"A": {"cup": 3}}
    assert "left out 1 row with a quantity of 0 (row 3)" in notes(exports)
