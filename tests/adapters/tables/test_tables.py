import csv
import gzip
import io
import zipfile
from datetime import date, datetime

import openpyxl
import pytest

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files import access
from podwave.adapters.tables import sheets, table
from podwave.adapters.tables.exports import read_exports
from podwave.adapters.tables.hints import Hints
from podwave.adapters.tables.picklist import write_pick_list
from podwave.domain.contract.times import format_time
from podwave.worker import api

CLEAN = "order,sku,quantity,time\n007,Café,2,2018-11-13 14:30\n7,mug,1200,2018-11-02\n"
STOCK = "pod,sku,quantity\nP1,mug,5\n"


@pytest.fixture
def load(tmp_path):
    def load(orders, stock=STOCK, **hints):
        for name, data in (("orders.csv", orders), ("stock.csv", stock)):
            (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return read_exports(tmp_path / "orders.csv", tmp_path / "stock.csv", Hints(**hints), timed=True)

    return load


def workbook(**tables):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in tables.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        if title == "padded":
            sheet["A3"].number_format = "000"
    book.save(stream)
    return stream.getvalue()


FORMS = {
    "UTF-8 with a mark, CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "accents apart": CLEAN.replace("é", "e\u0301"),
    "CR alone": CLEAN.replace("\n", "\r"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "Windows-1252 with semicolons": ("sep=;\n" + CLEAN.replace(",", ";")).encode("cp1252"),
    "GBK": CLEAN.replace("order,sku,quantity,time", "订单号,商品编码,数量,下单时间").encode("gbk"),
    "gzip": gzip.compress(CLEAN.encode()),
    "a title, empty rows and totals": "Orders, November\n\n" + CLEAN.replace("\n", "\n,,,\n\n") + "Total,,1202,\n",
    "other names": CLEAN.replace("order,sku,quantity,time", "Order No., Item Code ,QTY,Order_Date"),
    "American": 'order,sku,qty,date\n="007",Café,2.00,11/13/2018 2:30 PM\n7,mug,"1,200",11/2/18\n',
    "German": "order;sku;qty;date\n007;Café;2,0;13.11.2018 14:30:00\n7;mug;1.200;02.11.2018\n",
    "months by name": 'order,sku,qty,date\n007,Café,+2,13-Nov-2018 14:30\n7,mug,1 200,"November 2, 2018"\n',
    "Chinese dates": "order,sku,qty,date\n007,Café,２,2018年11月13日 下午2:30\n7,mug,1.2E+03,2018/11/2\n",
    "numbers as dates": "order,sku,qty,date\n007,Café,2,43417.6041667\n7,mug,1200,20181102\n",
    "offsets": "order,sku,qty,date\n007,Café,2,2018-11-13T15:30:00+01:00\n7,mug,1200,1541116800\n",
    "xlsx": workbook(
        padded=[
            ["November"],
            ["Order", "SKU", "Quantity", "Time"],
            [7, "Café", 2.0, datetime.fromisoformat("2018-11-13 14:30")],
            [],
            [7, "mug", "1200", "2018-11-02"],
        ]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_result_of_the_clean_file(load, form):
    clean = load(CLEAN).orders
    assert {name: (order.lines, format_time(order.time_us)) for name, order in clean.items()} == {
        "007": ({"Café": 2}, "2018-11-13T14:30:00Z"),
        "7": ({"mug": 1200}, "2018-11-02T00:00:00Z"),
    }
    assert load(FORMS[form]).orders == clean


TWO_SHEETS = workbook(a=[["order", "sku", "qty"], ["A", "x", 1]], b=[["order", "sku", "qty"], ["A", "x", 2]])


@pytest.mark.parametrize(
    ("data", "flag", "one_way", "other_way"),
    [
        ("order,sku,qty,date\nA,x,1,12/11/2018", "--dates dmy or", {"dates": "dmy"}, {"dates": "mdy"}),
        ("order;sku;qty\nA;x;1.000", "--decimal point or", {"decimal": "point"}, {"decimal": "comma"}),
        ("order,sku,qty\nA,Größe,1".encode("cp1252"), "--encoding", {"encoding": "cp1252"}, {"encoding": "gbk"}),
        (
            "order,sku,pcs,units\nA,x,1,2",
            "--column quantity",
            *({"columns": {"quantity": (n,)}} for n in ("pcs", "units")),
        ),
        (TWO_SHEETS, "--sheet", {"sheets": ("a",)}, {"sheets": ("b",)}),
    ],
    ids=["dates", "decimal", "encoding", "column", "sheet"],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(load, data, flag, one_way, other_way):
    with pytest.raises(PodwaveError, match=flag):
        load(data)
    assert load(data, **one_way).orders != load(data, **other_way).orders


def test_a_guessed_encoding_is_announced_and_a_stray_byte_in_utf8_is_refused(load):
    russian = "order,sku,qty\nA,Кружка,1".encode("cp1251")
    assert "a guess that --encoding overrules (row 2)" in load(russian).notes[0]
    assert load(russian, encoding="cp1251").orders["A"].lines == {"Кружка": 1}
    with pytest.raises(PodwaveError, match="is not utf-8 text"):
        load("order,sku,qty\nA,Crème brûlée,1\nB,".encode() + b"\xe9,1")


def test_a_doubtful_encoding_does_not_matter_in_a_column_that_is_not_read(load):
    assert list(load("order,sku,qty,name\nA,x,1,Größe".encode("cp1252")).orders) == ["A"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("B,x,many,", "orders.csv, row 3, column Qty: 'many' is not a number"),
        ("B,x,1.5,", "row 3, column Qty: '1.5' is not a whole number"),
        ("B,x,1000000001,", "row 3, column Qty: '1000000001' is beyond"),
        ("B,x,,", "row 3, column Qty: the cell is empty"),
        ("2.02603E+18,x,1,", "row 3, column order: .* a spreadsheet has rounded"),
        ("B,#N/A,1,", "row 3, column sku: '#N/A' is a formula's error"),
        ("B,x\0,1,", "row 3, column sku: .* NUL"),
        ("B,x,1,31/31/2018", "row 3, column due: '31/31/2018' is not a date"),
        ('B,"x,1,\nC,y,1,', "row 3: the quotes are wrong"),
        ("B,x,1,,200", "row 3 has more cells than the header"),
    ],
)
def test_a_bad_cell_is_named(load, rows, message):
    with pytest.raises(PodwaveError, match=message):
        load(f"order,sku,Qty,due\nA,x,1,\n{rows}\n")


@pytest.mark.parametrize(
    ("data", "hints", "message"),
    [
        ("", {}, "is empty"),
        (
            "Ref,sku,qty\n",
            {},
            "no column for order, only: Ref, sku, qty. Name it with flags such as --column order=Ref",
        ),
        (CLEAN, {"columns": {"quantity": ("Menge",)}}, "neither table has the column 'Menge'"),
        (CLEAN, {"columns": {"due": ("Frist",)}}, "no column 'Frist'"),
        ("order,sku,qty\n", {}, "has a header, but no rows"),
        ("order,sku,qty\n,x,1\n", {}, "row 2, column order: the cell is empty"),
        ("order,sku,qty,status\nA,x,1,Canceled\n", {}, "no order is left.*cancelled"),
        (workbook(a=[["order", "sku", "qty"], [2026031600000000000, "x", 1]]), {}, "a spreadsheet has rounded"),
        (CLEAN, {"encoding": "hex"}, "no such text encoding"),
        (b"\xd0\xcf\x11\xe0", {}, "save it as xlsx or CSV"),
        (FORMS["xlsx"][:900], {}, "not a readable xlsx file"),
        (
            workbook(a=[["order", "sku", "qty"], ["A", "#N/A", 1]]),
            {},
            "sheet a, row 2, column sku: '#N/A' is a formula",
        ),
    ],
    ids=range(12),
)
def test_a_wrong_file_is_explained(load, data, hints, message):
    with pytest.raises(PodwaveError, match=message):
        load(data, **hints)


def test_nothing_is_left_out_or_added_up_in_silence(load):
    exports = load(
        "order,sku,qty\nA,x,1\nA,x,2\nR,x,-1\nR,y,(2)\nA,z,0\norder,sku,qty\n", STOCK + "P1,mug,1\nP2,x,-3\n"
    )
    assert ({name: order.lines for name, order in exports.orders.items()}, exports.pods()) == (
        {"A": {"x": 3}},
        {"P1": {"mug": 6}},
    )
    assert [note.partition(": ")[2] for note in exports.notes] == [
        "left out 1 row repeating the header (row 7)",
        "added 1 row to an earlier line of the same order and SKU (row 3)",
        "left out 2 rows with a negative quantity, which is a return (rows 4, 5)",
        "left out 1 row with a quantity of 0 (row 6)",
        "added 1 row to an earlier one of the same pod, bin and SKU (row 3)",
        "left out 1 row with negative stock (row 4)",
    ]


UNPACKED = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(FORMS["xlsx"])).infolist())


@pytest.mark.parametrize(
    ("module", "limit", "size", "data", "message"),
    [
        (access, "MAX_FILE_BYTES", len(CLEAN.encode()), CLEAN, "is larger than"),
        (access, "MAX_FILE_BYTES", 1_000, gzip.compress(CLEAN.encode().ljust(1_000)), "is larger than"),
        (sheets, "MAX_UNPACKED_BYTES", UNPACKED, FORMS["xlsx"], "unpacks to more than"),
        (table, "MAX_ROWS", 2, CLEAN, "more than 1 rows"),
        (table, "MAX_COLUMNS", 4, CLEAN, "more than 3 columns"),
    ],
    ids=["file", "gzip", "xlsx", "rows", "columns"],
)
def test_each_limit_from_both_sides(load, monkeypatch, module, limit, size, data, message):
    monkeypatch.setattr(module, limit, size)
    assert len(load(data).orders) == 2
    monkeypatch.setattr(module, limit, size - 1)
    with pytest.raises(PodwaveError, match=message):
        load(data)


def test_users_text_is_never_a_formula_in_a_pick_list(tmp_path):
    plan = api.plan(api.Instance(capacity=1, pods={"@P": {"=1+1": 2}}, orders={"-\x01": {"=1+1": 2}}), "fcfs")
    write_pick_list(plan, tmp_path / "picks.csv")
    write_pick_list(plan, tmp_path / "picks.xlsx")
    with (tmp_path / "picks.csv").open(encoding="utf-8-sig") as stream:
        assert list(csv.reader(stream))[1] == ["1", "'@P", "'=1+1", "2", "'-\x01", "1"]
    cells = openpyxl.load_workbook(tmp_path / "picks.xlsx")["picks"][2]
    assert [(cell.value, cell.data_type) for cell in cells[1:4]] == [("@P", "s"), ("=1+1", "s"), (2, "n")]


@pytest.mark.parametrize("cell", ["2018-11-13", "13.11.2018", 43417, date(2018, 11, 13)])
def test_a_due_date_is_the_end_of_that_day_and_an_order_date_its_start(load, cell):
    order = load(workbook(a=[["order", "sku", "qty", "date", "due"], ["A", "x", 1, cell, cell]])).orders["A"]
    assert (format_time(order.time_us), format_time(order.due_us)) == ("2018-11-13T00:00:00Z", "2018-11-13T23:59:59Z")


def test_a_stock_table_of_which_nothing_is_left_is_refused(load):
    with pytest.raises(PodwaveError, match=r"no stock is left.*with no SKU"):
        load(CLEAN, "pod,sku,quantity\nP1,,5\n")


def test_an_expiry_may_be_never_but_not_six_digits(load):
    [stock] = load(CLEAN, "pod,sku,quantity,expires\nP1,mug,5,Never\n").stock.values()
    assert (stock.quantity, stock.expires_us) == (5, None)
    with pytest.raises(PodwaveError, match="row 2, column expires: '270415'"):
        load(CLEAN, "pod,sku,quantity,expires\nP1,mug,5,270415\n")
