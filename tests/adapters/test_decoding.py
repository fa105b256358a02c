import base64
import json
from zoneinfo import ZoneInfo

import pytest

from podwave.adapters.decoding import Unreadable, decode

CLEAN = (
    b'{"id":"7","type":"order.created","time":"2026-03-02T08:00:00Z",'
    b'"data":{"order":"12","lines":[{"sku":"mug","quantity":2}]}}'
)
DATA = json.dumps(json.loads(CLEAN)["data"]).encode()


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
        (edited(b":2}", b":0}"), "data.lines[0].quantity: must be greater than or equal to 1"),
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
