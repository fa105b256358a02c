"""The numbers that steer the planner's choices. Limits that only bound its work stand beside that work.

Each names the value that switches it off, and the day of `benchmarks.ablation` on which that shows. `make ablation`
prints what each is worth. A name that ends in `_moves` is a price, in pod moves.
"""

from dataclasses import dataclass, field
from typing import Any


def _number(value: float, off: float, day: str) -> Any:
    return field(default=value, metadata={"off": off, "day": day})


@dataclass(frozen=True)
class Tuning:
    # For an order that has waited all of --max-wait, and a quarter of it after half. Otherwise the awkward orders are
    # left until their time runs out, when they cost more.
    age_moves: float = _number(0.6, 0, "tight batch")

    # Batch stations. A line's price is what its share of a later move would be, and more if few others want its SKU.
    batch_line_moves: float = _number(0.22, 0, "deep batch")
    lone_line_moves: float = _number(0.25, 0, "deep batch")
    # For any order, so that walls are filled.
    slot_moves: float = _number(0.7, 0, "skewed batch")
    # How much a later batch counts beside the next one. It will still change as orders come.
    later_weight: float = _number(0.3, 1, "deep batch")
    # Shares of --effort: for the whole plan, for the next batch's pods, and for both together at the end.
    whole_plan_share: float = _number(0.25, 0, "deep batch")
    among_pods_share: float = _number(4, 0, "deep batch")
    polish_share: float = _number(0.12, 0, "deep batch")

    # Rolling stations. A line's price, as above.
    rolling_line_moves: float = _number(0.3, 0, "skewed rolling")
    # For finishing an order that is on the wall.
    freed_slot_moves: float = _number(0.5, 0, "deep rolling")
    # The pods in a plan, and how much less all counts after each of them. So a plan serves its orders soon.
    pods_ahead: int = _number(20, 8, "deep rolling")
    discount: float = _number(0.95, 1, "deep rolling")
    # The share of --effort for one plan. Rolling stations are planned more often than batch stations.
    sequence_effort_share: float = _number(0.35, 0.05, "deep rolling")
    # An order with more lines is too long for a plan. Such orders get this share of the slots while others wait.
    bulky_lines: int = _number(12, 1_000_000, "bulky rolling")
    bulky_slot_share: float = _number(0.75, 1, "bulky rolling")
    # How long a station waits before it claims a pod that another keeps picking from.
    longest_stay_s: float = _number(180, 1_000_000, "contested rolling")

    # With a map. The share of a far order's extra metres that it is worth, or it would be left to the last.
    remote_share: float = _number(0.4, 0, "mapped batch")
    # The share of its metres that a pod costs when it is at another station, since it may come straight on.
    onward_share: float = _number(0.5, 1, "mapped batch")
    # The chance that a later batch goes to the station nearest to a pod, and not to any.
    later_nearest_share: float = _number(0.5, 0, "mapped batch")
    # The open moves from which on a picker has enough to do, and can keep the last for a pod that comes on.
    least_queue_for_onward: int = _number(3, 99, "mapped batch")
    # Parking: the calls among which the robot's next is expected, and the weight of a metre of the pod's next move.
    next_trips: int = _number(2, 0, "mapped rolling")
    next_move_weight: float = _number(1.5, 0, "mapped batch")
    # The chance of a call for a usual pod. One with less leaves the near places to others.
    usual_demand: float = _number(0.5, 0, "mapped batch")

    # Due times. Work may take this many times as long as expected.
    caution: float = _number(1.2, 1, "tight batch")
    # What a late order costs. One that is finished with `warning_s` to spare costs a quarter of that, for the risk.
    late_moves: float = _number(20, 0, "tight rolling")
    warning_s: float = _number(100, 1, "tight rolling")
    # How many times its usual price a line gains when its order has waited as long as it may.
    urgency: float = _number(2, 0, "impatient rolling")

    # Patience.
    # No order is held while the backlog is more work than this share of --patience, as there is enough to choose from.
    deep_backlog_share: float = _number(0.5, 99, "patient batch")
    # For each pending line, the lines that are still expected for its pod within a whole --patience.
    orders_to_come: float = _number(2.5, 0, "quiet batch")
    # The share of a pod's lines, and of a SKU's, that end up in one batch.
    pod_sharing: float = _number(0.15, 0, "quiet batch")
    sku_sharing: float = _number(0.3, 0, "quiet batch")

    # Put-away. What a pending order saves when it also wants something else from the same pod.
    pending_companion_moves: float = _number(0.3, 0, "restocked rolling")
    # A receipt's share of the move that would bring its best pod. So it takes a pod that is here and nearly as good.
    put_move_share: float = _number(0.8, 0, "restocked rolling")
    # Less for a second bin of one SKU in a pod, since stations would queue for that pod.
    same_sku_moves: float = _number(0.5, 0, "restocked rolling")


TUNING = Tuning()
