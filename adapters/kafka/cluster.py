"""Questions to the cluster: which topics it has, and where their logs start and end."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import NamedTuple

from kafka import OffsetAndMetadata, OffsetSpec, TopicPartition, errors
from kafka.admin import ConfigResource

from podwave.adapters.errors import Unavailable
from podwave.adapters.kafka import clients
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.ports import Partition

_TIMEOUT_MS = 10_000


class Topic(NamedTuple):
    topic_id: str  # changes when the topic is deleted and made again
    partitions: list[Partition]


class Cluster:
    def __init__(self, settings: KafkaSettings) -> None:
        self.settings = settings
        self._admin = clients.admin(settings)

    def close(self) -> None:
        self._admin.close()

    def topics(self) -> dict[str, Topic]:
        """Those of podwave's topics that exist."""
        found = {}
        with clients.translating(self.settings):
            for topic in self._admin.describe_topics(self.settings.all_topics):
                name, error = topic["name"], errors.for_code(topic["error_code"])
                if error is errors.NoError:
                    numbers = sorted(partition["partition_index"] for partition in topic["partitions"])
                    found[name] = Topic(topic.get("topic_id") or "", [Partition(name, n) for n in numbers])
                elif error is not errors.UnknownTopicOrPartitionError:
                    raise error(f"topic {name}")
        return found

    def ensure_topics(self, *, create: bool) -> dict[str, Topic]:
        missing = sorted(set(self.settings.all_topics) - set(self.topics()))
        if missing and not create:
            raise Unavailable(f"Kafka at {self.settings.servers} has no topic {', '.join(missing)}: create it")
        with clients.translating(self.settings):
            for name in missing:
                with suppress(errors.TopicAlreadyExistsError):  # another worker was quicker
                    self._admin.create_topics({name: {}})
            if missing:
                self._admin.wait_for_topics(missing)
        return self.topics()

    def first_offsets(self, partitions: Collection[Partition]) -> dict[Partition, int]:
        return self._offsets(partitions, OffsetSpec.EARLIEST)

    def end_offsets(self, partitions: Collection[Partition]) -> dict[Partition, int]:
        return self._offsets(partitions, OffsetSpec.LATEST)

    def _offsets(self, partitions: Collection[Partition], spec: OffsetSpec) -> dict[Partition, int]:
        if not partitions:
            return {}
        specs = {TopicPartition(*partition): spec for partition in partitions}
        with clients.translating(self.settings):
            found = self._admin.list_partition_offsets(specs, timeout_ms=_TIMEOUT_MS)
        return {Partition(*partition): entry.offset for partition, entry in found.items()}

    def group_offsets(self) -> dict[Partition, int]:
        """A copy of the database's offsets, a little behind. A new cluster has no coordinator, and none."""
        with clients.translating(self.settings):
            try:
                found = self._admin.list_group_offsets(self.settings.group)[self.settings.group]
            except errors.CoordinatorNotAvailableError:
                return {}
        return {Partition(*partition): entry.offset for partition, entry in found.items()}

    def group_members(self) -> int:
        with clients.translating(self.settings):
            return len(self._admin.describe_groups([self.settings.group])[self.settings.group]["members"])

    def set_group_offsets(self, offsets: Mapping[Partition, int]) -> None:
        """Only while the group has no members."""
        entries = {TopicPartition(*key): OffsetAndMetadata(offset, "", -1) for key, offset in offsets.items()}
        with clients.translating(self.settings):
            for partition, error in self._admin.alter_group_offsets(self.settings.group, entries).items():
                if error is not errors.NoError:
                    raise error(f"{partition}")

    def topic_settings(self, name: str) -> dict[str, str]:
        with clients.translating(self.settings):
            found = self._admin.describe_configs([ConfigResource("topic", name)], config_filter="all")
        return {key: entry["value"] for key, entry in found["topic"][name].items()}
