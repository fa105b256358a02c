import re
import socket
import subprocess
import sys

import pytest

from podwave.adapters import secrets
from tests.support.commands import failure, podwave


@pytest.fixture
def closed_port():
    """Bound by this test and not listening, so connections are refused."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


def test_version():
    assert re.fullmatch(rb"podwave \d+\.\d+\.\d+\n", podwave("--version").stdout)


def test_help_loads_no_heavy_library():
    code = "import sys, podwave.worker.cli.main; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "numba", "sqlalchemy", "kafka", "pydantic", "matplotlib"} & set(loaded)


def test_the_demo_reports_a_saving_over_first_come_first_served():
    text = podwave("demo", "--effort", 1_000).stdout.decode()
    costs = [float(cost.replace(",", "")) for cost in re.search(r"^Cost +(\S+) +(\S+)", text, re.MULTILINE).groups()]
    assert costs[0] < 0.7 * costs[1]
    assert f"Saving over first-come-first-served: {1 - costs[0] / costs[1]:.1%}" in text


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("replay - --interval soon", 2, "--interval"),
        ("replay - --pod-move nan", 2, "--pod-move"),
        ("replay - --timezone Mars/Olympus", 2, "not a time zone"),
        ("replay no-such.jsonl", 2, "no-such.jsonl"),
        ("run", 2, "--kafka"),
        ("run --kafka host:port", 1, "HOST:PORT"),
        ("migrate --database mysql://u:hunter2@h/d", 1, "postgresql://"),
        ("migrate --database postgresql://u:hunter2@h:port/d", 1, "not a URL"),
        ("migrate --database postgresql://u:hunter2@hunter2@h/d", 1, "%40"),
        ("migrate --database sqlite:///no/such/folder.db", 1, "unable to open"),
    ],
)
def test_a_wrong_setting_gives_one_clear_line(arguments, status, words, tmp_path):
    line = failure(*arguments.split(), status=status, cwd=tmp_path)
    assert words in line
    assert "hunter2" not in line


def test_an_unmigrated_schema_is_named(empty_url, closed_port):
    assert "podwave migrate" in failure("run", "--kafka", f"127.0.0.1:{closed_port}", "--database", empty_url)


def test_an_unreachable_server_is_named_without_its_password(closed_port, tmp_path):
    broker = f"127.0.0.1:{closed_port}"
    line = failure("run", "--kafka", broker, "--database", f"postgresql://me:hunter2@{broker}/db")
    assert f"me:***@{broker}" in line
    assert "hunter2" not in line
    podwave("migrate", cwd=tmp_path)
    assert f"cannot use Kafka at {broker}" in failure("run", "--kafka", broker, cwd=tmp_path)


@pytest.mark.parametrize(
    "text", ["postgresql://u:p/w0rd@h/d", "host=h password='w0rd x'", "{'sasl_plain_password': 'w0rd'}"]
)
def test_passwords_are_scrubbed_by_their_shape(text):
    assert "w0rd" not in secrets.scrub(text)


def test_help_lists_the_flags_in_short_groups():
    sections = re.split(r"\n(?=\w.*:\n)", podwave("what-if", "--help").stdout.decode())
    assert 0 < max(section.count("\n  --") for section in sections) <= 12
