"""Each example alert, evaluated by Prometheus' own promtool."""

import subprocess
from pathlib import Path

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from podwave.worker.live.monitor import Monitor
from servers.processes import program
from tests.support.bench import START_S, Bench

ROOT = Path(__file__).parent.parent
FILE = ROOT / "examples/alerts.yaml"
RULES = {rule["alert"]: rule for group in yaml.safe_load(FILE.read_text())["groups"] for rule in group["rules"]}
A, B, LEEDS = {"instance": "a"}, {"instance": "b"}, {"warehouse": "leeds"}

# The series have a sample a minute: `1x9` is ten of 1, `0+5x9` rises by 5, and `stale` ends one.
# Each case is an alert, its series, the last minute at which it is silent, the next, and its labels then.
CASES = [
    ("PodwaveDown", {"ready": "1x4 stale"}, 5, {}),
    ("PodwaveNotReady", {'ready{instance="a"}': "1 0 0 1 0x9", 'ready{instance="b"}': "1x14"}, 5, A),
    ("PodwaveDatabaseUnreadable", {'database_readable{instance="a"}': "1 0 1 0x9"}, 7, A),
    ("PodwaveLagging", {'lag_records{instance="a"}': "6000x14", 'lag_records{instance="b"}': "0 0 6000x12"}, 6, {}),
    (
        "PodwaveOutboxStuck",  # not at a start with an old outbox, nor for a busy one; but beside a busy worker
        {
            'outbox_age_seconds{instance="a"}': "900 0 1 1 30+60x9",
            'outbox_messages{instance="a"}': "1x14",
            'messages_total{instance="b"}': "0+100x14",
        },
        5,
        {},
    ),
    ("PodwaveMovesStalled", {'stalled_moves{warehouse="leeds",instance="a"}': "0 0 1"}, 1, LEEDS),
    ("PodwavePodsSuspended", {'suspended_pods{warehouse="leeds",instance="a"}': "0 0 1"}, 1, LEEDS),
    ("PodwaveTotesNotCleared", {'finished_tote_age_seconds{warehouse="leeds",instance="a"}': "20 290 350"}, 1, LEEDS),
    ("PodwaveOrdersAtRisk", {'orders_at_risk{warehouse="leeds",instance="a"}': "1 0 1x9"}, 3, LEEDS),
    ("PodwaveOrdersOverdue", {'orders_overdue{warehouse="leeds",instance="a"}': "1 0 1x9"}, 3, LEEDS),
    (
        "PodwaveNoStation",
        {
            'backlog_orders{warehouse="leeds"}': "0 1x9",
            'stations{warehouse="leeds"}': "0x10",
            'backlog_orders{warehouse="york"}': "1x10",
            'stations{warehouse="york"}': "2x10",
        },
        5,
        LEEDS,
    ),
    ("PodwaveClockAhead", {"events_ahead_total": "7 7 7 8"}, 2, {}),
    ("PodwaveBacklogOld", {'backlog_age_seconds{warehouse="leeds"}': "10740+60x20"}, 11, LEEDS),
    ("PodwaveDeadLetters", {'dead_letters{instance="a"}': "0 0 1", 'dead_letters{instance="b"}': "0 0 1"}, 1, {}),
    (
        "PodwaveRoundsSlow",
        {
            'round_seconds_sum{instance="a"}': "0+20x20",
            'round_seconds_count{instance="a"}': "0+10x20",
            'round_seconds_sum{instance="b"}': "0+5x20",
            'round_seconds_count{instance="b"}': "0+10x20",
        },
        10,
        A,
    ),
    ("PodwaveBridgeDown", {'bridge_ready{instance="a"}': "1x4 stale"}, 5, {}),
    ("PodwaveBridgeDown", {'bridge_ready{instance="a"}': "1x4 stale", 'bridge_ready{instance="b"}': "1x9"}, 5, {}),
    ("PodwaveBridgeNotReady", {'bridge_ready{instance="a"}': "1x9", 'bridge_ready{instance="b"}': "0 1 0x9"}, 3, B),
    ("PodwaveBridgeJobsStuck", {'bridge_stuck_jobs{instance="a"}': "1 0 1x9"}, 2, A),
    ("PodwaveBridgePodsLost", {'bridge_lost_pods{instance="a"}': "0 0 1"}, 1, A),
]


def promtool(*arguments):
    done = subprocess.run([program("promtool", "run `make programs`"), *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_rule_is_valid_and_has_a_case_and_a_row_in_the_runbook():
    promtool("check", "rules", FILE)
    assert {case[0] for case in CASES} == RULES.keys()
    runbook = (ROOT / "docs/runbook.md").read_text()
    assert [name for name in RULES if f"| {name} |" not in runbook] == []


@pytest.mark.parametrize(("name", "series", "silent_until_min", "labels"), CASES, ids=[case[0] for case in CASES])
def test_an_alert_fires_when_it_should_and_no_sooner(name, series, silent_until_min, labels, tmp_path):
    alert = {"exp_labels": RULES[name]["labels"] | labels, "exp_annotations": RULES[name]["annotations"]}
    expected = [[]] * (silent_until_min + 1) + [[alert]]
    test = {
        "interval": "1m",
        "input_series": [{"series": f"podwave_{key}", "values": values} for key, values in series.items()],
        "alert_rule_test": [
            {"eval_time": f"{minute}m", "alertname": name, "exp_alerts": alerts}
            for minute, alerts in enumerate(expected)
        ],
    }
    (tmp_path / "test.yaml").write_text(yaml.safe_dump({"rule_files": [str(FILE)], "tests": [test]}))
    promtool("test", "rules", tmp_path / "test.yaml")


def test_the_outbox_is_as_old_as_its_oldest_unsent_message(database):
    def age_s():
        text = monitor.routes()["/metrics"]().body.decode()
        [family] = [each for each in text_string_to_metric_families(text) if each.name == "podwave_outbox_age_seconds"]
        return family.samples[0].value

    def refuse(messages):
        raise ConnectionError

    with Bench(database, live=True) as bench:
        monitor = Monitor(database, lambda: (START_S + 1_000) * 10**6)
        bench.wait(0)
        assert age_s() == 0
        bench.sink.send = refuse
        for at, kind, warehouse in ((900, "nonsense", "default"), (950, "worker.ping", "york")):
            with pytest.raises(ConnectionError):
                bench.send(kind, at, warehouse=warehouse)
        assert age_s() == 100
        del bench.sink.send
        bench.restart(live=True)
        assert age_s() == 0
