"""What the simulated floor is like. Each field is a flag of the commands that simulate."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

UNITS_HANDLED_SINGLY = 30  # more come by the case


def _setting(
    default: float, text: str, least: float = 0, most: float = 1e6, heading: str = "The simulated floor"
) -> Any:
    return field(default=default, metadata={"help": text, "least": least, "most": most, "heading": heading})


_refilling = partial(_setting, heading="Simulated refilling")
_pausing = partial(_setting, heading="Simulated totes and breaks")
_fault = partial(_setting, heading="Simulated faults")


@dataclass(frozen=True)
class FloorSettings:
    robots: int = _setting(0, "Robots in each warehouse; 0 for as many as it takes.")
    columns: int = _setting(0, "Pods across the storage grid; 0 for a square.")
    pod_spacing_m: float = _setting(1.5, "Metres from one pod to the next, aisles included.")
    robot_speed_mps: float = _setting(1.0, "Metres a second.", least=0.01)
    lift_s: float = _setting(8.0, "Seconds to lift a pod, or to set it down.")
    pod_s: float = _setting(4.0, "Seconds that a picker needs to turn to a new pod.")
    line_s: float = _setting(8.0, "Seconds to find a SKU in it.")
    unit_s: float = _setting(2.0, "Seconds a unit, for up to 30 units a pick.")
    turn_s: float = _setting(6.0, "Seconds to turn a pod to another face.")
    clear_s: float = _pausing(15.0, "Seconds until a finished tote is taken away, where stations have totes.")
    break_every_s: float = _pausing(0.0, "Seconds between two breaks, which the stations take in turn; 0 for none.")
    break_s: float = _pausing(600.0, "Seconds that a break lasts.")
    visit_s: float = _refilling(30.0, "Seconds of work at a requested visit.")
    put_s: float = _refilling(15.0, "Seconds to put one receipt into a bin.")
    replenish_below: float = _refilling(0.0, "Refill a SKU below this share of its first stock; 0 for never.", most=1)
    picker_spread: float = _setting(0.0, "Pickers' speeds differ by up to this share.", most=0.9)
    failed_moves: float = _fault(0.0, "The share of moves that fail.", most=0.9)
    blocked_pods: float = _fault(0.0, "The share of moves whose pod is blocked for two minutes.", most=0.9)
    short_picks: float = _fault(0.0, "The share of picks that find the bin a unit short.", most=1)
    split_picks: float = _fault(0.0, "The share of picks that stop a unit short, with more in the bin.", most=0.9)
    full_bins: float = _fault(0.0, "The share of puts that find their bin in use.", most=0.9)
    repeats: float = _fault(0.0, "The share of the floor's events that are sent twice.", most=1)
    broken_pods: float = _fault(0.0, "The share of pods whose every move fails.", most=1)
    station_dies_s: float = _fault(0.0, "The first station dies this long after it opens; 0 for never.")
    terminal_clock_s: float = _fault(0.0, "How far ahead the pickers' terminals are; below 0, behind.", least=-1e6)
    fleet_clock_s: float = _fault(0.0, "The same for the fleet manager's clock.", least=-1e6)

    def line_time_s(self, units: int) -> float:
        """To find a SKU and take this many."""
        return self.line_s + self.unit_s * min(units, UNITS_HANDLED_SINGLY)
