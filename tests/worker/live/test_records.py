"""Records that the Kafka client cannot take apart."""

from kafka import KafkaProducer

from servers.brokers import LocalKafka
from servers.deployment import Site
from tests.support.bench import as_bytes, event
from tests.support.commands import podwave


class Latin1(str):
    def encode(self, *_):
        return super().encode("latin-1")


def pongs(site, count):
    return [message["data"]["ping"] for message in site.wait_for("worker.pong", count)]


def test_a_header_key_that_is_not_utf8_is_named_and_costs_no_record(site):
    producer = KafkaProducer(bootstrap_servers=site.kafka.servers, linger_ms=1_000)
    for name, key in (("before", "plain"), ("odd", Latin1("größe")), ("after", "plain")):
        producer.send(site.kafka.topics[0], as_bytes(event("worker.ping", name)), headers=[(key, b"")], partition=0)
    producer.close()
    worker = site.start()
    assert worker.wait_for("record.odd_header")["position"] == f"{site.kafka.topics[0]}:0:1"
    assert pongs(site, 3) == ["before", "odd", "after"]


def test_a_batch_that_is_damaged_on_disk_is_named_and_can_be_skipped(postgres, tmp_path):
    with LocalKafka() as broker, Site(broker.address, postgres, tmp_path, partitions=1) as site:
        topic = site.kafka.topics[0]
        for names in (["before"], ["damaged", "beside it"], ["after"]):
            site.produce(*(event("worker.ping", name) for name in names))
        with next((broker.folder / "data" / f"{topic}-0").glob("*.log")).open("r+b") as segment:
            segment.seek(segment.read().index(b"damaged"))
            segment.write(b"?")
        worker = site.start()
        assert f"--skip {topic}:0:1-2" in worker.wait_for("worker.outage")["error"]
        worker.stop()
        assert b"stands at offset 1" in podwave("recover", *site.flags, "--skip", f"{topic}:0:3-3", status=1).stderr
        podwave("recover", *site.flags, "--skip", f"{topic}:0:1-2")
        site.start()
        assert pongs(site, 2) == ["before", "after"]
