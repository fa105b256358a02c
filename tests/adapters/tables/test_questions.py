"""What one run asks and tells about a table whose columns it does not know."""

import re
import shlex

import pytest

from podwave.adapters.errors import PodwaveError
from podwave.adapters.tables.hints import Choice
from tests.support.tables import lines, notes, read

ERP = """ID,Customer,Date,Status,ID (Items),Item Code (Items),Quantity (Items),UOM (Items),UOM Conversion Factor (Items)
S1,C1,2026-03-16,To Deliver,x1,cup,2,Box,12
,,,,x2,pot,1,Nos,1
"""
TRANSFERS = """Status,Reference,Sales Order/Order Date,Stock Moves/Product/Internal Reference,Stock Moves/Quantity
Done,S1,2026-03-16 09:00:00,cup,24
,,,pot,1
Cancelled,S2,2026-03-16 09:05:00,cup,1
"""


def refusal(tmp_path, orders):
    with pytest.raises(PodwaveError) as raised:
        read(tmp_path, orders)
    return str(raised.value)


@pytest.mark.parametrize("orders", [ERP, TRANSFERS], ids=["erp", "transfers"])
def test_the_flags_that_one_error_proposes_read_the_table(tmp_path, orders):
    flags = shlex.split(re.search("such as (.*), or add", refusal(tmp_path, orders))[1])[1::2]
    columns = {field: (name,) for field, name in (flag.split("=") for flag in flags)}
    assert lines(read(tmp_path, orders, columns=columns)) == {"S1": {"cup": 24, "pot": 1}}


def test_a_status_may_have_its_number_in_front(tmp_path):
    orders = "order,sku,qty,Order Status\nA,cup,1,9 - Delivered\nB,cup,2,8 - Cancelled\n"
    assert lines(read(tmp_path, orders)) == {"A": {"cup": 1}}


@pytest.mark.parametrize(
    ("cell", "flag"), [("Carton", "unit=Extra"), ("Cancelled", "status=Extra"), ("2026-03-17", "due=NAME")]
)
def test_a_column_is_known_by_its_values_whatever_its_name(tmp_path, cell, flag):
    assert f"--column {flag}" in notes(read(tmp_path, f"order,sku,qty,time,Extra\nA,cup,1,2026-03-16,{cell}\n"))


def test_a_fraction_can_be_left_out_as_its_error_says(tmp_path):
    orders = "order,sku,Ordered quantity\nA,cup,1\nB,cup,34.9\n"
    assert "--leave-out 'Ordered quantity=34.9'" in refusal(tmp_path, orders)
    assert lines(read(tmp_path, orders, leave_out=(Choice("34.9", "Ordered quantity"),))) == {"A": {"cup": 1}}


def test_a_sku_may_stand_in_two_columns(tmp_path):
    orders = "order,Reference,Size (US),qty\nA,BOOT,9,2\nA,BOOT,11,1\nA,cup,,1\n"
    exports = read(tmp_path, orders, columns={"sku": ("Reference+Size (US)",)})
    assert lines(exports) == {"A": {"BOOT-9": 2, "BOOT-11": 1, "cup": 1}}


def test_goods_that_are_not_stocked_are_no_stock(tmp_path):
    exports = read(tmp_path, "order,sku,qty\nA,cup,1\n", "pod,sku,qty\nP,cup,9\n,pot,not stocked\n")
    assert exports.pods() == {"P": {"cup": 9}}
    assert "not stocked" in notes(exports)
