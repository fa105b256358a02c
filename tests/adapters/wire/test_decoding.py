import base64
import json
from zoneinfo import ZoneInfo

import pytest

from podwave.adapters.wire.envelopes import Unreadable
from podwave.domain.contract.times import format_time
from tests.support.wire import decode_all

CLEAN = (
    b'{"id":"7","type":"order.created","time":"2026-03-02T08:00:00Z",'
    b'"data":{"order":"12","lines":[{"sku":"mug","quantity":2}]}}'
)
DATA = json.dumps(json.loads(CLEAN)["data"]).encode()


def decode(*arguments, **settings):
    [event] = decode_all(*arguments, **settings)
    return event


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


def with_lines(count):
    return edited(b'{"sku":"mug","quantity":2}', b",".join([b'{"sku":"mug","quantity":2}'] * count))


def nested(depth):
    return edited(b'"id"', b'"x":%s,"id"' % (b"[" * (depth - 1) + b"]" * (depth - 1)))


@pytest.mark.parametrize(
    "value",
    [
        b"\xef\xbb\xbf" + CLEAN,
        b"\0\0\0\0\x2a" + CLEAN,
        CLEAN.decode().encode("utf-16"),
        edited(b'"7"', b"7"),
        edited(b'"12"', b"12.0"),
        edited(b":2}", b':"2"}'),
        edited(b":2}", b":2.0}"),
        edited(b'"2026-03-02T08:00:00Z"', b'"2026-03-02 10:00:00+02:00"'),
        edited(b'"2026-03-02T08:00:00Z"', b'"2026-03-02t08:00:00.000000000z"'),
        edited(b'"2026-03-02T08:00:00Z"', b'"2026-03-02T08:00:00"'),
        edited(b'"2026-03-02T08:00:00Z"', b"1772438400"),
        edited(b'"2026-03-02T08:00:00Z"', b'"1772438400000"'),
        edited(b'"order":', b'"due":null,"priority":null,"colour":"red","order":'),
        edited(b'"id"', b'"warehouse":"","id"'),
        edited(b'"data":', b'"data_base64":"%s","other":' % base64.b64encode(DATA)),
    ],
)
def test_ordinary_forms_read_like_the_clean_one(value):
    assert decode(value) == decode(CLEAN)


def test_binary_mode_reads_like_structured_mode():
    headers = [("ce_id", b"7"), ("ce_type", b"order.created"), ("ce_time", b"2026-03-02T08:00:00Z"), ("x", None)]
    assert decode(DATA, headers) == decode(CLEAN)
    assert decode(None, [("ce_id", b"1"), ("ce_type", b"worker.ping")]).id == "1"


def test_a_time_without_a_zone_follows_the_setting():
    assert decode(edited(b"08:00:00Z", b"16:00:00"), zone=ZoneInfo("Asia/Shanghai")) == decode(CLEAN)


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (None, "tombstone"),
        (b"", "invalid JSON"),
        (CLEAN[:-1], "invalid JSON at character"),
        (b"[1]", "must be a JSON object"),
        (edited(b"mug", b"m\xffg"), "invalid UTF-8 at byte"),
        (edited(b"mug", b"m\0g"), "NUL"),
        (edited(b"mug", rb"m\u0000g"), "data.lines[0].sku: holds a NUL"),
        (edited(b"mug", rb"\ud800"), "data.lines[0].sku: holds a lone surrogate"),
        (edited(b"order.created", b"order.eaten"), "type: unknown event type 'order.eaten'"),
        (edited(b"order.created", b"podwave.configured"), "type: unknown event type"),
        (edited(b'"id":"7",', b""), "id: is required"),
        (edited(b'"data"', b'"date"'), "data: is required"),
        (edited(b":2}", b":0}"), "every line has a quantity of 0"),
        (edited(b":2}", b":-1}"), "data.lines[0].quantity"),
        (edited(b":2}", b":2.0000000000000001}"), "quantity: must be a whole number"),
        (edited(b":2}", b":true}"), "quantity: must be a number"),
        (edited(b":2}", b":NaN}"), "quantity: is out of range"),
        (edited(b":2}", b":1e999999999}"), "quantity: is out of range"),
        (edited(b":2}", b":1e99999999999999999999}"), "a number is too long"),
        (edited(b":2}", b":%s}" % (b"9" * 5000)), "a number is too long"),
        (edited(b":2}", b':1000000000},{"sku":"mug","quantity":1}'), "add up to"),
        (edited(b"2026-03-02T", b"2026-13-02T"), "time: must be an ISO 8601 time"),
        (with_lines(0), "data.lines"),
        (nested(100_000), "nested more than 32"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_field_and_cause(value, reason):
    with pytest.raises(Unreadable) as caught:
        decode(value)
    assert reason in str(caught.value)


@pytest.mark.parametrize(
    ("build", "limit", "reason"),
    [
        (lambda size: CLEAN.ljust(size), 1 << 20, "1 MiB"),
        (nested, 32, "nested more than 32"),
        (with_lines, 10_000, "at most 10000"),
        (lambda size: edited(b"mug", "é".encode() * size), 256, "longer than 256"),
        (lambda size: edited(b":2}", b":%d}" % size), 10**9, "1000000000"),
    ],
)
def test_each_limit_from_both_sides(build, limit, reason):
    assert decode(build(limit)).id == "7"
    with pytest.raises(Unreadable, match=reason):
        decode(build(limit + 1))


def due_of(spelling):
    due_us = decode(edited(b'"order":', b'"due":%s,"order":' % json.dumps(spelling).encode())).data.due
    return due_us and format_time(due_us)


@pytest.mark.parametrize(
    "spelling",
    [
        *("2026-05-07T11:30:00.0000000+02:00", "2026-05-07T10:30+01:00[Europe/London]", "2026-05-07 04:30:00 -0500"),
        *("2026-05-07T09:30:00.000+0000", "2026-05-07 09:30:00 UTC", "07.05.2026 09:30", "7 May 2026 9:30 am"),
        *([2026, 5, 7, 9, 30], "/Date(1778146200000)/", "/Date(1778146200000+0200)/", "20260507T093000Z"),
        *("20260507093000", 20260507093000, 202605070930, "20260507093000000"),
        *(1778146200 * 1000**power for power in range(4)),
    ],
)
def test_spellings_of_a_time(spelling):
    assert due_of(spelling) == "2026-05-07T09:30:00Z"


@pytest.mark.parametrize("spelling", ["2026-05-27", "20260527", 20260527, [2026, 5, 27], "27/5/2026", "2026-05-27Z"])
def test_a_due_date_is_the_end_of_that_day(spelling):
    assert due_of(spelling) == "2026-05-27T23:59:59Z"


@pytest.mark.parametrize(
    "spelling",
    [
        *("", False, None, 0, "0", -1, "0001-01-01T00:00:00+05:00", "1900-01-01", "1970-01-01", "0000-00-00 00:00:00"),
        *("9999-12-31T23:59:59.9999999-08:00", 99991231, 253402300799, 253402300799000, "/Date(-62135596800000)/"),
    ],
)
def test_spellings_of_no_due_time(spelling):
    assert due_of(spelling) is None


@pytest.mark.parametrize(
    ("spelling", "cause"),
    [
        (20580, "could be days or seconds"),
        ("05/07/2026", "day or the month first"),
        (20261340, "must be an ISO 8601 time"),
        ("2026-05-07T09:30[Europe/London]", "must be an ISO 8601 time"),
        ([2026, 5], "must be an ISO 8601 time"),
        (True, "must be an ISO 8601 time"),
    ],
)
def test_a_doubtful_due_time_is_rejected_with_the_cause(spelling, cause):
    with pytest.raises(Unreadable, match=f"data.due: .*{cause}"):
        due_of(spelling)


def test_false_means_none_but_zero_is_a_number():
    count = b'{"id": 0, "type": "stock.counted", "data": {"pod": 0, "sku": "s", "quantity": 0, "bin": %s}}'
    assert [decode(count % spelling).data.bin for spelling in (b"false", b"0")] == [None, "0"]
