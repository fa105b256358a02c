import json

import pytest

from servers.deployment import TOKEN
from tests.support.browser import HOSTILE, new_page
from tests.support.gateway import event, order, path_of, post, said, when

STATION = path_of("stations", "S/1")


class Picker:
    def __init__(self, page):
        self.page = page

    def sees(self, text, where="#task"):
        self.page.locator(where, has_text=text).wait_for()

    def tap(self, *names):
        for name in names:
            self.page.get_by_role("button", name=name, exact=True).click()

    def scan(self, code):
        self.page.locator("#task button:enabled").first.wait_for()
        self.page.keyboard.type(code + "\n")


@pytest.fixture
def picker():
    with new_page(1024, 768) as page:
        yield Picker(page)


def bring(gateway, count):
    """The pod of that move arrives."""
    move = said(gateway, "pod.move", count)[count - 1]
    post(gateway, event("pod.arrived", move=move["move"]))
    return move


def sent(site, kind):
    """By id, as the worker counts them."""
    events = (json.loads(record.value) for record in site.records(site.kafka.topics))
    return list({each["id"]: each["data"] for each in events if each["type"] == kind}.values())


def test_a_whole_order_through_a_restart_of_the_gateway_and_a_break(site, picker):
    site.start()
    gateway, page = site.start_gateway(), picker.page
    site.token_file.write_text(f"{TOKEN}\nterminal station=S/1\n")
    stock = [event("stock.counted", pod="P", bin=sku, face="N", sku=sku, quantity=9) for sku in "abcd"]
    post(
        gateway,
        event("sku.described", sku="a", name=HOSTILE, barcodes=["4001"]),
        *stock,
        order(HOSTILE, a=1, b=2, c=3, d=4),
        event("station.opened", station="S/1", slots=3, totes=True),
    )
    page.goto(f"{gateway.address}{STATION}/screen")
    page.get_by_label("Token").fill("wrong")
    picker.tap("Start")
    picker.sees("Not allowed", "#refusal")
    page.get_by_label("Token").fill("terminal")
    picker.tap("Start")
    picker.sees("Waiting for a pod")
    bring(gateway, 1)
    picker.sees(f"Take 1 × {HOSTILE}")
    assert page.locator(".facts b").all_inner_texts() == ["P", "N", "a", "1"]
    assert (page.locator("#wall .lit").inner_text(), page.locator("img").count()) == (f"1\n{HOSTILE}", 0)
    picker.scan("4002")
    picker.sees("Wrong item: 4002", "#refusal")
    picker.scan("4001")
    picker.sees("Take 2 × b")
    when(gateway, STATION, lambda state: len(state["moves"][0]["picks"]) == 3)

    port = gateway.address.rpartition(":")[2]
    gateway.kill()
    page.locator("button.main:enabled").wait_for()
    page.evaluate("for (const tap of [1, 2]) document.querySelector('button.main').click()")
    picker.sees("Saved here, and sent when it is back: 1", "#touch")
    picker.sees("Take 3 × c")
    page.goto("about:blank")
    gateway = site.start_gateway(port=port)
    page.goto(f"{gateway.address}{STATION}/screen")
    picker.sees("Take 3 × c")

    picker.tap("Break", "15 minutes")
    picker.sees("On a break")
    assert when(gateway, STATION, lambda state: state["state"] == "on_a_break")["paused_until"]
    page.reload()
    picker.tap("Resume")
    bring(gateway, 2)
    picker.sees("Take 3 × c")
    picker.tap("Tote is full", "3")
    picker.scan("T1")
    picker.sees("Take 4 × d")
    picker.tap("Fewer", "1", "No, there is more")
    picker.sees("Take 3 × d")
    picker.tap("Confirm")
    picker.sees("Send the tote")
    picker.scan("T2")
    picker.sees("No orders just now")

    totes = said(gateway, "tote.sent", 2)
    contents = [(tote["tote"], {line["sku"]: line["quantity"] for line in tote["contents"]}) for tote in totes]
    assert contents == [("T1", {"a": 1, "b": 2, "c": 3}), ("T2", {"d": 4})]
    assert [each["quantity"] for each in sent(site, "pick.confirmed")] == [1, 2, 3, 1, 3]
    assert (said(gateway, "order.closed")[0]["outcome"], site.rows("SELECT * FROM dead_letters")) == ("picked", [])
    assert page.locator("#touch").inner_text() == ""


def test_visits_puts_an_empty_bin_and_a_pick_that_is_called_off(site, picker):
    site.start("--put-within", "1")
    gateway, page = site.start_gateway(), picker.page
    post(
        gateway,
        event("station.opened", station="S/1", slots=1),
        event("bin.opened", pod="P", bin="B7", face="S"),
        event("visit.requested", visit="V1", pod="P", station="S/1"),
    )
    page.goto(f"{gateway.address}{STATION}/screen#token={TOKEN}")
    picker.tap("P is coming", "Visit finished")  # some fleets report no arrival
    assert "token" not in page.url
    post(gateway, event("goods.received", receipt="R1", station="S/1", sku="mug", quantity=30))
    bring(gateway, 2)
    picker.sees("Put away 30 × mug")
    assert page.locator(".facts b").all_inner_texts() == ["P", "S", "B7"]
    picker.tap("Fewer")
    page.get_by_label("Number").fill("24")
    picker.tap("OK", "No, there are no more")
    assert said(gateway, "goods.stored")[0]["quantity"] == 24

    post(gateway, order("A", mug=2))
    bring(gateway, 3)
    picker.sees("Take 2 × mug")
    post(gateway, event("order.cancelled", order="A"))
    picker.sees("no longer wanted")
    picker.tap("I had already done it")
    picker.sees("Take 2 × mug out again")
    picker.tap("Set aside")
    post(gateway, order("B", mug=3))
    bring(gateway, 4)
    picker.sees("Take 3 × mug")
    picker.tap("Fewer", "1", "Yes, it is empty")
    assert said(gateway, "stock.changed")[0]["delta"] == -21
