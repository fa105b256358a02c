"""The consumer's repairs. If one of these passes without its repair, kafka-python no longer needs it."""

from contextlib import closing
from dataclasses import replace

import pytest
from kafka import TopicPartition

from podwave.adapters.kafka import clients
from servers.processes import wait_until


@pytest.fixture
def consumer(site):
    """The answer to a fetch, with the record "first", has come and waits for a poll."""
    settings = replace(site.kafka, options=("fetch_max_wait_ms=10000",))
    with closing(clients.consumer(settings, in_group=False)) as consumer:
        consumer.assign([TopicPartition(site.kafka.topics[0], number) for number in range(2)])
        consumer.seek_to_beginning()
        site.produce(b"warm-up")
        wait_until(lambda: consumer.poll(100), "a record")

        def is_answered():
            return not consumer._fetcher.in_flight_fetches()

        assert not consumer.poll(0)
        site.produce(b"first")
        wait_until(is_answered, "the fetch")
        yield consumer


def values(batches):
    return [record.value for records in batches.values() for record in records]


def test_no_fetch_leaves_out_the_partition_whose_records_have_just_come(consumer):
    assert consumer._fetcher.send_fetches() == []
    assert values(consumer.poll(0)) == [b"first"]


def test_a_poll_brings_all_that_has_come_during_the_step_before_it(consumer, site):
    assert values(consumer.poll(0)) == [b"first"]
    site.produce(b"second")
    site.produce(b"third")
    assert values(consumer.poll(30_000)) == [b"second", b"third"]
