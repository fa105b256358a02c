"""A site's places and stations, from a table with one of them on each row."""

from collections.abc import Callable

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.access import FilePath
from podwave.adapters.tables import totals
from podwave.adapters.tables.hints import Hints
from podwave.adapters.tables.table import Table

Points = dict[str, tuple[float, float]]


def read_site_map(path: FilePath, hints: Hints, tell: Callable[[str], None]) -> tuple[Points, Points, dict[str, str]]:
    """The places, the stations, and the place of each pod that the table names. It will `tell` what it left out."""
    table = Table(path, ("x", "y"), ("place", "station", "pod"), hints)
    table.leave_out(_rows_of_totals(table), "of totals")
    places: Points = {}
    stations: Points = {}
    homes: dict[str, str] = {}
    columns = table.ids("place"), table.ids("station"), table.ids("pod"), table.metres("x"), table.metres("y")
    for note in table.notes():
        tell(note)
    for row, place, station, pod, x, y in zip(table.rows, *columns, strict=True):
        if bool(place) == bool(station) or (station and pod):
            raise PodwaveError(f"{path}, row {row} must name either a station, or a place and perhaps its pod")
        if place in places or station in stations or pod in homes:
            raise PodwaveError(f"{path}, row {row} names a place, a station or a pod for the second time")
        (places if place else stations)[place or station] = x, y
        if pod:
            homes[pod] = place
    return places, stations, homes


def _rows_of_totals(table: Table) -> list[bool]:
    """A row that lacks a coordinate is no place, so any name with the word for a total in it will do."""
    found = []
    for place, station, pod, x, y in zip(
        *map(table.cells.__getitem__, ("place", "station", "pod", "x", "y")), strict=True
    ):
        subjects = [totals.subject(name) for name in (place, station, pod)]
        found.append("" in subjects or (any(subjects) and None in (x, y)))
    return found
