import re
import time
from pathlib import Path

import yaml
from prometheus_client.parser import text_string_to_metric_families

from servers.processes import wait_until
from tests.support.bench import event, lines
from tests.support.browser import DESKTOP, HOSTILE, PHONE, opened
from tests.support.commands import as_log, documents, failure, podwave

ROOT = Path(__file__).parents[3]


def test_probes_metrics_and_the_status_page(site):
    name = 'leeds"\n' + HOSTILE
    site.produce(
        event("stock.counted", "1", warehouse=name, pod="P1", sku="mug", quantity=1),
        event("station.opened", "2", warehouse=name, station="ST", slots=1),
        event("order.created", "3", warehouse=name, order=HOSTILE, lines=lines(mug=1)),
        event("order.created", "4", warehouse=name, order="B", lines=lines(jug=1), due=time.time() + 600),
        b"{",
    )
    worker = site.start("--http", 0, "--stall", 0.2)
    worker.wait_for("move.stalled")
    worker.wait_for("order.at_risk")
    worker.wait_for("worker.ready")
    assert worker.address.startswith("http://127.0.0.1:")
    assert [worker.get(path)[0] for path in ("/healthz", "/readyz", "/other")] == [200, 200, 404]

    families = text_string_to_metric_families(worker.get("/metrics")[1])
    metrics = {(sample.name, *sample.labels.values()): sample.value for family in families for sample in family.samples}
    ones = [(f"podwave_{what}", name) for what in ("backlog_orders", "stalled_moves", "orders_at_risk")]
    ones.append(("podwave_picks_per_move", name))
    assert [metrics[key] for key in (*ones, ("podwave_events_total", "rejected"), ("podwave_dead_letters",))] == [1] * 6
    assert metrics["podwave_backlog_age_seconds", name] > 0 and metrics["podwave_round_seconds_count",] > 0

    for rule in yaml.safe_load((ROOT / "examples/alerts.yaml").read_text())["groups"][0]["rules"]:
        assert set(re.findall(r"podwave_\w+", rule["expr"])) <= {key[0] for key in metrics}

    assert "jug</a> is 1 short" in worker.get("/explain?id=B")[1]
    for width in (DESKTOP, PHONE):
        with opened(worker.address + "/", width) as page:
            assert page.locator(".alert a").all_text_contents() == ["B", "ST", "P1"]
            assert page.locator("td[data-name='orders by slot']").text_content() == f"1:\N{NO-BREAK SPACE}{HOSTILE}"


def test_a_dead_letter_is_listed_shown_mended_and_sent_again(site):
    broken = as_log([event("stock.counted", "1", pod="P", sku="mug", quantity="five")])
    site.produce(broken, b"\xff", topic=1)
    site.start().wait_for("event.rejected", 2)
    database = "--database", site.url
    first, second = documents(podwave("dead-letters", "list", *database).stdout)
    assert (first["event"], first["reason"]) == ("1", "data.quantity: must be a number")
    assert podwave("dead-letters", "show", first["letter"], *database).stdout == broken

    assert "would be rejected again" in failure("dead-letters", "resend", first["letter"], *site.flags)
    podwave("dead-letters", "resend", first["letter"], "-", *site.flags, stdin=broken.replace(b"five", b"5"))
    assert wait_until(lambda: site.rows("SELECT quantity FROM stock"), "the count") == [(5,)]
    podwave("dead-letters", "discard", second["letter"], *database)
    assert podwave("dead-letters", "list", *database).stdout == b""


def test_check_says_what_to_mend(site, tmp_path):
    assert b"mend" not in podwave("check", *site.flags).stdout
    compacted = f"{site.kafka.group}.compacted"
    with site.admin() as admin:
        admin.create_topics({compacted: {"configs": {"cleanup.policy": "compact"}}}, wait_for_metadata=True)
    wrong = "--commands-topic", compacted, "--notices-topic", f"{site.kafka.group}.absent"
    said = podwave("check", *site.flags, *wrong, "--database", f"sqlite:///{tmp_path}/new.db", status=1).stdout.decode()
    assert all(
        words in said for words in ("run `podwave migrate`", "set cleanup.policy to delete", ".absent is missing")
    )
