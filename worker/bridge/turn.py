"""One turn of a bridge: ask the fleet, read Kafka, decide, commit, and only then tell podwave.

The fleet is asked only for legs that an earlier turn has committed, so a crash can at most repeat a request.
"""

import json
import uuid

from podwave.adapters.fleets import Fleet
from podwave.adapters.sql.bridge_store import BridgeStore
from podwave.adapters.wire import encoding
from podwave.domain.bridge import commands, jobs
from podwave.domain.bridge.state import BridgeState
from podwave.domain.contract.events import Event, MoveFailed, PodPlaced
from podwave.domain.contract.messages import PodMove
from podwave.worker.bridge.inbox import SOURCE, Inbox, Mail
from podwave.worker.clocks import wall_clock_us
from podwave.worker.logs import log


def take_turn(store: BridgeStore, inbox: Inbox, fleet: Fleet, warehouse: str, patience_us: int) -> list[Event]:
    """Returns the events that it has put in the outbox."""
    state = store.state
    _ask_the_fleet(state, fleet, patience_us)
    mail = inbox.read()
    for message_id in store.taken(list(mail.commands)):
        del mail.commands[message_id]
    _take_in(state, mail)
    for pod in sorted(state.active, key=lambda pod: state.loads[pod].wanted_us):
        jobs.steer(state, state.loads[pod], f"podwave-{uuid.uuid4().hex[:12]}")
    said, state.said = state.said, []
    if said or state.unsaved or mail.commands or inbox.offsets != store.offsets:
        store.commit(inbox.offsets, mail.commands, [_encoded(event, warehouse, state.now_us) for event in said])
        store.offsets = dict(inbox.offsets)
    return said


def _ask_the_fleet(state: BridgeState, fleet: Fleet, patience_us: int) -> None:
    loads = sorted((load for pod in state.active if (load := state.loads[pod]).job), key=lambda load: load.wanted_us)
    state.count_robots(fleet.look({load.robot for load in loads if load.robot}))
    progress = [fleet.pursue(load.leg) for load in loads]
    state.now_us = max(wall_clock_us(), state.now_us + 1)
    for load, own in zip(loads, progress, strict=True):
        jobs.note_progress(state, load, own, patience_us)
        if state.loads[load.pod].is_lost:
            log.error("bridge.pod_lost", pod=load.pod, robot=load.robot, stood_on=load.place, bound_for=load.target)


def _take_in(state: BridgeState, mail: Mail) -> None:
    for command in mail.commands.values():
        log.info(command.type, move=command.move, pod=command.pod, station=command.station)
        if isinstance(command, PodMove):
            commands.on_move(state, command)
        else:
            commands.on_return(state, command)
    for report in mail.reports:
        if isinstance(report.data, MoveFailed):
            commands.on_failed(state, report.data)
        elif isinstance(report.data, PodPlaced):
            commands.on_placed(state, report.data, min(report.time_us or state.now_us, state.now_us))
    if mail.reports:
        commands.forget_displaced(state)


def _encoded(event: Event, warehouse: str, now_us: int) -> bytes:
    envelope = encoding.envelope(uuid.uuid4().hex, SOURCE, event.type, now_us, warehouse)
    return encoding.to_line(envelope | {"data": json.loads(event.as_json())})
