"""Holds a finished day to the guarantees, from the topics and the tables alone."""

import json
import subprocess
from collections import Counter, defaultdict

from podwave.adapters.sql.views import listings
from servers.deployment import PODWAVE


class Violation(AssertionError):
    pass


def require(holds, text):
    if not holds:
        raise Violation(text)


def check(site, simulation):
    """Returns counts of what it saw."""
    events = [json.loads(record.value) for record in site.records(site.kafka.topics)]
    records = site.records(site.kafka.out_topics.values())
    messages = first_deliveries(records)
    check_events_took_effect_once(site, events)
    check_outbox_was_delivered(site, messages)
    sharing = {event["data"]["order"] for event in events if "group" in event["data"]}
    for own in messages.values():
        check_causal_order(own, sharing)
    check_orders_closed_once(site, events, messages)
    check_stock(site, simulation)
    delivered = sum(map(len, messages.values()))
    return {"events": len(events), "messages": delivered, "repeated messages": len(records) - delivered}


def check_that_the_export_repeats_the_day(site):
    replayed = defaultdict(list)
    export = subprocess.run([*PODWAVE, "export", "--database", site.url], capture_output=True, check=True).stdout
    said = subprocess.run([*PODWAVE, "replay", "-", "--check"], input=export, capture_output=True, check=True).stdout
    for message in map(json.loads, said.splitlines()):
        replayed[message["warehouse"]].append(message)
    require(replayed == first_deliveries(site.records(site.kafka.out_topics.values())), "the export replays otherwise")


def first_deliveries(records):
    bodies, messages = {}, defaultdict(list)
    for record in records:
        message = json.loads(record.value)
        if message["id"] not in bodies:
            messages[message["warehouse"]].append(message)
        require(bodies.setdefault(message["id"], record.value) == record.value, f"{message['id']} has two contents")
    return messages


def check_events_took_effect_once(site, events):
    sent = {(event["warehouse"], event.get("source", ""), event["type"], event["id"]) for event in events}
    applied = Counter(map(tuple, site.rows("SELECT warehouse, source, type, event_id FROM journal")))
    wrong = {identity: applied[identity] for identity in sent if applied[identity] != 1}
    require(not wrong, f"events did not take effect once: {list(wrong.items())[:3]}")
    rejected = site.rows("SELECT reason FROM dead_letters")
    require(not rejected, f"events did not take effect once, for some were rejected: {rejected[:3]}")


def check_outbox_was_delivered(site, messages):
    posted = defaultdict(list)
    for warehouse, body in site.rows("SELECT warehouse, body FROM outbox ORDER BY serial"):
        posted[warehouse].append(json.loads(body))
    require(posted == messages, "first deliveries are not the outbox, whole and in order")


def check_causal_order(messages, sharing=()):
    """Also finds two different commands for one piece of work."""
    slots, moves, seen, finished = {}, {}, set(), set()  # `slots` has each order's station and slot

    def first_time(*thing):
        require(thing not in seen, f"{thing} was commanded twice")
        seen.add(thing)

    for message in messages:
        kind, data = message["type"], message["data"]
        if kind == "batch.release":
            for entry in data["orders"]:
                first_time("order", entry["order"])
                slot = data["station"], entry["slot"]
                others = [order for order, own in slots.items() if own == slot]
                may_share = all(order in sharing for order in (entry["order"], *others))
                require(slot not in finished and (may_share or not others), f"{entry} got a slot that was not free")
                slots[entry["order"]] = slot
        elif kind in ("order.closed", "order.recalled") and "slot" in data:
            require(slots.pop(data["order"], None) == (data["station"], data["slot"]), f"{data} was not released")
            if kind == "order.recalled":
                seen.remove(("order", data["order"]))
        elif kind == "slot.finished":
            require((data["station"], data["slot"]) not in {*finished, *slots.values()}, f"{data} came out of turn")
            finished.add((data["station"], data["slot"]))
        elif kind == "tote.sent":
            finished.discard((data["station"], data["slot"]))
        elif kind == "pod.move":
            first_time("move", data["move"])
            moves[data["move"]] = data["station"]
        elif kind in ("picks.add", "picks.cancel", "puts.add", "puts.cancel", "pod.return"):
            require(data["move"] in moves, f"{kind} came outside its move: {data}")
            if kind == "pod.return":
                del moves[data["move"]]
        for put in data.get("puts", ()) if kind in ("pod.move", "puts.add") else ():
            first_time("put", put["put"])
        for pick in data["picks"] if kind in ("pod.move", "picks.add") else ():
            first_time("pick", pick["pick"])
            require(slots.get(pick["order"]) == (moves[data["move"]], pick["slot"]), f"{pick} is for an empty slot")


def check_orders_closed_once(site, events, messages):
    """An order may stay pending only for want of stock, and the WMS must have been told."""
    told = Counter((m["type"], name, m["data"].get("order")) for name, own in messages.items() for m in own)
    statuses = {
        (name, order): status for name, order, status in site.rows("SELECT warehouse, order_id, status FROM orders")
    }
    for key in {(event["warehouse"], event["data"]["order"]) for event in events if event["type"] == "order.created"}:
        waits = statuses[key] == "pending" and told["order.waiting", *key] == 1
        require(told["order.closed", *key] == (0 if waits else 1), f"{key} was not closed once")


def check_stock(site, simulation):
    with site.database.reading() as connection:
        rows = list(listings.stock_rows(connection))
    stored = {(row["warehouse"], row["pod"], row["bin"], row["sku"], row.get("lot")): row["quantity"] for row in rows}
    real = {
        (name, *place): units
        for name, floor in simulation.floors.items()
        for place, units in floor.stores.units.items()
    }
    require(stored == real, f"stock differs from the simulator's: {list(stored.items() ^ real.items())[:4]}")
    require(not any(row["reserved"] for row in rows), "picks are still open")


def check_the_wms_books(site, simulation):
    """From the notices alone, a WMS knows what is in each bin and in each tote."""
    for name, messages in first_deliveries(site.records(site.kafka.out_topics.values())).items():
        bins, totes, floor = Counter(), {}, simulation.floors[name]
        for kind, data in ((message["type"], message["data"]) for message in messages):
            if kind == "stock.changed":
                bins[data["pod"], data.get("bin"), data["sku"], data.get("lot")] += data["delta"]
            elif kind == "tote.sent":
                totes[data["tote"]] = {(line["order"], line["sku"]): line["quantity"] for line in data["contents"]}
        require(
            +bins == +floor.stores.units, f"the ledger differs: {list(bins.items() ^ floor.stores.units.items())[:4]}"
        )
        require(totes == floor.totes.sent, "a tote holds other goods than its notice lists")
