import json
import subprocess
import sys
from pathlib import Path


def test_mutated_input_is_read_or_refused_and_never_crashes_or_hangs():
    command = [sys.executable, "-m", "stress.fuzz", "800"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    assert min(json.loads(done.stdout).values()) > 100
