import gzip

import pytest

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.logfile import read_log

TEXT = '{"a":"杯\u2028"}\n{"b":2}\n'


def read(tmp_path, content):
    (tmp_path / "log").write_bytes(content)
    return [line for group in read_log(str(tmp_path / "log")) for line in group]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("text", [TEXT, TEXT[:-1], "\r\n" + TEXT.replace("\n", "\r\n \r\n")])
def test_saved_forms_give_the_same_lines(tmp_path, text, encoding, pack):
    values = [line.value.decode("utf-8-sig") for line in read(tmp_path, pack(text.encode(encoding)))]
    assert values == TEXT.split("\n")[:2]


def test_an_endless_line_is_cut_and_the_next_is_read(tmp_path):
    long, short = read(tmp_path, b"x" * 20_000_000 + b"\n\n{}")
    assert len(long.value) < 5_000_000
    assert (short.value, short.position) == (b"{}", "line 3")


@pytest.mark.parametrize("content", [gzip.compress(TEXT.encode())[:-6], TEXT.encode("utf-16")[:-1]])
def test_a_file_that_is_cut_short_is_named(tmp_path, content):
    with pytest.raises(PodwaveError, match="damaged"):
        read(tmp_path, content)
