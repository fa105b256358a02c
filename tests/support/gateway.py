"""Events for a gateway, and waiting for its answers."""

import itertools
from urllib.parse import quote

from servers.processes import wait_until

_numbers = itertools.count()


def event(kind, **data):
    return {"id": f"e{next(_numbers)}", "type": kind, "data": data}


def order(name, **lines):
    return event("order.created", order=name, lines=[{"sku": sku, "quantity": n} for sku, n in lines.items()])


def post(gateway, *events):
    assert gateway.call("/events", list(events)) == (202, {"accepted": len(events)})


def path_of(kind, name):
    return f"/warehouses/default/{kind}/{quote(name, safe='')}"


def when(gateway, path, holds):
    """The first answer of which that is true."""

    def answer():
        status, document = gateway.call(path)
        return document if status == 200 and holds(document) else None

    return wait_until(answer, lambda: f"a change of {gateway.call(path)}", 120)


def said(gateway, kind, count=1):
    def own(page):
        return [message["data"] for message in page["messages"] if message["type"] == kind]

    return own(when(gateway, "/warehouses/default/messages?limit=1000", lambda page: len(own(page)) >= count))
