"""Where Kafka is, how to log in, and which topics to use."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from podwave.adapters.errors import PodwaveError

AWS_LOGIN = "AWS_MSK_IAM"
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
    cert_file: Path | None = None
    key_file: Path | None = None
    token_url: str | None = None
    token_scope: str | None = None
    token_file: Path | None = None
    token_extensions: tuple[str, ...] = ()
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
        self._check_login()

    def _check_login(self) -> None:
        if self.mechanism == AWS_LOGIN:
            if self.security != "SASL_SSL" or self.username or self.password:
                raise PodwaveError(
                    f"--kafka-mechanism {AWS_LOGIN} goes with SASL_SSL, and with no username or password"
                )
        elif self.uses_sasl and not (self.token_file or (self.username and self.password)):
            raise PodwaveError(f"--kafka-security {self.security} needs --kafka-username and --kafka-password")
        if (self.username or self.token_file) and not self.uses_sasl:
            raise PodwaveError("--kafka-username and tokens need --kafka-security SASL_SSL or SASL_PLAINTEXT")
        if (self.ca_file or self.cert_file) and not self.security.endswith("SSL"):
            raise PodwaveError("--kafka-ca-file and --kafka-cert-file need --kafka-security SSL or SASL_SSL")
        if self.key_file and not self.cert_file:
            raise PodwaveError("--kafka-key-file needs --kafka-cert-file")
        if bool(self.token_url) + bool(self.token_file) != (self.mechanism == "OAUTHBEARER"):
            raise PodwaveError("--kafka-mechanism OAUTHBEARER goes with either --kafka-token-url or --kafka-token-file")
        if self.token_url and not _is_private(self.token_url):
            raise PodwaveError("--kafka-token-url must start with https://, since the client's secret is sent there")
        if not all("=" in entry for entry in self.token_extensions):
            raise PodwaveError("--kafka-token-extension must be NAME=VALUE")

    @property
    def uses_sasl(self) -> bool:
        return self.security.startswith("SASL")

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


def _is_private(url: str) -> bool:
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    return parts.scheme == "https" or (parts.scheme == "http" and parts.hostname in ("localhost", "127.0.0.1", "::1"))
