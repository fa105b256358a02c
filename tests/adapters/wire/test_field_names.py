import json

from tests.support.wire import decode_all

ORDER = {"order": "A", "lines": [{"sku": "mug", "quantity": 1}]}


def read(data, kind="order.created", **envelope):
    [event] = decode_all(json.dumps({"id": "1", "type": kind, "data": data} | envelope).encode())
    return event


def test_camel_case_and_pascal_case_are_read_at_every_level():
    plain = read(ORDER | {"not_before": "2026-03-17"}, warehouse="leeds", time="2026-03-16")
    assert read(ORDER | {"notBefore": "2026-03-17", "not_before": None}).data == plain.data
    data = {"Order": "A", "Lines": [{"SKU": "mug", "Quantity": 1}], "NotBefore": "2026-03-17", "Due": ""}
    pascal = {"Id": "1", "Type": "order.created", "Warehouse": "leeds", "Time": "2026-03-16", "Data": data}
    assert decode_all(json.dumps(pascal).encode()) == decode_all(json.dumps([pascal]).encode()) == [plain]


def test_a_fields_own_name_wins():
    assert read(ORDER | {"Priority": "high", "priority": 2}).data.priority == 2
