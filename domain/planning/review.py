"""The regular look at the due times: which of them press, and whether there is time to hold orders back."""

from heapq import nlargest

from podwave.domain.contract.times import to_us
from podwave.domain.planning import risks
from podwave.domain.planning.outlook import Outlook
from podwave.domain.state.records import NEVER_US, CutOff
from podwave.domain.state.warehouse import Warehouse

_CUT_OFFS_KEPT = 12
_DEEP_SHARE = 0.5  # of --patience: with more work than that waiting, holding orders back gains little


def due_us(warehouse: Warehouse) -> int | None:
    head = warehouse.head
    if head.next_review_us is None:
        return None
    return max(head.next_review_us, head.last_review_us + to_us(warehouse.rules.interval_s))


def note_change(warehouse: Warehouse) -> None:
    head = warehouse.head
    if warehouse.backlog.has_due_times() or warehouse.walls.has_due_times() or head.next_review_us is not None:
        head.next_review_us = head.now_us


def review(warehouse: Warehouse) -> None:
    head, outlook = warehouse.head, Outlook(warehouse)
    pressing_until_us = _pressing_until_us(warehouse, outlook)
    if pressing_until_us > head.pressing_until_us:
        head.next_round_us = head.now_us
    head.pressing_until_us = pressing_until_us
    patience_us = to_us(warehouse.rules.patience_s)
    is_overruled = head.round_effort is not None and not head.round_may_wait
    head.is_holding = (
        patience_us > 0
        and not is_overruled
        and warehouse.backlog.queue.lines * outlook.floor_line_us < _DEEP_SHARE * patience_us
    )

    # Without an event, nothing changes until an order comes at risk, or a due time starts to press or passes.
    waits_us = risks.report(warehouse, outlook)
    waits_us += [each.slack_us if each.slack_us > 0 else each.last_due_us - head.now_us for each in outlook.deadlines]
    head.last_review_us = head.now_us
    head.next_review_us = head.now_us + int(min(waits_us)) + 1 if waits_us else None
    _keep_cut_offs(warehouse, outlook)


def _pressing_until_us(warehouse: Warehouse, outlook: Outlook) -> int:
    """The first due time with no slack presses, and so do all before it."""
    tight = [deadline for deadline in outlook.deadlines if deadline.slack_us <= 0 and deadline.pending.orders]
    if not tight:
        return NEVER_US
    now_us, margin_us, until_us = warehouse.now_us, to_us(warehouse.rules.due_margin_s), tight[0].last_due_us
    # Going strictly by due time leaves no choice, so it is slow. When some must be late, speed saves more of them.
    missed = [deadline for deadline in tight if deadline.finish_us > deadline.due_us]
    if until_us <= now_us + margin_us:
        if missed and missed[0].due_us <= now_us + margin_us:
            until_us = now_us + margin_us
    elif len(tight) > 1 and tight[1].due_us <= now_us + 2 * margin_us:
        until_us = max(until_us, now_us + 2 * margin_us)
    # When not all can be on time, higher priority goes first, also if it is due later.
    lowest = min(tight[0].pending.priorities)
    return max([until_us, *(each.last_due_us for each in missed if max(each.pending.priorities) > lowest)])


def _keep_cut_offs(warehouse: Warehouse, outlook: Outlook) -> None:
    largest = nlargest(_CUT_OFFS_KEPT, outlook.deadlines, key=lambda deadline: deadline.lines)
    rows = [
        (each.due_us, each.orders, each.lines, round(each.finish_us) if outlook.is_working else None)
        for each in sorted(largest, key=lambda deadline: deadline.due_us)
    ]
    for position in range(max(len(rows), len(warehouse.plan.cut_offs))):
        cut_off = CutOff(position, *rows[position]) if position < len(rows) else CutOff(position)
        if cut_off != warehouse.plan.cut_offs.get(position):
            warehouse.save(cut_off)
