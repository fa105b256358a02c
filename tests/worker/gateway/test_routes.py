import http.client
import json
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import schemathesis
import sqlalchemy as sa
from hypothesis import given, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from podwave.adapters.sql import schema
from podwave.worker.gateway.waiting import MOST_WAITING
from servers.deployment import TOKEN
from servers.processes import wait_until
from tests.support.commands import failure
from tests.support.gateway import event, order, path_of, post, said, when

FEED = "/warehouses/default/messages"
ODD = "a/b %2F?#ü"


def open_with_a_pick(gateway, station="S1", name="A", pod="P1"):
    post(
        gateway,
        event("station.opened", station=station, slots=1, totes=True),
        event("stock.counted", pod=pod, bin="B", sku=pod, quantity=5),
        order(name, **{pod: 2}),
    )
    return when(gateway, path_of("stations", station), lambda state: state["moves"])


def test_one_order_from_its_event_to_its_tote(site):
    site.start()
    gateway = site.start_gateway()
    post(gateway, event("sku.described", sku="P1", name="Mug", barcodes=[123]))
    state = open_with_a_pick(gateway, ODD, ODD)
    [move], [command] = state["moves"], said(gateway, "pod.move")
    assert (move["picks"], move["arrived"], state["state"]) == (command["picks"], False, "waiting_for_pod")
    assert state["slots"] == [{"slot": 1, "orders": [ODD], "finished": False}]
    assert state["skus"] == {"P1": {"name": "Mug", "barcodes": ["123"]}}
    found = gateway.call(path_of("orders", ODD))[1]
    assert (found["status"], found["picked"], found["due"]) == ("released", [], None)
    assert found["expected"] and "is on its way" in found["waits_for"]

    with ThreadPoolExecutor() as pool:
        changed = pool.submit(gateway.call, f"{path_of('stations', ODD)}?unlike={state['digest']}&wait=60")
        post(gateway, event("pick.confirmed", pick=move["picks"][0]["pick"], quantity=3))
        state = changed.result()[1]
    assert (state["moves"], state["slots"][0]["finished"]) == ([], True)
    assert [(each["slot"], each["quantity"]) for each in state["strays"]] == [(1, 1)]
    found = gateway.call(path_of("orders", ODD))[1]
    assert (found["status"], found["picked"], found["waits_for"]) == ("picked", [{"sku": "P1", "quantity": 2}], None)
    assert gateway.call(path_of("orders", "a"))[0] == gateway.call(path_of("stations", "a"))[0] == 404
    assert gateway.call(FEED)[1]["messages"] == site.wait_for(None, gateway.call(FEED)[1]["next"])
    gateway.stop()


def test_a_list_with_a_fault_is_not_sent_and_each_fault_is_named(site):
    gateway = site.start_gateway("--warehouses", "default")
    bad = [order("A", mug=1), order("B", mug=-1), {"id": "x"}, order("C", mug=1) | {"warehouse": "other"}]
    status, problem = gateway.call("/events", bad)
    assert (status, problem["status"], [fault["index"] for fault in problem["errors"]]) == (400, 400, [1, 2, 3])
    assert problem["errors"][0]["detail"].startswith("data.lines[0].quantity: ")
    for body in b"", b"[]", b"{", b"7", b"\xff", json.dumps([order("A", mug=1)] * 1_001).encode():
        assert gateway.call("/events", body)[0] == 400
    with closing(http.client.HTTPConnection(gateway.address.removeprefix("http://"))) as connection:
        connection.request("POST", "/events", b"", {"Content-Length": "9999999", "Authorization": f"Bearer {TOKEN}"})
        response = connection.getresponse()
        assert (response.status, response.headers["Content-Type"]) == (413, "application/problem+json")
    assert site.records(site.kafka.topics) == []

    exact = b'{"id":1.10,"type":"order.cancelled","data":{"order":"A","note":["\\ud800",2.50]}}'
    assert gateway.call("/events", exact)[0] == 202
    headers = {"Authorization": f"Bearer {TOKEN}", "ce-id": "a%20b", "ce-type": "order.cancelled"}
    assert gateway.get("/events", b'{"order": "B"}', headers)[0] == 202
    first, second = (record.value for record in site.records(site.kafka.topics))
    assert (first, json.loads(second)) == (exact, {"id": "a b", "type": "order.cancelled", "data": {"order": "B"}})


def test_tokens_are_needed_limited_and_read_again(site, tmp_path):
    assert "--token-file" in failure("gateway", *site.flags, status=2)
    for text, cause in ("# none\n", "no token"), ("secret-word staton=S1", "line 1"), ("a\na station=S1", "line 2"):
        site.token_file.write_text(text)
        line = failure("gateway", *site.flags, "--token-file", site.token_file)
        assert cause in line and "secret-word" not in line
    site.token_file.write_text(f"{TOKEN}  # the WMS\r\nfirst-own station=S1\nelsewhere warehouse='the other'\n")
    site.start()
    gateway = site.start_gateway()
    own, other = (open_with_a_pick(gateway, name, name, name)["moves"][0]["picks"][0]["pick"] for name in ("S1", "S2"))
    paths = [FEED, path_of("stations", "S1"), path_of("stations", "S2"), path_of("orders", "S1"), "/metrics"]

    def statuses(token):
        return [gateway.get(path, None, {"Authorization": f"Bearer {token}"} if token else {})[0] for path in paths]

    assert statuses(None) == statuses(TOKEN + "x") == [401] * 5
    assert (statuses("first-own"), statuses("elsewhere")) == ([403, 200, 403, 403, 403], [403] * 5)
    for refused in (
        order("X", mug=1),
        event("pick.confirmed", pick=other, quantity=1),
        event("station.paused", station="S2"),
    ):
        assert (
            gateway.call("/events", refused, "first-own")[0] == gateway.call("/events", refused, "elsewhere")[0] == 403
        )
    assert gateway.call("/events", event("pick.confirmed", pick=own, quantity=2), "first-own")[0] == 202
    for path in "/healthz", "/readyz", "/openapi.json", path_of("stations", "S1") + "/screen":
        assert gateway.get(path)[0] == 200

    site.token_file.write_text("renewed\nfirst-own station\n")
    assert (statuses(TOKEN), statuses("first-own"), statuses("renewed")) == ([401] * 5, [401] * 5, [200] * 5)
    site.token_file.unlink()
    assert statuses("renewed") == [401] * 5
    assert len(gateway.logged("gateway.token_file_faulty")) == 2
    assert not any(token in gateway.text() for token in (TOKEN, "first-own", "renewed"))


def test_the_feed_skips_nothing_while_a_worker_is_killed_and_tells_of_what_is_pruned(site):
    worker, gateway, heard = site.start(), site.start_gateway(), []
    pings = [event("worker.ping") for _ in range(300)]

    def follow():
        while len(heard) < len(pings):
            status, page = gateway.call(f"{FEED}?after={len(heard)}&limit=7&wait=60")
            heard.extend(message["data"]["ping"] for message in page["messages"])
            assert (status, page["next"]) == (200, len(heard)) and page["messages"]

    with ThreadPoolExecutor() as pool:
        following = pool.submit(follow)
        for start in range(0, len(pings), 10):
            post(gateway, *pings[start : start + 10])
            if start == 150:
                wait_until(lambda: heard, "the first pong")
                worker.kill()
                site.start()
        following.result()
    assert heard == [ping["id"] for ping in pings]
    assert gateway.call(f"{FEED}?after=300&wait=0.1")[1] == {"messages": [], "next": 300}

    with site.database.writing() as connection:
        serial = schema.outbox.c.serial
        connection.execute(sa.delete(schema.outbox).where((serial <= 20) | serial.between(31, 40) | (serial > 290)))
    answers = [gateway.call(f"{FEED}?after={after}") for after in (0, 20, 30, 290)]
    assert [(status, page["next"]) for status, page in answers] == [(410, 20), (200, 30), (410, 40), (410, 300)]


def test_waiting_requests_are_bounded_and_end_with_their_client_or_the_gateway(site):
    gateway = site.start_gateway()
    host, port = gateway.address.removeprefix("http://").split(":")

    def wait_for(count):
        line = f"podwave_gateway_waiting_requests {count}.0"
        wait_until(lambda: line in gateway.get("/metrics", None, {"Authorization": f"Bearer {TOKEN}"})[1], line, 50)

    with ExitStack() as stack:
        for _ in range(MOST_WAITING):
            door = stack.enter_context(socket.create_connection((host, port)))
            door.sendall(f"GET {FEED}?wait=60 HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {TOKEN}\r\n\r\n".encode())
        wait_for(MOST_WAITING)
        status, problem = gateway.call(f"{FEED}?wait=60")
        assert (status, gateway.call(FEED)[0]) == (503, 200) and "waiting requests" in problem["detail"]
    wait_for(0)
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(gateway.call, f"{FEED}?wait=60")
        wait_for(1)
        gateway.stop()
        assert waiting.result() == (200, {"messages": [], "next": 0})


def test_without_kafka_events_get_503_and_answers_still_come(site):
    with socket.create_server(("127.0.0.1", 0)) as door:
        port = door.getsockname()[1]
    gateway = site.start_gateway("--kafka", f"127.0.0.1:{port}")
    status, problem = gateway.call("/events", order("A", mug=1))
    assert status == 503 and "Send the events again" in problem["detail"]
    assert [gateway.get("/readyz")[0], gateway.get("/healthz")[0], gateway.call(FEED)[0]] == [503, 200, 200]


def test_a_client_made_from_the_openapi_document_gets_only_documented_answers(site):
    site.start()
    gateway = site.start_gateway()
    open_with_a_pick(gateway)
    api, statuses = schemathesis.openapi.from_dict(gateway.call("/openapi.json")[1]), set()
    api.validate()
    real = {"warehouse": "default", "station": "S1", "order": "A"}
    rules = [not_a_server_error, checks.status_code_conformance, checks.content_type_conformance]
    for operation in (result.ok() for result in api.get_all_operations()):
        for mode in schemathesis.GenerationMode:
            if mode is schemathesis.GenerationMode.NEGATIVE and not (operation.body or operation.query):
                continue

            @settings(max_examples=25)
            @given(operation.as_strategy(generation_mode=mode))
            def ask(case):
                if "wait" in (case.query or {}):
                    case.query["wait"] = 0
                for names in case.path_parameters, real if case.path_parameters else None:
                    case.path_parameters = names and {name: names[name] for name in case.path_parameters}
                    response = case.call(gateway.address, headers={"Authorization": f"Bearer {TOKEN}"})
                    case.validate_response(response, checks=[*rules, checks.response_schema_conformance])
                    statuses.add(response.status_code)

            ask()
    assert {200, 202, 400, 404} <= statuses
    assert not gateway.logged("gateway.failed")
