"""Running the `podwave` command as a user does."""

import json
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from servers.deployment import PODWAVE, require_no_hidden_errors
from tests.support import forks


def podwave(*arguments, stdin=b"", status=0, env=None, cwd=None):
    done = _run([*PODWAVE, *map(str, arguments)], stdin, env=os.environ | (env or {}), cwd=cwd)
    assert done.returncode == status, done.stderr.decode()[-3000:]
    require_no_hidden_errors(done.stderr.decode(errors="replace"))
    return done


def _run(command, data, **options):
    (stdin, feed), (output, stdout), (errors, stderr) = _pipe(), _pipe(), _pipe()
    with output, errors, ThreadPoolExecutor(3) as pool:
        with stdin, stdout, stderr:
            process = forks.start(command, stdin=stdin, stdout=stdout, stderr=stderr, **options)
        pool.submit(_write, feed, data)
        said = pool.submit(output.read), pool.submit(errors.read)
        try:
            status = process.wait(300)
        finally:
            process.kill()
            process.wait()
        return subprocess.CompletedProcess(command, status, *(each.result() for each in said))


def _pipe():
    return map(os.fdopen, os.pipe(), ("rb", "wb"))


def _write(pipe, data):
    with suppress(BrokenPipeError), pipe:  # a command may fail before it has read all
        pipe.write(data)


def failure(*arguments, status=1, **options):
    """The one line that a failing command prints."""
    [line] = podwave(*arguments, status=status, **options).stderr.decode().splitlines()
    return line


def as_log(events):
    return b"".join(json.dumps(event).encode() + b"\n" for event in events)


def documents(output):
    return [json.loads(line) for line in output.splitlines()]
