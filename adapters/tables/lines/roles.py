"""What a column beside the order, the SKU and the quantity tells, going by its plain heading."""

from enum import Enum, auto
from functools import lru_cache

from podwave.adapters.tables.table import Table


class Role(Enum):
    STATUS = auto()
    OTHER_STATUS = auto()  # of something that may or may not be the order, such as its delivery
    DOCUMENT_TYPE = auto()
    TYPE = auto()  # of the document, the line or the product
    CANCELLED = auto()  # a yes, a time or a reason
    NO_ORDER = auto()  # a yes or a no, as are the next three
    SHIPS = auto()
    VIRTUAL = auto()
    PERHAPS_VIRTUAL = auto()  # a download or a gift card may come in a box too
    PARENT = auto()
    LINE_ID = auto()
    CANCELLED_QUANTITY = auto()
    REFUNDED_QUANTITY = auto()
    UNIT = auto()
    PERHAPS_UNIT = auto()
    PIECES = auto()
    PERHAPS_PIECES = auto()
    FACTOR = auto()  # the pieces in the row's own unit
    PACK_SIZE = auto()  # the pieces in a pack, whether or not the row counts packs
    ADDRESS = auto()


def _each(first: str, second: str) -> str:
    """Each of the first words with each of the second, either way round."""
    return " ".join(f"{one}{other} {other}{one}" for one in first.split() for other in second.split())


_QUANTITY = "qty quantity units pieces"
_HEADINGS = {
    Role.STATUS: "status state statuscode orderstate financialstatus paymentstatus fulfillmentstatus fulfilmentstatus"
    " documentstatus docstatus headerstatus overallstatus poststatus salesstatus sostatus transactionstatus"
    " approvalstatus 状态 狀態 订单状态 訂單狀態 交易状态 支付状态",
    Role.OTHER_STATUS: "statut estado stato etat état zustand",
    Role.DOCUMENT_TYPE: "documenttype doctype ordertype transactiontype recordtype movetype invoicetype vouchertype"
    " salesdocumenttype salesdoctype documentcategory sddocumentcategory auart belegart auftragsart 单据类型 订单类型",
    Role.TYPE: "type typeid kind displaytype detailedtype itemcategory pstyv 类型 商品类型",
    Role.CANCELLED: _each("cancelled canceled cancel cancellation voided", "at on date reason is flag")
    + " cancelled canceled reasonforrejection rejectionreason abgru 取消时间",
    Role.NO_ORDER: "isreturn isdraft draft isquote isquotation void voided isvoid refunded isrefunded returned"
    " iscreditnote deleted isdeleted test istest testorder",
    Role.SHIPS: "requiresshipping requireshipping needsshipping shippingrequired isshippingrequired shippable"
    " isshippable fulfillable isfulfillable physical isphysical",
    Role.VIRTUAL: "virtual isvirtual isdigital isservice isdownpayment isadownpayment shippingline taxline mainline"
    " orderlinesisadelivery orderlineisdelivery",
    Role.PERHAPS_VIRTUAL: "downloadable isdownloadable download digital giftcard isgiftcard voucher isvoucher",
    Role.PARENT: "parentitemid parentitem parentlineid parentline parentlineno parentlinenumber parentlineitemid"
    " parentorderitemid parentid parent parentsku bundlesku bundledby bundleparent higherlevelitem uepos",
    Role.LINE_ID: "id itemid orderitemid line lineno linenumber item position pos posnr salesdocumentitem",
    Role.CANCELLED_QUANTITY: _each("cancelled canceled cancel voided rejected", _QUANTITY) + " 取消数量",
    Role.REFUNDED_QUANTITY: _each("refunded returned", _QUANTITY) + " refundqty refundquantity returnqty 退款数量",
    Role.UNIT: "uom um unit unitofmeasure unitofmeasurecode unitofmeasurement uomcode uomname uomid salesunit"
    " salesuom orderunit orderuom sellingunit quantityunit qtyunit measureunit vrkme einheit mengeneinheit me"
    " unité unite unidad 单位 计量单位 單位",
    Role.PERHAPS_UNIT: "packaging packagingtype packtype package packagetype packing",
    Role.PIECES: _each("base", _QUANTITY).replace("baseunits ", "")
    + " qtyinbaseunit qtyinbaseunits quantityinbaseunit quantityinbaseunits qtyinbaseuom quantityinbaseuom"
    " baseuomqty baseunitqty baseunitquantity qtyasperstockuom qtyinstockuom qtyinpieces quantityinpieces"
    " qtyinpcs qtypcs quantitypcs qtypieces quantitypieces pieceqty qtyeach qtyeaches eachqty"
    " basismenge mengebasis 基本数量 基本单位数量",
    Role.PERHAPS_PIECES: "stockqty stockquantity inventoryqty invqty pieces pcs units totalunits totalpieces"
    " totalpcs totalqty totalquantity unitqty baseunits eaches 件数",
    Role.FACTOR: "conversionfactor uomconversionfactor uomfactor unitconversion conversionrateuom qtyperunitofmeasure"
    " qtyperuom quantityperunitofmeasure unitsperuom piecesperuom piecesperunit itemsperunit qtyperunit"
    " numpermsr 换算率",
    Role.PACK_SIZE: _each("pack case carton box", "size qty quantity")
    + " pack casepack factor conversion unitsperpackage 箱规 装箱数 "
    + _each("units pieces pcs qty quantity items eaches", "perpack percase percarton perbox"),
}
_ADDRESS = ("city", "zip", "zipcode", "postcode", "postalcode", "address", "street", "country")
_ROLES = {heading: role for role, headings in _HEADINGS.items() for heading in headings.split()}
_NAMED_BY = {Role.STATUS: "status", Role.UNIT: "unit", Role.PIECES: "pieces", Role.FACTOR: "pack"}
_OF_THE_LINE = ("orderlines", "orderline", "orderitem", "lineitems", "lineitem", "line", "items", "item", "product")
_OF_THE_ORDER = ("salesorder", "order", "financial", "payment", "doc", "header", "post", "订单", "訂單", "交易", "支付")
# A draft product or a failed email says nothing about the order.
_OF_SOMETHING_ELSE = ("product", "stock", "inventory", "tax", "customer", "account", "email", "invoice", "billing")


@lru_cache(maxsize=4_096)
def role_of(heading: str) -> Role | None:
    """A heading such as "Lineitem requires shipping" or "Order Lines/Product/Type" counts as its last words do."""
    if heading in _ROLES:
        return _ROLES[heading]
    if heading in ("orderid", "productid"):  # not the line's
        return None
    if heading.endswith(_ADDRESS):
        return Role.ADDRESS
    if heading.endswith(("status", "state")) and any(thing in heading for thing in _OF_SOMETHING_ELSE):
        return None
    for start in (*_OF_THE_LINE, "salesorder", "order"):
        if heading.startswith(start) and (role := role_of(heading.removeprefix(start))):
            return role
    for end in _OF_THE_LINE:  # as in "UOM (Items)"; but "Cancelled Items" is a count, and no yes or no
        if heading.endswith(end) and (role := _ROLES.get(heading.removesuffix(end))) in (Role.UNIT, Role.FACTOR):
            return role
    return Role.OTHER_STATUS if heading.endswith("status") else None


def says_something(heading: str) -> bool:
    return role_of(heading) is not None


def says_something_of_stock(heading: str) -> bool:
    of_units = Role.UNIT, Role.PERHAPS_UNIT, Role.PIECES, Role.PERHAPS_PIECES, Role.FACTOR, Role.PACK_SIZE
    return role_of(heading) in (Role.STATUS, *of_units)


def is_the_shops_own_word(heading: str) -> bool:
    """A shop may call a type of its products anything, such as "Draft" for a beer."""
    return heading.endswith(("producttype", "itemcategory"))


def is_of_the_line(heading: str) -> bool:
    return heading.startswith(_OF_THE_LINE)


def is_of_the_order(heading: str) -> bool:
    is_order_like = heading.startswith(_OF_THE_ORDER) or role_of(heading) is Role.DOCUMENT_TYPE
    return is_order_like and not is_of_the_line(heading)


def role_in(table: Table, key: str) -> Role | None:
    """What the user named a side column for, or else what its heading says."""
    named = (role for role, field in _NAMED_BY.items() if key in table.named(field))
    return next(named, role_of(table.side[key]))


def columns(table: Table, role: Role) -> list[str]:
    """The keys of the side columns with this role. One that the user named comes first."""
    keys = [key for key in table.side if role_in(table, key) is role]
    return sorted(keys, key=lambda key: key not in table.named(_NAMED_BY.get(role, "")))
