"""Clusters that restart, are upgraded, or lose a broker."""

from servers.brokers import LocalZooKeeper, ZooKeeperKafka, three_brokers
from servers.deployment import Site
from servers.processes import wait_until
from stress import rigged
from tests.support.bench import event
from tests.support.commands import podwave


def test_a_zookeeper_cluster_restarts_and_its_topics_gain_ids(postgres, tmp_path):
    without_ids = {"inter.broker.protocol.version": "2.7"}
    with (
        LocalZooKeeper() as zookeeper,
        ZooKeeperKafka(zookeeper, without_ids) as broker,
        Site(broker.address, postgres, tmp_path) as site,
    ):
        site.produce(event("worker.ping", "before"))
        worker = site.start()
        site.wait_for("worker.pong")
        assert site.rows("SELECT DISTINCT topic_id FROM topics") == [("",)]

        broker.stop()
        del broker.settings["inter.broker.protocol.version"]
        broker.prepare()
        broker.start()
        site.produce(event("worker.ping", "after"))
        site.wait_for("worker.pong", 2)
        wait_until(lambda: not site.rows("SELECT 1 FROM topics WHERE topic_id = ''"), "the topics' new ids")
        assert worker.process.poll() is None
        assert b"nothing to recover" in podwave("recover", *site.flags).stdout


def test_a_broker_that_knows_no_topics_for_a_moment_is_an_outage(site):
    """A restarted ZooKeeper broker does this for too short a time to be sure of catching it."""
    worker = site.start(program=rigged.program("blank"))
    assert "does not list the topic" in worker.wait_for("worker.outage")["error"]
    worker.wait_for("worker.recovered")


def test_topics_get_three_replicas_and_a_partition_without_a_broker_is_named(postgres, tmp_path):
    with three_brokers() as brokers, Site(brokers[0].address, postgres, tmp_path, partitions=0) as site:
        lone = site.kafka.topics[1]
        with site.admin() as admin:
            admin.create_topics({lone: {"assignments": {0: [3]}}}, wait_for_metadata=True)
            worker = site.start("--http", 0)
            worker.wait_for("worker.ready")
            topics = admin.describe_topics(site.kafka.all_topics)
        replicas = {topic["name"]: len(topic["partitions"][0]["replica_nodes"]) for topic in topics}
        assert replicas == dict.fromkeys(site.kafka.all_topics, 3) | {lone: 1}
        assert [entry["topic"] for entry in worker.logged("topic.few_replicas")] == [lone]
        assert f"warn  the topic {lone} has 1 replica" in podwave("check", *site.flags).stdout.decode()

        brokers[2].stop()
        wait_until(lambda: f"{lone}:0" in worker.get("/readyz")[1], worker.text)
        assert worker.get("/readyz")[0] == 503 and f"{lone}:0" in worker.text()
        assert f"{lone}:0" in podwave("check", *site.flags, status=1).stdout.decode()
        brokers[2].start()
        wait_until(lambda: worker.get("/readyz")[0] == 200, worker.text)
