"""Running the `podwave` command as a user does."""

import json
import os
import subprocess

from servers.deployment import PODWAVE


def podwave(*arguments, stdin=b"", status=0, env=None, cwd=None):
    command = [*PODWAVE, *map(str, arguments)]
    done = subprocess.run(command, input=stdin, capture_output=True, env=os.environ | (env or {}), cwd=cwd, timeout=300)
    assert done.returncode == status, done.stderr.decode()[-3000:]
    return done


def failure(*arguments, status=1, **options):
    """The one line that a failing command prints."""
    [line] = podwave(*arguments, status=status, **options).stderr.decode().splitlines()
    return line


def as_log(events):
    return b"".join(json.dumps(event).encode() + b"\n" for event in events)


def documents(output):
    return [json.loads(line) for line in output.splitlines()]
