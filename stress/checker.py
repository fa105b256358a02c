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
    for own in messages.values():
        check_causal_order(own)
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


def check_causal_order(messages):
    """Also finds two different commands for one piece of work."""
    slots, moves, seen = {}, {}, set()

    def first_time(*thing):
        require(thing not in seen, f"{thing} was commanded twice")
        seen.add(thing)

    for message in messages:
        kind, data = message["type"], message["data"]
        if kind == "batch.release":
            for entry in data["orders"]:
                first_time("order", entry["order"])
                require((data["station"], entry["slot"]) not in slots, f"{entry} got a slot that was not free")
                slots[data["station"], entry["slot"]] = entry["order"]
        elif kind == "order.closed" and "slot" in data:
            require(slots.pop((data["station"], data["slot"]), None) == data["order"], f"{data} was not released")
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
            require(slots.get((moves[data["move"]], pick["slot"])) == pick["order"], f"{pick} is for an empty slot")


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
