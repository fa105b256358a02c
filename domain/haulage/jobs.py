"""Taking each pod's job from leg to leg, until the pod is where podwave wants it."""

from podwave.domain.contract.events import PodArrived, PodPlaced, StockBlocked
from podwave.domain.contract.values import MAX_ID_CHARS
from podwave.domain.haulage.records import BRING, DROP, HOLD, LIFT, RELEASE, RESERVE, Load, Progress, State
from podwave.domain.haulage.yard import Yard

_LOST = "the fleet manager has lost the pod's job: find the pod, and send pod.placed"
_MOST_PLACES_TRIED = 3  # after that the robot is the likelier cause, and no more places are closed for it


def block_of(pod: str) -> str:
    return f"lost-{pod}"[:MAX_ID_CHARS]


def begin(load: Load, action: str, target: str | None = None) -> Load:
    load = load._replace(leg_number=load.leg_number + (action != HOLD), action=action, target=target)
    return load._replace(leg_move=load.move, is_withdrawn=False, stuck_since_us=None)


def steer(yard: Yard, load: Load, new_job: str) -> None:
    """Begin the next leg, if none is under way."""
    if load.job is None:
        obstacle = _obstacle(yard, load)
        fresh = load._replace(job=new_job, leg_number=-1, robot=None, refused_drops=0)
        yard.save(yard.fail_move(load, obstacle) if obstacle else begin(fresh, RESERVE))
    elif load.action == HOLD:
        yard.save(_next_leg(yard, load))


def _obstacle(yard: Yard, load: Load) -> str | None:
    if load.is_lost:
        return _LOST
    if load.station not in yard.plant.stations:
        return f"the fleet manager has no station {load.station}"
    if load.is_aboard:
        return None
    if load.place not in yard.plant.places:
        return f"the fleet manager has no place {load.place}" if load.place else "the pod's place is not known"
    return f"the place {load.place} is locked" if load.place in yard.plant.locked else None


def _next_leg(yard: Yard, load: Load) -> Load:
    if load.unsure_at:  # setting it down there leaves it there either way
        return begin(load, DROP, load.unsure_at)
    if load.move and not load.has_arrived and (obstacle := _obstacle(yard, load)):
        load = yard.fail_move(load, obstacle)
    if not load.is_aboard:
        return begin(load, LIFT, load.place) if load.move and load.leg_number == 0 else begin(load, RELEASE)
    if load.move and not load.has_arrived:
        return begin(load, BRING, load.station)
    if load.move or load.goes_onward or (place := yard.place_for(load)) is None:
        return load
    return begin(load, DROP, place)


def note_progress(yard: Yard, load: Load, progress: Progress, patience_us: int) -> None:
    load = load._replace(robot=progress.robot or load.robot)
    if progress.state is State.LOST:
        yard.save(_lost(yard, load))
    elif progress.state is State.DONE:
        yard.save(begin(_done(yard, load), HOLD))
    elif progress.state is State.FAILED:
        yard.save(begin(_failed(yard, load, progress), HOLD))
    elif load.action != HOLD:
        yard.save(_unfinished(yard, load, progress, patience_us))


def _done(yard: Yard, load: Load) -> Load:
    if load.action == LIFT:
        return load._replace(is_aboard=True, changed_us=yard.now_us)
    if load.action == BRING and load.move and load.move == load.leg_move:
        yard.said.append(PodArrived(move=load.move))
        return load._replace(has_arrived=True, place=None)
    if load.action == DROP:
        yard.said.append(PodPlaced(pod=load.pod, place=load.target))
        return load._replace(place=load.target, changed_us=yard.now_us, is_aboard=False, unsure_at=None, return_to=None)
    return load._replace(job=None, robot=None) if load.action == RELEASE else load


def _failed(yard: Yard, load: Load, progress: Progress) -> Load:
    if load.action != DROP and not load.is_withdrawn and load.move == load.leg_move:
        load = yard.fail_move(load, progress.reason)
    if load.action in (LIFT, DROP) and progress.reached_target:
        return load._replace(is_aboard=True, unsure_at=load.target)
    if load.action == DROP and not load.unsure_at:
        yard.shun(load.target or "")
        return load._replace(refused_drops=load.refused_drops + 1)
    return load._replace(job=None) if load.action == RESERVE else load


def _unfinished(yard: Yard, load: Load, progress: Progress, patience_us: int) -> Load:
    is_broken = progress.state is State.BROKEN
    since_us = (load.stuck_since_us if is_broken == load.is_broken else None) or yard.now_us
    is_stuck = is_broken or progress.state is State.BLOCKED
    load = load._replace(stuck_since_us=since_us if is_stuck else None, is_broken=is_broken)
    if load.stuck_since_us is not None and yard.now_us - load.stuck_since_us >= patience_us:
        if load.action == DROP and not is_broken and not load.unsure_at and load.refused_drops < _MOST_PLACES_TRIED:
            return load._replace(is_withdrawn=True)  # for another place
        return yard.fail_move(load, progress.reason)._replace(is_withdrawn=load.is_withdrawn or load.action != DROP)
    # A lift that is under way is let finish. Withdrawn, it would leave in doubt whether the pod is aboard.
    is_needless = load.action == LIFT and not load.move and progress.state is not State.UNDER_WAY
    is_outdated = load.action == BRING and load.move != load.leg_move
    return load._replace(is_withdrawn=load.is_withdrawn or is_needless or is_outdated)


def _lost(yard: Yard, load: Load) -> Load:
    """Its stock is blocked, so that podwave looks elsewhere at once. No other pod is sent where it may stand."""
    if load.action == HOLD and not load.is_aboard:
        return yard.fail_move(load, "the fleet manager has lost the job")._replace(job=None)
    yard.said.append(StockBlocked(block=block_of(load.pod), pod=load.pod, reason=_LOST))
    yard.fail_move(load, _LOST)
    return Load(load.pod, load.target if load.action == DROP else load.place, load.changed_us, is_lost=True)
