"""Finding the header row, and which column holds which field."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.inputs import FilePath
from podwave.adapters.tables.hints import Hints
from podwave.adapters.tables.sheets import Row, Sheet, sheets_of

_ROWS_SEARCHED = 50
# A field's own name wins over its other names, and those before the | over those after it.
USUAL_NAMES = {
    "order": "orderid orderno ordernumber ordernum ordernr orderref ordercode 订单 订单号 订单编号 訂單號 訂單編號"
    " | invoice invoiceno invoicenumber salesorder 单号 出库单号",
    "sku": "skuid skucode skuno sku编码 sku编号 stockcode itemid itemno itemnumber itemcode productid productcode"
    " articleno articlenumber partno partnumber 商品编码 商品编号 物料编码 物料号 货号 商品編號"
    " | item product article 商品 物料",
    "quantity": "qty 数量 數量 | pcs pieces units orderqty qtyordered quantityordered onhand qtyonhand quantityonhand"
    " stock 件数 订购数量 商品数量 库存 库存数量 库存量",
    "time": "ordertime orderdate created createdat 下单时间 订单时间 创建时间 订单日期 下单日期"
    " | date datetime timestamp invoicedate 时间 日期",
    "due": "duedate duetime dueat deadline 截止时间 截止日期 交期 交货日期 | shipby cutoff 要求发货时间",
    "priority": "prio 优先级 優先級 |",
    "pod": "podid podno podnumber podcode 货架 货架号 货架编号 货架编码 貨架 | shelf shelfid shelfno rack rackid",
    "bin": "binid binno bincode 货位 货位号 货位编号 储位 格口 | compartment 库位",
    "lot": "lotid lotno lotnumber lotcode lotserialnumber 批次 批次号 批号 批次號 批號"
    " | batch batchid batchno batchnumber",
    "expires": "expiry expirydate expiration expirationdate expdate expiresat bestbefore bestbeforedate bbd useby"
    " 有效期至 失效日期 过期日期 到期日期 到期日 过期时间 | 有效期 效期",
    "face": "podface podside 货架面 貨架面 | side 面 朝向",
    "place": "placeid location locationid 储位 库位 |",
    "station": "stationid workstation 工作站 |",
    "x": "xm xmetres xmeters |",
    "y": "ym ymetres ymeters |",
}


class Header(NamedTuple):
    sheet: Sheet
    row: int  # from 1
    cells: Row
    columns: dict[str, list[int]]  # by field: the columns that are equally likely


def find_header(path: FilePath, required: Sequence[str], optional: Sequence[str], hints: Hints) -> Header:
    sheets = sheets_of(path, hints)
    sheets = [sheet for sheet in sheets if sheet.title in hints.sheets] or sheets

    def fit(header: Header) -> tuple[int, int]:
        found = len(header.columns.keys() & set(required))
        return found, 0 if found == len(required) else sum(map(bool, header.cells))

    headers = [max(_rows_as_headers(sheet, [*required, *optional], hints), key=fit) for sheet in sheets]
    best = max(headers, key=fit, default=None)
    if best is None or not any(best.cells):
        raise PodwaveError(f"{path} is empty")
    names = [str(cell)[:40] for cell in best.cells]
    for field in required:
        if field not in best.columns:
            seen = ", ".join(name for name, cell in zip(names[:20], best.cells, strict=False) if cell)
            raise PodwaveError(f"{path} has no column for {field}, only: {seen}. Name it with --column {field}=NAME")
    for field in optional:
        if field in hints.columns and field not in best.columns:
            raise PodwaveError(f"{path} has no column {hints.columns[field][0]!r}, which --column {field} names")
    for field, columns in best.columns.items():
        if len(columns) > 1:
            rivals = " or ".join(repr(names[column]) for column in columns[:5])
            raise PodwaveError(f"{path}: {field} could be column {rivals}. Choose with --column {field}=NAME")
    if len(titles := [h.sheet.title for h in headers if h.sheet.title and fit(h) == fit(best)]) > 1:
        raise PodwaveError(f"{path}: the sheets {', '.join(titles)} all fit. Choose with --sheet NAME")
    return best


def _rows_as_headers(sheet: Sheet, fields: list[str], hints: Hints) -> list[Header]:
    headers = [Header(sheet, 0, (), {})]
    # With the wrong delimiter the quotes look wrong. With the right one, the fault shows when the rows are read.
    with suppress(PodwaveError if sheet.delimiter else ()):  # type: ignore[arg-type]
        for number, cells in enumerate(islice(sheet.rows(), _ROWS_SEARCHED), 1):
            names = [plain(cell) for cell in cells]
            columns = {field: found for field in fields if (found := _columns(field, names, hints))}
            headers.append(Header(sheet, number, cells, columns))
    return headers


def _columns(field: str, names: list[str], hints: Hints) -> list[int]:
    """A name that the user gave comes first. It may be meant for the other table, so the usual ones still count."""
    given = {other: [plain(name) for name in own] for other, own in hints.columns.items()}
    taken = {name for other, own in given.items() if other != field for name in own}
    usual = [[field], *(rank.split() for rank in USUAL_NAMES[field].split("|"))]
    if field in given and field not in ("sku", "quantity"):
        usual = []
    for wanted in given.get(field, ()):
        if found := [column for column, name in enumerate(names) if name == wanted]:
            return found
    for rank in usual:
        if found := [column for column, name in enumerate(names) if name in rank and name not in taken]:
            return found
    return []


def plain(cell: object) -> str:
    """Without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(cell or "")[:200]).casefold())
