"""What columns are usually called. Names are compared without case, spaces and punctuation."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

# A field's own name wins over its other names, and those before a | over those after it.
USUAL_NAMES = {
    "order": "orderid orderno ordernumber ordernum ordernr orderref ordercode 订单 订单号 订单编号 訂單號 訂單編號"
    " | invoice invoiceno invoicenumber salesorder 单号 出库单号 | orderreference"
    " | incrementid orderincrementid | documentno documentnumber salesdocument",
    "sku": "skuid skucode skuno sku编码 sku编号 stockcode itemid itemno itemnumber itemcode productid productcode"
    " articleno articlenumber partno partnumber 商品编码 商品编号 物料编码 物料号 货号 商品編號"
    " | item product article 商品 物料 | productsku itemsku internalreference | material",
    "quantity": "qty 数量 數量 | pcs pieces units orderqty qtyordered quantityordered onhand qtyonhand quantityonhand"
    " stock 件数 订购数量 商品数量 库存 库存数量 库存量 | quantityrefund itemquantity"
    " | orderquantity orderedquantity orderedqty | quantitybase qtybase basequantity baseqty",
    "time": "ordertime orderdate created createdat 下单时间 订单时间 创建时间 订单日期 下单日期"
    " | date datetime timestamp invoicedate 时间 日期"
    " | createdon createddate createdtime creationdate datecreated orderedat orderedon placedat placedon",
    "due": "duedate duetime dueat deadline 截止时间 截止日期 交期 交货日期 | shipby cutoff 要求发货时间",
    "priority": "prio 优先级 優先級 |",
    "needs": "orderneeds stationneeds |",
    "partial": "allowpartial partialallowed shippartial |",
    "size": "ordersize totesize |",
    "group": "ordergroup totegroup |",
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

_BUSINESS_CENTRAL = {"sku": "itemno no"}

# The order exports of shops, each known by a column that is typical of it. These names win over the usual ones.
SHOP_NAMES = {
    "lineitemsku": {"order": "name", "sku": "lineitemsku", "quantity": "lineitemquantity"},  # Shopify
    "orderlinesquantity": {  # Odoo
        "order": "orderreference",
        "sku": "orderlinesproductinternalreference orderlinesproduct orderlinesproductdisplayname",
        "quantity": "orderlinesquantity",
        "time": "orderdate creationdate",
    },
    "orderlineproductuomqty": {  # Odoo, when the export is meant for import
        "order": "name",
        "sku": "orderlineproductiddefaultcode orderlineproductid",
        "quantity": "orderlineproductuomqty",
        "time": "dateorder",
    },
    "itemcost": {"order": "ordernumber", "quantity": "quantityrefund quantity"},  # WooCommerce
    "purchasedate": {  # Amazon
        "order": "amazonorderid orderid",
        "quantity": "quantity quantitypurchased quantityshipped",
        "time": "purchasedate",
        "due": "latestshipdate promisedate",
    },
    "parentitemid": {"sku": "sku productsku itemsku"},  # Magento, whose item is the line
    "salesdocument": {"sku": "material"},  # SAP, likewise
    "selltocustomerno": _BUSINESS_CENTRAL,
    "unitofmeasurecode": _BUSINESS_CENTRAL,
    "quantitybase": _BUSINESS_CENTRAL,
}


def plain(cell: object) -> str:
    """Without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(cell or "")[:200]).casefold())


@lru_cache(maxsize=4_096, typed=True)
def word(cell: object) -> str:
    """As `plain`, but for a value: 0 and FALSE are not empty, and 1.0 is 1."""
    return "" if cell is None else plain(re.sub(r"^([0-9]+)[.,]0+$", r"\1", str(cell)))


def likely_columns(field: str, headings: Sequence[str]) -> list[str]:
    """Those with a usual name of the field among their words, the likeliest first. They are only ever proposed."""
    guesses = {heading: _last_name_in(heading) for heading in headings if plain(heading)}
    found = sorted((each for each, guess in guesses.items() if guess[2] == field), key=guesses.__getitem__)
    if field == "order" and not found:  # an export begins with its document's name, whatever it calls that
        return [each for each, guess in guesses.items() if not guess[2] and "status" not in plain(each)][:1]
    return found


def _last_name_in(heading: str) -> tuple[int, int, str]:
    """The words after it, less its length, and its field. "Sales Order/Order Date" is about a time."""
    words = [plain(each) for each in re.findall(r"[^\W_]+", heading)]
    fields = {name: field for field, names in USUAL_NAMES.items() for name in (field, *names.split())}
    runs = ((start, end) for end in range(len(words), 0, -1) for start in range(end))
    named = ((len(words) - end, start - end, fields.get("".join(words[start:end]), "")) for start, end in runs)
    return next((each for each in named if each[2]), (0, 0, ""))
