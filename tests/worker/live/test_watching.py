"""What an operator sees: the dashboard and the alerts on a real Prometheus, and the logs."""

import json
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlencode, urlsplit
from urllib.request import ProxyHandler, build_opener

from podwave.adapters.sql.views import overview
from podwave.simulator.day import built_in_day
from podwave.simulator.settings import FloorSettings
from servers.processes import free_port, program, wait_until
from tests.support.bench import START_S, data_of, event, lines, picks_in
from tests.support.commands import as_log, podwave

EXAMPLES = Path(__file__).parents[3] / "examples"


@contextmanager
def prometheus(target, folder):
    """Yields a function that asks its API."""
    scraping = [{"job_name": "podwave", "static_configs": [{"targets": [target]}]}]
    often = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    settings = {"global": often, "scrape_configs": scraping, "rule_files": [str(EXAMPLES / "alerts.yaml")]}
    (folder / "prometheus.yml").write_text(json.dumps(settings))
    address = f"127.0.0.1:{free_port()}"

    def ask(path, **query):
        with (
            suppress(OSError),
            build_opener(ProxyHandler({})).open(f"http://{address}/api/v1/{path}?{urlencode(query)}") as answer,
        ):
            return json.load(answer)["data"]
        return {}

    command = [
        program("prometheus", "run make programs"),
        f"--web.listen-address={address}",
        "--storage.tsdb.path=data",
    ]
    with subprocess.Popen([*command, "--config.file=prometheus.yml"], cwd=folder, stderr=subprocess.DEVNULL) as server:
        try:
            yield ask
        finally:
            server.kill()


def test_the_dashboard_and_the_alerts_work_on_a_simulated_day(site, tmp_path):
    worker = site.start("--http", "127.0.0.1:0")
    dashboard = json.loads((EXAMPLES / "dashboard.json").read_text())
    queries = [
        target["expr"].replace("$warehouse", "demo") for panel in dashboard["panels"] for target in panel["targets"]
    ]
    with prometheus(urlsplit(worker.address).netloc, tmp_path) as ask:
        site.produce(event("station.opened", "s", warehouse="demo", station="shut", slots=0))
        wait_until(lambda: ask("query", query="podwave_moves_total").get("result"), "the first scrape", 120)
        site.play(built_in_day(orders=20), FloorSettings(), speed=300)()
        site.produce(event("order.created", "x", warehouse="demo", order="X", lines=lines(none=1), due=START_S))
        for query in queries:
            wait_until(lambda query=query: ask("query", query=query).get("result"), query, 120)

        def alerts():
            return {alert["labels"]["alertname"] for alert in ask("alerts").get("alerts", ())}

        wait_until(lambda: {"PodwaveOrdersOverdue", "PodwaveOrdersAtRisk"} <= alerts(), "the alerts", 120)
        site.produce(event("order.cancelled", "y", warehouse="demo", order="X"))
        wait_until(lambda: not {"PodwaveOrdersOverdue", "PodwaveOrdersAtRisk"} & alerts(), "their end", 120)
        assert {rule["health"] for group in ask("rules")["groups"] for rule in group["rules"]} == {"ok"}
    assert worker.logged("worker.started")[0]["rules"]["effort"] == 500


def test_a_station_says_what_it_is_doing_and_an_order_whether_it_was_on_time(bench):
    def doing():
        with bench.database.reading() as connection:
            [(_, activity, _)] = overview.activities(connection, "default")
            assert activity.in_words in bench.explain("ST")[0]
        return activity

    bench.shelve("P", mug=1, jug=1)
    bench.open()
    assert doing() == "without_orders"
    bench.order("A", due=60, mug=1, jug=1)
    first, second = picks_in(bench.plan())
    assert doing() == "waiting_for_pod"
    bench.confirm(first)
    assert doing() == "picking"
    bench.confirm(second, 0)
    assert doing() == "waiting_for_stock"
    bench.send("station.closed", station="ST")
    bench.wait(700)
    assert doing() == "closed"
    assert "It was due at 2026-03-02T08:01:00Z, and closed 9 min late." in bench.explain("A")


def test_a_risk_ends_when_stations_are_opened_and_is_told_once(bench):
    def at_risk():
        bench.wait(130)  # more stations could open for two minutes
        with bench.database.reading() as connection:
            return overview.totals(connection, 0)[0].at_risk

    bench.shelve("P", mug=999)
    bench.open(slots=5)
    terms = {"lines": lines(mug=1), "due": START_S + 2_000}
    bench.feed(*(event("order.created", f"o{n}", order=f"O{n}", **terms) for n in range(400)))
    assert at_risk() > 50
    for name in "ABCDEFG":
        bench.open(name, slots=5)
    assert at_risk() == 0
    for name in "ABCDEFG":
        bench.send("station.closed", station=name, evacuate=True)
    assert at_risk() > 50
    told = [data["order"] for data in data_of(bench.said, "order.at_risk")]
    assert len(told) == len(set(told))


def test_one_filter_on_the_log_gives_a_whole_story():
    day = [
        event("stock.counted", "1", pod="P", sku="mug", quantity=1),
        event("station.opened", "2", station="ST", slots=1),
        event("order.created", "3", order="A", lines=lines(mug=1)),
        event("planning.requested", "4"),
        event("pod.arrived", "5", move="M1"),
        event("pick.confirmed", "6", pick="K1", quantity=1),
        event("pod.blocked", "7", pod="P"),
        event("station.closed", "8", station="ST"),
    ]
    log = [json.loads(line) for line in podwave("replay", "-", stdin=as_log(day)).stderr.splitlines()]

    def story(field, name):
        return [each["event"] for each in log if each.get(field) == name or name in each.get(f"{field}s", ())]

    move = ["pod.move", "pod.arrived", "pick.confirmed"]
    assert story("order", "A") == ["order.created", "batch.release", *move, "order.closed"]
    assert story("move", "M1") == [*move, "pod.return"]
    assert story("pod", "P") == [*move, "pod.return", "pod.blocked"]
    assert {"station.opened", "planning.round", *move, "station.closed"} <= set(story("station", "ST"))
    assert [each["rules"]["planner"] for each in log if each["event"] == "warehouse.configured"] == ["search"]
