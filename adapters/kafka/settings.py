"""Where Kafka is, how to log in, and which topics to use."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from podwave.adapters.errors import PodwaveError

_SERVER = re.compile(r"(\[[0-9a-fA-F:.]+\]|[\w.-]+)(:(?P<port>[0-9]{1,5}))?")
_TOPIC = re.compile(r"[A-Za-z0-9._-]{1,249}")


@dataclass(frozen=True)
class KafkaSettings:
    servers: str
    topics: tuple[str, ...] = ("wms.orders", "wms.inventory", "agv.events")
    commands_topic: str = "agv.commands"
    notices_topic: str = "wms.notices"
    group: str = "podwave"
    security: str = "PLAINTEXT"
    mechanism: str = "PLAIN"
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None
    options: tuple[str, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        for server in self.addresses:
            found = _SERVER.fullmatch(server)
            if not found or not 0 < int(found["port"] or 1) < 65_536:
                raise PodwaveError(f"--kafka must be HOST:PORT, or several with commas, not {server!r}")
        for topic in self.all_topics:
            if not _TOPIC.fullmatch(topic):
                raise PodwaveError(f"{topic!r} is not a topic name: use letters, digits, '.', '_' and '-'")
        if shared := set(self.topics) & set(self.out_topics.values()):
            raise PodwaveError(f"podwave would read its own messages: {min(shared)} is also among --topics")
        if self.security.startswith("SASL") and not (self.username and self.password):
            raise PodwaveError(f"--kafka-security {self.security} needs --kafka-username and --kafka-password")
        if self.username and not self.security.startswith("SASL"):
            raise PodwaveError("--kafka-username needs --kafka-security SASL_SSL or SASL_PLAINTEXT")
        if self.ca_file and not self.security.endswith("SSL"):
            raise PodwaveError("--kafka-ca-file needs --kafka-security SSL or SASL_SSL")

    @property
    def addresses(self) -> list[str]:
        return [server.strip() for server in self.servers.split(",")]

    @property
    def out_topics(self) -> dict[str, str]:
        """By channel."""
        return {"commands": self.commands_topic, "notices": self.notices_topic}

    @property
    def all_topics(self) -> list[str]:
        return list(dict.fromkeys([*self.topics, *self.out_topics.values()]))
