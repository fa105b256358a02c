"""One turn of a bridge: ask the fleet, read Kafka, decide, commit, and only then tell podwave.

The fleet is asked only for legs that an earlier turn has committed, so a crash can at most repeat a request.
"""

import json
import uuid

from podwave.adapters.fleets import Fleet
from podwave.adapters.sql.bridge_store import BridgeStore
from podwave.adapters.wire import encoding
from podwave.domain.contract.events import Event, MoveFailed, PodPlaced
from podwave.domain.contract.messages import PodMove
from podwave.domain.haulage import jobs, wishes
from podwave.domain.haulage.yard import Yard
from podwave.worker.bridge.inbox import SOURCE, Inbox, Mail
from podwave.worker.clocks import wall_clock_us
from podwave.worker.logs import log


def take_turn(store: BridgeStore, inbox: Inbox, fleet: Fleet, warehouse: str, patience_us: int) -> list[Event]:
    """Returns the events that it has put in the outbox."""
    yard = store.yard
    _ask_the_fleet(yard, fleet, patience_us)
    mail = inbox.read()
    for message_id in store.taken(list(mail.commands)):
        del mail.commands[message_id]
    _take_in(yard, mail)
    for pod in sorted(yard.active, key=lambda pod: yard.loads[pod].wanted_us):
        jobs.steer(yard, yard.loads[pod], f"podwave-{uuid.uuid4().hex[:12]}")
    said, yard.said = yard.said, []
    if said or yard.unsaved or mail.commands or inbox.offsets != store.offsets:
        store.commit(inbox.offsets, mail.commands, [_encoded(event, warehouse, yard.now_us) for event in said])
        store.offsets = dict(inbox.offsets)
    return said


def _ask_the_fleet(yard: Yard, fleet: Fleet, patience_us: int) -> None:
    loads = sorted((load for pod in yard.active if (load := yard.loads[pod]).job), key=lambda load: load.wanted_us)
    yard.count_robots(fleet.look({load.robot for load in loads if load.robot}))
    progress = [fleet.pursue(load.leg) for load in loads]
    yard.now_us = max(wall_clock_us(), yard.now_us + 1)
    for load, own in zip(loads, progress, strict=True):
        jobs.note_progress(yard, load, own, patience_us)
        if yard.loads[load.pod].is_lost:
            log.error("bridge.pod_lost", pod=load.pod, robot=load.robot, stood_on=load.place, bound_for=load.target)


def _take_in(yard: Yard, mail: Mail) -> None:
    for command in mail.commands.values():
        log.info(command.type, move=command.move, pod=command.pod, station=command.station)
        if isinstance(command, PodMove):
            wishes.on_move(yard, command)
        else:
            wishes.on_return(yard, command)
    for report in mail.reports:
        if isinstance(report.data, MoveFailed):
            wishes.on_failed(yard, report.data)
        elif isinstance(report.data, PodPlaced):
            wishes.on_placed(yard, report.data, min(report.time_us or yard.now_us, yard.now_us))
    if mail.reports:
        wishes.forget_displaced(yard)


def _encoded(event: Event, warehouse: str, now_us: int) -> bytes:
    envelope = encoding.envelope(uuid.uuid4().hex, SOURCE, event.type, now_us, warehouse)
    return encoding.to_line(envelope | {"data": json.loads(event.as_json())})
