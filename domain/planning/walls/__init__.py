"""Does this station take orders now? Each kind of station is one module, which answers through `Wall`."""

from podwave.domain.contract.rules import IN_TURN
from podwave.domain.planning.walls.batch import BatchWall, InTurnBatchWall, PlannedBatchWall
from podwave.domain.planning.walls.rolling import FirstComeWall, PlannedRollingWall, RollingWall
from podwave.domain.planning.walls.wall import Wall
from podwave.domain.state.records import Station
from podwave.domain.state.warehouse import Warehouse

_KINDS: dict[tuple[str, str | None], type[Wall]] = {  # by refill and --planner; None for any other planner
    ("batch", "search"): PlannedBatchWall,
    ("batch", IN_TURN): InTurnBatchWall,
    ("batch", None): BatchWall,
    ("rolling", "search"): PlannedRollingWall,
    ("rolling", "fcfs"): FirstComeWall,
    ("rolling", IN_TURN): FirstComeWall,
    ("rolling", None): RollingWall,
}


def wall_of(warehouse: Warehouse, station: Station) -> Wall:
    kind = _KINDS.get((station.refill, warehouse.rules.planner)) or _KINDS[station.refill, None]
    return kind(warehouse, station)
