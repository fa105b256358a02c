"""Real Kafka Connect with Debezium, as one Java process on loopback."""

from pathlib import Path

from servers.brokers import JavaServer


class LocalConnect(JavaServer):
    pom = Path(__file__).with_name("connect_pom.xml")

    def __init__(self, kafka, connector):
        super().__init__()
        self._kafka, self._connector = kafka, connector

    def prepare(self):
        settings = {
            "bootstrap.servers": self._kafka,
            "listeners": f"http://127.0.0.1:{self.port}",
            "offset.storage.file.filename": "offsets",
            "offset.flush.interval.ms": 500,
            "plugin.discovery": "service_load",
            "key.converter": "org.apache.kafka.connect.json.JsonConverter",
            "value.converter": "org.apache.kafka.connect.json.JsonConverter",
        }
        self.write_properties("connect.properties", settings)
        self.write_properties("connector.properties", self._connector)

    def command(self):
        return self.java("org.apache.kafka.connect.cli.ConnectStandalone", "connect.properties", "connector.properties")
