"""The operator's way on after Kafka and the database have parted. Each step yields what it did."""

import json
from collections.abc import Collection, Iterator
from typing import Any

from podwave.adapters.errors import PodwaveError
from podwave.adapters.kafka.cluster import Cluster
from podwave.adapters.ports import Partition
from podwave.adapters.sql import positions
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.store.stores import SqlStore
from podwave.domain.contract.own_events import Recovered
from podwave.domain.state.warehouse import Warehouse
from podwave.worker.clocks import Clock
from podwave.worker.live import continuity
from podwave.worker.step import Step

_ITEMS_PER_ENTRY = 500  # so that an entry fits on a line of the exported journal


def recover(cluster: Cluster, database: Database, accepted: Collection[str], now_us: int) -> Iterator[str]:
    breaks = continuity.find_breaks(cluster, database, cluster.topics())
    if not breaks:
        yield "Kafka and the database agree: there is nothing to recover from."
        return
    if any(found.kind not in accepted for found in breaks):
        continuity.refuse(sorted(breaks, key=lambda found: found.kind in accepted))
    _require_no_workers(cluster)
    yield from (f"Accepted: {found.text}." for found in breaks)

    topics = cluster.ensure_topics(create=False)
    recreated = {found.subject: topics[found.subject].topic_id for found in breaks if found.kind == "recreated"}
    stored = positions.read(database).offsets
    firsts = cluster.first_offsets([key for name in cluster.settings.topics for key in topics[name].partitions])
    offsets = {
        key: first if key.topic in recreated else max(first, stored.get(key, 0)) for key, first in firsts.items()
    }
    if any(found.kind == "restored" for found in breaks):
        yield from _write_off_lost_work(cluster, database, now_us)
    cluster.set_group_offsets(offsets)
    positions.reset(database, offsets, recreated)
    yield "Start the workers."


def skip(cluster: Cluster, database: Database, partition: Partition, first: int, last: int) -> str:
    """Give up the records that a worker is stuck at, and no others."""
    _require_no_workers(cluster)
    stored = positions.read(database).offsets.get(partition)
    if stored is None or not first <= stored <= last:
        state = "is not read by this database" if stored is None else f"stands at offset {stored}"
        raise PodwaveError(f"--skip takes the next records to be read, but {partition} {state}")
    if last >= cluster.end_offsets([partition])[partition]:
        raise PodwaveError(f"{partition} has no record at offset {last}")
    positions.advance(database, {partition: last + 1})
    return f"Gave up offsets {stored} to {last} of {partition}. Have their sender repeat them, and start the workers."


def _require_no_workers(cluster: Cluster) -> None:
    if cluster.group_members():
        raise PodwaveError("stop all workers first: their consumer group still has members")


def _write_off_lost_work(cluster: Cluster, database: Database, now_us: int) -> Iterator[str]:
    """Learn from the topics what was commanded after the backup, so that none of it is commanded again."""
    known = positions.read(database).outbox_serials
    lost: dict[str, dict[int, Any]] = {}
    for message in continuity.own_messages(cluster):
        if message.serial > known.get(message.warehouse, 0):
            lost.setdefault(message.warehouse, {})[message.serial] = json.loads(message.body)
    for name, messages in sorted(lost.items()):
        if missing := max(messages) - known.get(name, 0) - len(messages):
            yield f"{name}: Kafka has lost {missing} of the later messages. Cancel the orders that were done then."
        with SqlStore(database).step() as transaction:
            transaction.skip_outbox(name, max(messages))
            warehouse = transaction.open(name)
            facts, walls = _read_facts(warehouse, [messages[serial] for serial in sorted(messages)])
            step = Step(transaction, warehouse.rules, Clock(), [name])
            for entry in _entries(facts):
                step.prompt(name, entry, now_us)
        yield f"{name}: {len(messages)} later messages found. Open moves are called off, and all stations are closed."
        for order, (station, slot) in walls.items():
            yield f"{name}: order {order} in slot {slot} of {station} is handed over: finish it by hand, or clear it."


def _read_facts(warehouse: Warehouse, messages: list[Any]) -> tuple[dict[str, Any], dict[str, tuple[str, int]]]:
    """Also returns the orders that were on a wall at the end."""
    stations = {station.station for station in warehouse.walls.stations()}
    on_walls = (order for name in sorted(stations) for order in warehouse.walls.orders_at(name))
    walls = {order.order_id: (order.station or "", order.slot or 0) for order in on_walls}
    moves = {move.move: {"move": move.move, "pod": move.pod, "station": move.station} for move in warehouse.moves.all()}
    last, outcomes, picks, puts, places = {}, {}, [], [], []
    for message in messages:
        kind, data = message["type"], message["data"]
        if kind != "event.rejected":
            last["messages"] = int(message["id"].rpartition("-")[2].partition(".")[0])
        if kind == "batch.release":
            last["batches"] = int(data["batch"][1:])
            stations.add(data["station"])
            walls.update((entry["order"], (data["station"], entry["slot"])) for entry in data["orders"])
        elif kind == "order.closed":
            outcomes[data["order"]] = data["outcome"]
            walls.pop(data["order"], None)
        elif kind == "pod.move":
            last["moves"] = int(data["move"][1:])
            stations.add(data["station"])
            moves[data["move"]] = {name: data[name] for name in ("move", "pod", "station")}
        elif kind == "pod.return":
            moves.pop(data["move"], None)
            if "place" in data or "onward" in data:
                places.append((data["pod"], data.get("place"), message["time"]))
        if kind in ("pod.move", "picks.add") and data["picks"]:
            last["picks"] = int(data["picks"][-1]["pick"][1:])
            picks += [pick | moves[data["move"]] for pick in data["picks"] if data["move"] in moves]
        if kind in ("pod.move", "puts.add") and data.get("puts"):
            last["puts"] = int(data["puts"][-1]["put"][1:])
            puts += [put | moves[data["move"]] for put in data["puts"] if data["move"] in moves]
    outcomes |= dict.fromkeys(walls, "handed_over")
    facts = {"picks": picks, "puts": puts, "outcomes": list(outcomes.items()), "moves": list(moves.values())}
    return facts | {"last": last, "places": places, "stations": sorted(stations)}, walls


def _entries(facts: dict[str, Any]) -> Iterator[Recovered]:
    yield Recovered(last=facts["last"])
    for name in ("stations", "outcomes", "picks", "puts", "places", "moves"):
        for start in range(0, len(facts[name]), _ITEMS_PER_ENTRY):
            yield Recovered.model_validate({name: facts[name][start : start + _ITEMS_PER_ENTRY]})
