import json
import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from tests.support.commands import PODWAVE, documents, failure, podwave

ONE_LINE = b'{"capacity": 1, "pods": {"P": {"x": 1}}, "orders": {"A": {"x": 1}}}'


@pytest.fixture
def tables(tmp_path):
    (tmp_path / "orders.csv").write_text("Ref,sku,qty,due\nA,mug,1,2026-03-02 12:00\nB,mug,2,\nC,urn,1,\nD,mug,-1,\n")
    (tmp_path / "stock.csv").write_text("pod,bin,sku,qty\nP,1,mug,2\nP,2,mug,1\n")
    return ["--orders", tmp_path / "orders.csv", "--stock", tmp_path / "stock.csv", "--column", "order=Ref"]


def test_tables_are_planned_summed_up_and_listed(tables, tmp_path):
    done = podwave("plan", *tables, "--capacity", 2, "--pick-unit", 1, "--summary", "--output", tmp_path / "picks.csv")
    assert json.loads(done.stdout) == {
        "cost": 4.3,
        "pod_moves": 1,
        "pick_lines": 1,
        "batches": [
            {"orders": ["A", "B"], "picks": [{"pod": "P", "sku": "mug", "quantity": 3, "orders": {"A": 1, "B": 2}}]}
        ],
        "unserved": [{"order": "C", "reason": "no pod holds urn"}],
    }
    assert b"which is a return" in done.stderr and b"Saving over the paper's greedy: 0.0%" in done.stderr
    assert len((tmp_path / "picks.csv").read_text().splitlines()) == 3
    orders = tables[1].read_text()
    assert "--output" in failure("plan", *tables, "--capacity", 2, "--output", tables[1], status=2)
    assert tables[1].read_text() == orders


def test_flags_say_which_rows_are_picked_and_in_what_units(tables):
    tables[1].write_text("Ref,sku,qty,UOM,Status\nA,mug,1,Duo,draft\nB,mug,1,EA,Parked\n")
    flags = ["--unit", "Duo=2", "--keep", "draft", "--leave-out", "Status=Parked"]
    events = documents(podwave("convert", *tables, "--stations", 1, "--slots", 4, *flags).stdout)
    orders = [event["data"] for event in events if event["type"] == "order.created"]
    assert orders == [{"order": "A", "lines": [{"sku": "mug", "quantity": 2}]}]
    assert "give NAME=PIECES" in failure("plan", *tables, "--capacity", 2, "--unit", "Duo", status=2)


def test_converted_tables_replay(tables):
    log = podwave("convert", *tables, "--stations", 1, "--slots", 4).stdout
    messages = documents(podwave("replay", "-", "--simulate", "--strict", stdin=log).stdout)
    assert {m["data"]["order"] for m in messages if m["data"].get("outcome") == "picked"} == {"A", "B"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (b"{", "invalid JSON at line 1"),
        (b'{"capacity": 0, "pods": {}, "orders": {}}', "capacity: must be greater"),
        (b'{"capacity": 1, "pods": {}, "orders": {"A": {"x": 1}, "A": {"y": 1}}}', "'A' stands twice"),
        (b'{"capacity": 1, "pods": {}, "orders": {"A": {"x": 0.5}}}', "orders.A.x: must be a whole number"),
        (b'{"capacity": 1, "pods": {}, "orders": {}, "costs": {"pod_move": NaN}}', "pod_move must be from 0"),
    ],
)
def test_a_bad_instance_is_explained(text, words):
    assert words in failure("plan", "-", stdin=text)


def test_a_terminal_shows_progress_and_ctrl_c_gives_the_best_plan_so_far(tmp_path):
    path = tmp_path / "instance.json"
    path.write_bytes(podwave("generate", "--skus", 40, "--pods", 20, "--orders", 50, "--capacity", 6).stdout)
    screen, terminal = pty.openpty()
    command = [*PODWAVE, "plan", path, "--seconds", "600"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(terminal)
        shown = b""
        while b"Planning" not in shown:
            shown += os.read(screen, 1_000)
        process.send_signal(signal.SIGINT)
        with suppress(OSError):  # a terminal that nobody reads fills up; reading fails once the process has ended
            while os.read(screen, 1_000):
                pass
        plan = json.loads(process.stdout.read())
    assert process.returncode == 0
    assert sum(len(batch["orders"]) for batch in plan["batches"]) + len(plan["unserved"]) == 50
    os.close(screen)


def test_planning_works_and_says_that_it_compiles_where_no_cache_folder_is_writable():
    nowhere = {"NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator", "NUMBA_CACHE_DIR": "/dev/null/cache"}
    done = podwave("plan", "-", "--planner", "fcfs", stdin=ONE_LINE, env=nowhere)
    assert json.loads(done.stdout)["cost"] == 1.3
    assert b"Compiling" in done.stderr


def test_a_cache_that_can_only_be_read_still_spares_the_compilation(tmp_path):
    """Root may write anywhere, so numba's own trial of each folder is made to fail."""
    cache = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_CPU_NAME": "generic"}
    assert b"Compiling" in podwave("plan", "-", "--planner", "fcfs", stdin=ONE_LINE, env=cache).stderr
    read_only = "import tempfile; tempfile.TemporaryFile = lambda **_: open('/dev/null/no')\n"
    command = [sys.executable, "-c", read_only + "from podwave.worker.cli.main import main; main()"]
    done = subprocess.run(
        [*command, "plan", "-", "--planner", "fcfs"], input=ONE_LINE, capture_output=True, env=os.environ | cache
    )
    assert (json.loads(done.stdout)["cost"], done.stderr) == (1.3, b"")


def test_a_cache_that_a_power_cut_has_emptied_is_filled_again(tmp_path):
    def plan():
        return podwave("plan", "-", "--planner", "fcfs", stdin=ONE_LINE, env={"NUMBA_CACHE_DIR": str(tmp_path)})

    plan()
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(b"")
    assert b"Compiling" in plan().stderr
    assert plan().stderr == b""


def test_convert_reads_what_orders_need_and_whether_they_are_partial(tmp_path):
    (tmp_path / "o.csv").write_text('order,sku,quantity,needs,partial\nA,mug,1,"gift, scale",yes\nB,mug,1,,no\n')
    (tmp_path / "s.csv").write_text("pod,sku,quantity\nP,mug,5\n")
    command = "convert", "--orders", tmp_path / "o.csv", "--stock", tmp_path / "s.csv", "--stations", 2, "--slots", 2

    def data(done):
        return [json.loads(line)["data"] for line in done.stdout.splitlines()][1:]

    one, two, a, b = data(podwave(*command))
    assert one["offers"] == two["offers"] == a["needs"] == ["gift", "scale"] and a["partial"]
    assert not b.keys() & {"needs", "partial"}
    one, two, *_ = data(done := podwave(*command, "--dedicated", "gift"))
    assert (one["offers"], one["dedicated"], "offers" in two) == (["gift"], True, False)
    assert b"No station offers gift, scale" in done.stderr
    (tmp_path / "o.csv").write_text("order,sku,quantity,partial\nA,mug,1,half\n")
    assert b"must be yes or no" in podwave(*command, status=1).stderr
