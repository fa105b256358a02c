"""Orders that stock cannot cover. A fleet that was sized without many of them would be too small."""

from collections.abc import Callable, Collection, Sequence

from podwave.adapters.errors import PodwaveError
from podwave.adapters.wording import counted
from podwave.studies.sizing.trials import Trial
from podwave.studies.timetable import Entry

_MOST_NAMED = 5
_MOST_UNCOVERED = 0.05  # of the orders
_SLIPS: dict[str, Callable[[str], str]] = {
    "in letter case": str.casefold,
    "in leading zeros": lambda sku: sku.casefold().lstrip("0"),
    "in spaces or punctuation": lambda sku: "".join(filter(str.isalnum, sku.casefold().removesuffix(".0"))).lstrip("0"),
}


def check(trial: Trial, entries: Sequence[Entry]) -> list[str]:
    """Raises if too many are uncovered. Otherwise returns what to tell of them."""
    orders = trial.figures.orders - trial.figures.cancelled
    if not orders:
        raise PodwaveError("the day has no orders to pick")
    if not trial.uncovered:
        return []
    names = [sku for sku, _ in trial.missing.most_common()]
    listed = ", ".join(map(repr, names[:_MOST_NAMED])) + f" and {len(names) - _MOST_NAMED:,} more" * (
        len(names) > _MOST_NAMED
    )
    text = (
        f"does not cover {trial.uncovered:,} of {counted(orders, 'order')}, for lack of {listed}."
        f" {_cause(names, entries)}"
    )
    if trial.uncovered > _MOST_UNCOVERED * orders:
        raise PodwaveError(f"there is no answer, because the stock {text} Without --stock, podwave makes its own.")
    return [f"The stock {text} Those orders are left out."]


def _cause(missing: Collection[str], entries: Sequence[Entry]) -> str:
    events = [entry.document for entry in entries if entry.document]
    stocked = {event["data"]["sku"] for event in events if event["type"] in ("stock.counted", "stock.adjusted")}
    stocked.update(each["sku"] for event in events for each in event["data"].get("stock", ()))
    unknown = [sku for sku in missing if sku not in stocked]
    if 2 * len(unknown) < len(missing):
        return "It has too few usable units of them: it may be from after the day, or the day was replenished."
    for slip, loosely in _SLIPS.items():
        spelled = {loosely(sku): sku for sku in sorted(stocked)}
        alike = [sku for sku in unknown if loosely(sku) in spelled]
        if 2 * len(alike) >= len(unknown):
            return f"The SKUs differ {slip}: the stock has {spelled[loosely(alike[0])]!r} for {alike[0]!r}."
    like = f", such as {min(stocked)!r}" if stocked else ""
    return f"It does not list them: it may be a part of the stock, or use other codes{like}."
