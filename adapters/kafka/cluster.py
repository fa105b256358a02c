"""Questions to the cluster: which topics it has, and where their logs start and end."""

import time
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from kafka import OffsetAndMetadata, OffsetSpec, TopicPartition, errors
from kafka.admin import ConfigResource, MemberToRemove

from podwave.adapters.errors import Unavailable
from podwave.adapters.kafka import clients
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.ports import Partition

SAFE_REPLICAS = 3
_COORDINATOR_TRIES, _COORDINATOR_PAUSE_S = 20, 0.1
_NO_COORDINATOR_YET = (
    errors.CoordinatorNotAvailableError,
    errors.CoordinatorLoadInProgressError,
    errors.NotCoordinatorError,
)


class Topic(NamedTuple):
    topic_id: str  # changes when the topic is deleted and made again; empty on brokers that give none
    partitions: list[Partition]
    replicas: int
    leaderless: list[Partition]  # no broker that is up holds these
    rights: frozenset[str] | None  # such as READ and WRITE; None if the broker does not say


def _topic(entry: dict[str, Any]) -> Topic:
    partitions = {Partition(entry["name"], each["partition_index"]): each for each in entry["partitions"]}
    return Topic(
        entry.get("topic_id") or "",
        sorted(partitions),
        min((len(each["replica_nodes"]) for each in partitions.values()), default=0),
        sorted(partition for partition, each in partitions.items() if each["leader_id"] < 0),
        frozenset(entry.get("authorized_operations") or ()) or None,
    )


def leaderless_note(topics: Mapping[str, Topic]) -> str | None:
    names = [str(partition) for topic in topics.values() for partition in topic.leaderless]
    return f"no broker is up for {', '.join(names[:10])}{' and more' * (len(names) > 10)}" if names else None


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
                    found[name] = _topic(topic)
                elif error is not errors.UnknownTopicOrPartitionError:
                    raise error(f"topic {name}")
        return found

    def ensure_topics(self, *, create: bool) -> dict[str, Topic]:
        missing = sorted(set(self.settings.all_topics) - set(self.topics()))
        if missing and not create:
            raise Unavailable(f"Kafka at {self.settings.servers} has no topic {', '.join(missing)}: create it")
        with clients.translating(self.settings):
            brokers = len(self._admin.describe_cluster()["brokers"]) if missing else 0
            for name in missing:
                with suppress(errors.TopicAlreadyExistsError):  # another worker was quicker
                    self._admin.create_topics({name: {"replication_factor": min(SAFE_REPLICAS, brokers)}})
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
            found = self._admin.list_partition_offsets(specs, timeout_ms=clients.request_timeout_ms(self.settings))
        return {Partition(*partition): entry.offset for partition, entry in found.items()}

    def group_offsets(self) -> dict[Partition, int]:
        """A copy of the database's offsets, a little behind."""
        found = self._ask_the_coordinator(lambda group: self._admin.list_group_offsets(group)[group])
        return {Partition(*partition): entry.offset for partition, entry in found.items()}

    def _ask_the_coordinator(self, ask: Callable[[str], dict[Any, Any]]) -> dict[Any, Any]:
        """A new cluster appoints the group's coordinator when it is first asked. Until then it knows nothing."""
        with clients.translating(self.settings):
            for _ in range(_COORDINATOR_TRIES):
                with suppress(*_NO_COORDINATOR_YET):
                    return ask(self.settings.group)
                time.sleep(_COORDINATOR_PAUSE_S)
            with suppress(errors.CoordinatorNotAvailableError):
                return ask(self.settings.group)
        return {}

    def group_members(self, group: str | None = None) -> int:
        group = group or self.settings.group
        with clients.translating(self.settings):
            return len(self._admin.describe_groups([group])[group]["members"])

    def set_group_offsets(self, offsets: Mapping[Partition, int]) -> None:
        """Only while the group has no members."""
        entries = {TopicPartition(*key): OffsetAndMetadata(offset, "", -1) for key, offset in offsets.items()}
        with clients.translating(self.settings):
            for partition, error in self._admin.alter_group_offsets(self.settings.group, entries).items():
                if error is not errors.NoError:
                    raise error(f"{partition}")

    def may_join_the_group(self) -> bool:
        """Leaving takes the same right as joining, and a member that never was can leave without harm."""
        nobody = [MemberToRemove("podwave-check")]

        def leave(group: str) -> dict[str, bool]:
            try:
                self._admin.remove_group_members(group, nobody)
            except errors.GroupAuthorizationFailedError:
                return {"refused": True}
            except errors.UnknownMemberIdError:
                pass
            return {}

        return not self._ask_the_coordinator(leave)

    def topic_settings(self, name: str) -> dict[str, str]:
        """Empty without the right to describe them."""
        with clients.translating(self.settings):
            found = self._admin.describe_configs([ConfigResource("topic", name)], config_filter="all")
        return {key: entry["value"] for key, entry in found.get("topic", {}).get(name, {}).items()}
