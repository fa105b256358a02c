"""What a process only prints, and survives, still fails the test that started it."""

import sys

import pytest

from servers.deployment import Site


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("import threading; threading.Thread(target=lambda: 1 / 0).start()", "Exception in thread"),
        ("type('Leaky', (), {'__del__': lambda self: 1 / 0})()", "Exception ignored"),
        ("import warnings; warnings.warn('overflow', RuntimeWarning)", "RuntimeWarning: overflow"),
    ],
    ids=["thread", "finalizer", "warning"],
)
def test_a_site_fails_if_one_of_its_processes_hid_an_error(kafka, postgres, tmp_path, code, words):
    (tmp_path / "program.py").write_text(code)
    with pytest.raises(AssertionError, match=words), Site(kafka, postgres, tmp_path, partitions=0) as site:
        assert site.spawn([sys.executable, tmp_path / "program.py"]).process.wait(120) == 0
