"""A past day and its alternatives, side by side on one page."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from podwave.adapters import pages
from podwave.adapters.pages.charts import BLUE, GREY, chart, label
from podwave.studies.past.comparing import Comparing, Run


def render(comparing: Comparing) -> bytes:
    runs, height_in = comparing.runs, 1.0 + 0.4 * len(comparing.runs)
    spread = "The thin lines reach from the lowest seed to the highest."
    charts = [
        chart("Cost", spread, partial(_bars, runs, "cost", 1), height_in),
        chart("Late orders", spread, partial(_bars, runs, "late_orders", 1), height_in),
        chart("Mean wait, in minutes", spread, partial(_bars, runs, "mean_wait_s", 60), height_in),
        chart("Orders closed", "With the first seed.", partial(_closings, runs)),
    ]
    shown = {"sentences": comparing.sentences(), "rows": comparing.table(), "charts": charts}
    return pages.render("report.html", title="A past day, with other settings", tiles={}, due_times=[], **shown)


def _bars(runs: list[Run], measure: str, unit: float, axes: Axes) -> None:
    values = [np.array([getattr(day, measure) for day in run.days]) / unit for run in runs]
    reach = np.abs([[own.mean() - own.min() for own in values], [own.max() - own.mean() for own in values]])
    bars = axes.barh(range(len(runs)), [own.mean() for own in values], xerr=reach, color=[GREY] + [BLUE] * len(runs))
    axes.bar_label(bars, fmt="{:,.1f}", padding=3)
    axes.set_yticks(range(len(runs)), [label(run.name) for run in runs])
    axes.set(xlim=(0, 1.25 * max(1, *(own.max() for own in values))), ylim=(len(runs) - 0.5, -0.5))


def _closings(runs: list[Run], axes: Axes) -> None:
    for number, run in enumerate(runs):
        hours = np.array(run.days[0].closings_s or [0]) / 3_600
        moments = np.linspace(0, hours[-1], 200)
        axes.plot(
            moments, np.searchsorted(hours, moments, "right"), label=label(run.name), color=None if number else GREY
        )
    axes.set(xlabel="hours from the start", ylabel="orders", ylim=(0, None), xmargin=0)
    axes.legend()
