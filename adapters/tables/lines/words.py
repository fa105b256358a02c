"""What the values in columns of statuses, types and units mean. They are compared as `names.word` gives them."""


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


EMPTY = _set("null none na nan") | {""}
YES = _set("true yes y t x 1 ja wahr 是")
NO = _set("false no n f 0 nein falsch 否")

CANCELLED = _set(
    "cancel cancelled canceled ordercancelled ordercanceled linecancelled void voided"
    " 取消 已取消 交易关闭 已关闭 已作废 作废"
)
# These may be said of one line, as the cancelled ones may.
UNDONE = _set(
    "refund refunded fullyrefunded return returns returned restocked rejected fullyrejected deleted removed"
    " 已退款 退款 退款成功 已退货 退货"
)
# These are only said of a whole document.
NO_ORDER = _set(
    "draft autodraft checkoutdraft draftorder quote quotation quotationsent salesquote salesquotation estimate offer"
    " inquiry enquiry opportunity proforma proformainvoice blanketorder failed paymentfailed declined denied expired"
    " abandoned trash fraud chargeback reversed credit creditnote creditmemo creditmemorequest salescreditmemo"
    " customercreditnote custcred outrefund cashrefund debitmemorequest returnorder salesreturn salesreturnorder"
    " returnauthorization returnauthorisation rtnauth rma purchaseorder 草稿 报价 报价单 退货单"
)
# SAP's codes for returns, quotations, inquiries, and credit and debit memo requests.
NO_ORDER_CODES = _set("re qt ag af cr dr g2 l2")
STANDING = _set(
    "new open pending processing inprogress inprocess confirmed accepted approved released submitted active ok placed"
    " created ordered received order salesorder salesord sale sales so or ta standard standardorder normal regular"
    " rush rushorder invoice outinvoice cashsale invoiced billed paid partiallypaid partiallyrefunded authorized"
    " authorised captured unfulfilled fulfilled partial partiallyfulfilled unshipped shipped partiallyshipped"
    " shipping dispatched delivered partiallydelivered fullydelivered complete completed done locked allocated"
    " picking picked packed ready readytoship awaitingshipment awaitingfulfillment pendingfulfillment pendingbilling"
    " pendingbillingpartiallyfulfilled backorder backordered todeliver todeliverandbill tobill"
    " 待发货 已发货 已付款 已支付 已完成 交易成功 待出库 已出库 销售订单"
)

GOODS = _set(
    "item lineitem product goods simple variation variable physical storable storableproduct consumable consu"
    " inventory inventoryitem invtpart assembly assemblyitem tan tann"
)
VIRTUAL = _set(
    "virtual virtualproduct downloadable downloadableproduct download digitaldownload digitalproduct egiftcard"
    " virtualgiftcard simplevirtual simpledownloadablevirtual variationvirtual variationdownloadablevirtual 虚拟商品"
)
NO_GOODS = VIRTUAL | _set(
    "shippingline shipitem shippingitem"
    " shippingcost shippingcosts shippingfee shippingcharge shippingcharges deliveryfee deliverycharge fee fees feeline"
    " surcharge charge chargeitem itemcharge othercharge othcharge discount discountitem discountline markup tax"
    " taxitem taxline taxgroup salestax vat payment downpayment transaction refundline fulfillmentline glaccount"
    " account resource fixedasset comment description text linesection linenote subtotal total endgroup endofgroup"
    " tad tatx 运费 折扣"
)
# As a type or as a whole SKU, these are goods only if the stock holds them or the line is said to ship.
SELDOM_GOODS = _set(
    "giftcard giftcards giftcert giftcertificate giftvoucher voucher vouchers coupon shipping freight postage carriage"
    " delivery handling service services serviceitem digital ebook tip donation insurance rounding section note"
    " discount fee tax surcharge shippingcost shippingfee shippingcharge deliveryfee deliverycharge 运费 优惠券"
    " noninventory noninventoryitem noninvtpart nonstock subscription membership license licence warranty"
)
# Lines whose goods may stand on the lines below them.
CONTAINERS = _set("configurable bundle bundleproduct grouped group itemgroup kit kititem kitpackage composite combo")

PIECE = _set(
    "piece pieces pc pcs pce ea each eaches unit units un item items no nos single singles st stk stck stück stuck"
    " pièce pièces pz ud uds unité unités unidad c62 h87 1 个 件 只 個"
)
DOZEN = _set("dozen dozens doz dz dzn 打")
# One of these is one thing in a bin, unless the same SKU is also counted in another unit.
WHOLE_THING = _set("pair pairs pr set sets kit bottle bottles btl can jar tube roll rolls 双 套 瓶 台 支 条 本")
# A column of pack sizes is about these, and not about a pallet or a kilogram.
PACK = _set("pack packs pk pkg package case cases cs ca box boxes bx carton cartons ctn ct karton kar 箱 盒 包")
