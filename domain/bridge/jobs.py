"""Taking each pod's job from leg to leg, until the pod is where podwave wants it."""

from podwave.domain.bridge.records import BRING, DROP, HOLD, LIFT, RELEASE, RESERVE, Load, Progress, State
from podwave.domain.bridge.state import BridgeState
from podwave.domain.contract.events import PodArrived, PodPlaced, StockBlocked
from podwave.domain.contract.values import MAX_ID_CHARS

_LOST = "the fleet manager has lost the pod's job: find the pod, and send pod.placed"
_BY_HAND = "put it on a place by hand, and send pod.placed"
_MOST_PLACES_TRIED = 3  # after that the robot is the likelier cause, and no more places are closed for it
_MOST_DROPS_AT_A_PLACE = 3


def block_of(pod: str) -> str:
    return f"lost-{pod}"[:MAX_ID_CHARS]


def begin(load: Load, action: str, target: str | None = None) -> Load:
    load = load._replace(leg_number=load.leg_number + (action != HOLD), action=action, target=target)
    return load._replace(leg_move=load.move, is_withdrawn=False, stuck_since_us=None, stuck_reason=None)


def steer(state: BridgeState, load: Load, new_job: str) -> None:
    """Begin the next leg, if none is under way."""
    if load.job is None:
        obstacle = _obstacle(state, load)
        fresh = load._replace(job=new_job, leg_number=-1, robot=None, refused_drops=0, failed_drops=0)
        state.save(state.fail_move(load, obstacle) if obstacle else begin(fresh, RESERVE))
    elif load.action == HOLD:
        state.save(_next_leg(state, load))


def _obstacle(state: BridgeState, load: Load) -> str | None:
    if load.is_lost:
        return _LOST
    if load.station not in state.plant.stations:
        return f"the fleet manager has no station {load.station}"
    if load.station in state.plant.locked:
        return f"the station {load.station} is locked"
    if load.is_aboard:
        return None
    if load.place not in state.plant.places:
        return f"the fleet manager has no place {load.place}" if load.place else "the pod's place is not known"
    return f"the place {load.place} is locked" if load.place in state.plant.locked else None


def _next_leg(state: BridgeState, load: Load) -> Load:
    if load.unsure_at and load.failed_drops >= _MOST_DROPS_AT_A_PLACE:
        reason = f"{load.robot} keeps failing to set the pod down at {load.unsure_at}: {_BY_HAND}"
        return _wait(state, state.fail_move(load, reason), reason)
    if load.unsure_at:  # setting it down there leaves it there either way
        return begin(load, DROP, load.unsure_at)
    if load.move and not load.has_arrived and (obstacle := _obstacle(state, load)):
        load = state.fail_move(load, obstacle)
    if not load.is_aboard:
        return begin(load, LIFT, load.place) if load.move and load.leg_number == 0 else begin(load, RELEASE)
    if load.move and not load.has_arrived:
        return begin(load, BRING, load.station)
    if load.move or load.goes_onward:
        return load._replace(stuck_since_us=None, stuck_reason=None)
    if load.refused_drops > _MOST_PLACES_TRIED:
        return _wait(state, load, f"{load.robot} has failed to set the pod down at several places: {_BY_HAND}")
    place = state.place_for(load)
    return begin(load, DROP, place) if place else _wait(state, load, "no place is free for the pod")


def _wait(state: BridgeState, load: Load, reason: str) -> Load:
    return load._replace(stuck_since_us=load.stuck_since_us or state.now_us, stuck_reason=reason)


def note_progress(state: BridgeState, load: Load, progress: Progress, patience_us: int) -> None:
    load = load._replace(robot=progress.robot or load.robot)
    if progress.state is State.LOST:
        state.save(_lost(state, load))
    elif progress.state is State.DONE:
        state.save(begin(_done(state, load), HOLD))
    elif progress.state is State.FAILED:
        state.save(begin(_failed(state, load, progress), HOLD))
    elif load.action != HOLD:
        state.save(_unfinished(state, load, progress, patience_us))


def _done(state: BridgeState, load: Load) -> Load:
    if load.action == LIFT:
        return load._replace(is_aboard=True, changed_us=state.now_us)
    if load.action == BRING and load.move and load.move == load.leg_move:
        state.said.append(PodArrived(move=load.move))
        # The robot works, so if it was given up on, it gets one more place.
        return load._replace(has_arrived=True, place=None, refused_drops=min(load.refused_drops, _MOST_PLACES_TRIED))
    if load.action == DROP:
        state.said.append(PodPlaced(pod=load.pod, place=load.target))
        return load._replace(
            place=load.target, changed_us=state.now_us, is_aboard=False, unsure_at=None, return_to=None
        )
    return load._replace(job=None, robot=None) if load.action == RELEASE else load


def _failed(state: BridgeState, load: Load, progress: Progress) -> Load:
    if load.action == DROP:
        return _failed_drop(state, load, progress)
    if not load.is_withdrawn and load.move == load.leg_move:
        load = state.fail_move(load, progress.reason)
    if load.action == LIFT and progress.reached_target:
        return load._replace(unsure_at=load.target)
    return load._replace(job=None) if load.action == RESERVE else load


def _failed_drop(state: BridgeState, load: Load, progress: Progress) -> Load:
    if load.unsure_at and load.is_withdrawn and not progress.robot:
        return _done(state, load)  # the robot stood there and would not unload, so it is empty
    if not (load.unsure_at or progress.reached_target):
        return load if load.target in state.plant.locked else _give_place_up(state, load)
    load = load._replace(unsure_at=load.target, failed_drops=load.failed_drops + 1)
    # A robot that has lifted the pod, and sets about unloading each time, still has it. After a failed lift it may not.
    still_has_it = load.is_aboard and progress.reached_target
    if load.failed_drops >= _MOST_DROPS_AT_A_PLACE and still_has_it and load.refused_drops < _MOST_PLACES_TRIED:
        return _give_place_up(state, load)
    return load


def _give_place_up(state: BridgeState, load: Load) -> Load:
    if load.refused_drops < _MOST_PLACES_TRIED:
        state.shun(load.target or "")
    return load._replace(unsure_at=None, failed_drops=0, refused_drops=load.refused_drops + 1)


def _unfinished(state: BridgeState, load: Load, progress: Progress, patience_us: int) -> Load:
    is_broken = progress.state in (State.BROKEN, State.HALTED)
    is_held_up = is_broken or progress.state is State.BLOCKED
    if is_broken != load.is_broken or not is_held_up:
        load = load._replace(stuck_since_us=None, stuck_reason=None, is_broken=is_broken)
    load = _wait(state, load, progress.reason) if is_held_up else load
    if load.is_stuck(state.now_us, patience_us) and progress.state is not State.HALTED:
        has_way_out = progress.reached_target if load.unsure_at else load.refused_drops < _MOST_PLACES_TRIED
        if load.action == DROP and not is_broken and has_way_out:
            return load._replace(is_withdrawn=True)  # for another place, or since the robot is empty
        load = state.fail_move(load, progress.reason)._replace(is_withdrawn=load.is_withdrawn or load.action != DROP)
    # A fleet manager may heed a lock only when it chooses a robot. One that is unsure of its load is already there.
    is_barred = load.target in state.plant.locked and not load.unsure_at
    if load.action in (LIFT, BRING) and load.move and (obstacle := _obstacle(state, load)):
        load = state.fail_move(load, obstacle)
    # A lift that a robot has begun is let finish. Withdrawn, it would leave in doubt whether the pod is aboard.
    is_needless = load.action == LIFT and not load.move and not progress.robot
    is_outdated = load.action == BRING and load.move != load.leg_move
    return load._replace(is_withdrawn=load.is_withdrawn or is_barred or is_needless or is_outdated)


def _lost(state: BridgeState, load: Load) -> Load:
    """Its stock is blocked, so that podwave looks elsewhere at once. No other pod is sent where it may stand."""
    if load.action == HOLD and not load.may_be_aboard:
        return state.fail_move(load, "the fleet manager has lost the job")._replace(job=None)
    state.said.append(StockBlocked(block=block_of(load.pod), pod=load.pod, reason=_LOST))
    state.fail_move(load, _LOST)
    place = load.target if load.action == DROP else load.unsure_at or load.place
    return Load(load.pod, place, load.changed_us, is_lost=True)
