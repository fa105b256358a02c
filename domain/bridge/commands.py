"""What podwave's commands, and other people's reports, change about a pod. The jobs then catch up with that."""

from podwave.domain.bridge import jobs
from podwave.domain.bridge.records import RELEASE, Load
from podwave.domain.bridge.state import BridgeState
from podwave.domain.contract.events import MoveFailed, PodPlaced, StockUnblocked
from podwave.domain.contract.messages import PodMove, PodReturn
from podwave.domain.contract.times import to_us
from podwave.domain.floor.places import to_mm

_TOP_PRIORITY = 200
_PRIORITY_STEP_US = to_us(5)  # so a call that has waited long enough goes before a new one of higher priority


def on_move(state: BridgeState, command: PodMove) -> None:
    """`from` counts only for a pod that is new here: podwave may not yet have heard where the others were set down."""
    load = state.loads.get(command.pod) or Load(command.pod, command.from_place)
    wanted_us = state.now_us + _PRIORITY_STEP_US * min(_TOP_PRIORITY, max(0, _TOP_PRIORITY - command.priority))
    load = load._replace(move=command.move, station=command.station, wanted_us=wanted_us)
    state.save(load._replace(has_arrived=False, return_to=None, goes_onward=False))


def on_return(state: BridgeState, command: PodReturn) -> None:
    load = state.loads.get(command.pod)
    if load is None or load.move not in (None, command.move):
        return
    state.save(load._replace(move=None, return_to=command.place, goes_onward=bool(command.onward)))
    if load.place and not (load.may_be_aboard or load.is_lost) and command.place not in (None, load.place):
        state.said.append(PodPlaced(pod=load.pod, place=load.place))


def on_failed(state: BridgeState, event: MoveFailed) -> None:
    """An operator has given the move up."""
    for load in [state.loads[pod] for pod in state.active]:
        if load.move == event.move:
            state.save(load._replace(move=None))


def on_placed(state: BridgeState, event: PodPlaced, time_us: int) -> None:
    """Someone else says where the pod stands: at the start, or after it was taken off a robot."""
    load, point = state.loads.get(event.pod) or Load(event.pod), (to_mm(event.x), to_mm(event.y))
    if time_us < load.changed_us:
        return
    place = event.place or next((name for name, own in state.plant.places.items() if own == point), None)
    if load.is_lost:
        state.said.append(StockUnblocked(block=jobs.block_of(load.pod)))
    if load.job and (load.may_be_aboard or place != load.place):
        load = jobs.begin(state.fail_move(load, "the pod was set down by hand"), RELEASE)
    state.save(load._replace(place=place, changed_us=time_us, is_aboard=False, unsure_at=None, is_lost=False))


def forget_displaced(state: BridgeState) -> None:
    """Of two pods that are said to stand on one place, the one that came earlier must have left."""
    newest: set[str] = set()
    for load in sorted(state.loads.values(), key=lambda load: -load.changed_us):
        if load.place and not (load.may_be_aboard or load.is_lost):
            if load.place in newest:
                load = jobs.begin(load, RELEASE) if load.job else load
                state.save(load._replace(place=None))
            newest.add(load.place or "")
