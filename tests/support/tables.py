"""Tables given as text, read as the commands read them."""

from podwave.adapters.tables.exports import read_exports
from podwave.adapters.tables.hints import Hints

STOCK = "pod,sku,quantity\nP1,cup,90\nP1,pot,90\nP2,cap-s,90\n"


def read(folder, orders, stock=STOCK, **hints):
    (folder / "orders").write_bytes(orders.encode() if isinstance(orders, str) else orders)
    (folder / "stock").write_text(stock or "")
    return read_exports(folder / "orders", stock and folder / "stock", Hints(**hints), timed=True)


def lines(exports):
    return {name: order.lines for name, order in exports.orders.items()}


def notes(exports):
    return "\n".join(note.partition(": ")[2] for note in exports.notes)
