"""The gateway beside a bare producer, and how soon a screen shows a command: python -m benchmarks.load gateway"""

import json
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from statistics import median, quantiles

from benchmarks import traffic
from benchmarks.common import print_table, timed
from benchmarks.latency import PODS, STATIONS, NewSite
from podwave.adapters.kafka import clients
from podwave.adapters.kafka.sink import send_all
from servers.deployment import TOKEN, WorkerProcess
from tests.support.browser import new_page

SHIFT_S, PICK_S, TRIALS = 60, 6, 3


class Client:
    def __init__(self, gateway: WorkerProcess) -> None:
        self._connection = HTTPConnection(gateway.address.removeprefix("http://"), timeout=90)

    def close(self) -> None:
        self._connection.close()

    def call(self, path: str, document: object = None) -> dict:
        body = None if document is None else json.dumps(document)
        self._connection.request("POST" if body else "GET", path, body, {"Authorization": f"Bearer {TOKEN}"})
        response = self._connection.getresponse()
        answer = json.load(response)
        assert response.status < 300, answer
        return answer


def intake(new_site: NewSite) -> None:
    """Each sender waits until Kafka has one list before it sends the next. No worker runs."""
    documents = list(traffic.site_events(PODS, 5_000))

    def through_the_gateway(lists: list[list[dict]]) -> None:
        with closing(Client(gateway)) as client:
            for events in lists:
                client.call("/events", events)

    def directly(lists: list[list[dict]]) -> None:
        for events in lists:
            send_all(producer, site.kafka, [traffic.record(site, each) for each in events])

    def rate(send: Callable[[list[list[dict]]], None], length: int, senders: int) -> float:
        lists = [documents[start : start + length] for start in range(0, len(documents) - length, length)][:2_000]
        with ThreadPoolExecutor(senders) as pool:
            _, seconds = timed(lambda: list(pool.map(send, [lists[own::senders] for own in range(senders)])))
        return length * len(lists) / seconds

    def row(length: int, senders: int) -> list[object]:
        pairs = [(rate(through_the_gateway, length, senders), rate(directly, length, senders)) for _ in range(TRIALS)]
        rates = (f"{median(own):,.0f}" for own in zip(*pairs, strict=True))
        return [length, senders, *rates, f"{median(own / bare for own, bare in pairs):.2f}"]

    with new_site() as site, clients.producer(site.kafka) as producer:
        gateway = site.start_gateway()
        header = ["events a request", "senders", "gateway, events a second", "bare producer", "ratio"]
        print_table("Intake over HTTP", header, (row(*each) for each in ((1, 1), (1, 8), (100, 1), (1_000, 1))))


def screens(new_site: NewSite) -> None:
    """Every station's terminal waits for changes as the screen does, and confirms a pick every few seconds.

    A change's delay runs from the event that caused it, so it includes Kafka and the worker's step.
    """
    delays_ms: list[float] = []
    drawn_ms: list[float] = []
    ended = threading.Event()

    def post(client: Client, kind: str, name: str, **data: object) -> None:
        client.call("/events", traffic.event("site", kind, name, **data))

    def station(name: str) -> None:
        state, sent_s, path = {"moves": []}, {}, f"/warehouses/site/stations/{name}"

        def watch() -> None:
            with closing(Client(gateway)) as client:
                while not ended.is_set():
                    state.update(client.call(f"{path}?unlike={state.get('digest', '')}&wait=5"))
                    still_open = {pick["pick"] for move in state["moves"] for pick in move["picks"]}
                    for pick in set(sent_s) - still_open:
                        delays_ms.append(1_000 * (time.perf_counter() - sent_s.pop(pick)))

        with ThreadPoolExecutor(1) as pool, closing(Client(gateway)) as client:
            watching = pool.submit(watch)
            time.sleep(PICK_S * int(name[2:]) / STATIONS)
            while not ended.wait(PICK_S):
                moves = state["moves"]
                if here := next((move for move in moves if move["arrived"] and move["picks"]), None):
                    pick = here["picks"][0]
                    sent_s[pick["pick"]] = time.perf_counter()
                    post(client, "pick.confirmed", pick["pick"], pick=pick["pick"], quantity=pick["quantity"])
                for move in (each["move"] for each in moves if not each["arrived"]):
                    post(client, "pod.arrived", move, move=move)
            watching.result()

    def in_a_browser() -> None:
        """One more station, at which each requested visit is a command that the screen must draw."""
        with new_page(1024, 768) as page, closing(Client(gateway)) as client:
            post(client, "station.opened", "shown", station="shown", slots=0)
            page.goto(f"{gateway.address}/warehouses/site/stations/shown/screen#token={TOKEN}")
            page.get_by_text("No orders just now").wait_for()
            ends_s = time.monotonic() + SHIFT_S
            while time.monotonic() < ends_s:
                visit, started_s = f"V{len(drawn_ms)}", time.perf_counter()
                post(client, "visit.requested", visit, visit=visit, pod=visit, station="shown")
                page.wait_for_function("name => document.getElementById('pods').innerText.includes(name)", arg=visit)
                drawn_ms.append(1_000 * (time.perf_counter() - started_s))
                post(client, "visit.finished", visit, visit=visit)
                time.sleep(0.3)

    with new_site() as site, ThreadPoolExecutor(STATIONS) as pool:
        traffic.seconds_to_take_in(site, list(traffic.site_events(PODS, 5_000, refill="rolling", stations=STATIONS)))
        site.wait_for("pod.move", 2 * STATIONS)
        gateway = site.start_gateway()
        stations = [pool.submit(station, f"ST{number}") for number in range(STATIONS)]
        try:
            in_a_browser()
        finally:
            ended.set()
        for each in stations:
            each.result()
    rows = [
        [what, len(own), *(f"{value:.0f} ms" for value in (median(own), quantiles(own, n=100)[-1]))]
        for what, own in (
            ("a pick, until its terminal has the answer", delays_ms),
            ("a visit, until it is drawn", drawn_ms),
        )
    ]
    print_table(f"From a POST to the screen, with {STATIONS} more open", ["event", "count", "median", "p99"], rows)


def gateway(new_site: NewSite) -> None:
    intake(new_site)
    screens(new_site)
