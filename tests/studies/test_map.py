import pytest

from podwave.domain.contract.rules import Rules
from podwave.simulator.day import built_in_day
from podwave.simulator.figures import figures_of
from podwave.simulator.layout import SiteMap
from podwave.simulator.settings import FloorSettings
from podwave.studies import timetable
from podwave.studies.scenario import Scenario
from tests.support.commands import as_log, documents, failure, podwave
from tests.support.days import order, shelves, stations

DAY = as_log([*shelves(2), *stations(1, 2, "batch"), order("A", [0, 1])])


@pytest.mark.parametrize("failed_moves", [0, 0.05])
def test_a_day_with_faults_ends_with_each_pod_on_a_place_of_its_own(failed_moves):
    floor = FloorSettings(robots=6, failed_moves=failed_moves, blocked_pods=0.05, repeats=0.05)
    entries = timetable.from_documents(built_in_day(orders=200, refill="rolling"))
    played = Scenario(entries, Rules(effort=1_000), floor, site_map=SiteMap()).play()
    layout, figures = played.floors["demo"].layout, figures_of(played)
    assert (figures.unfinished, figures.rejected) == (0, 0)
    assert len(set(layout.placed.values())) == len(layout.pods)
    assert failed_moves or not layout.diversions


def test_a_sites_own_map_is_read_from_a_table(tmp_path):
    table = tmp_path / "map.csv"
    table.write_text("Station;Place;Pod;X (m);Y (m)\nS0;;;0;0\n;A1;P0;1,5;4\n;A2;;3;4\n")
    said = documents(podwave("replay", "-", "--simulate", "--map", table, stdin=DAY).stdout)
    assert {m["data"]["pod"]: m["data"]["from"] for m in said if m["type"] == "pod.move"} == {"P0": "A1", "P1": "A2"}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("S0,,0,0\n,A1,1,4", "2 pods need a place"),
        (",A1,1,4\n,A2,2,4", "but the map only 0"),
        (",A1,1,4\n,A1,2,4", "row 3 names a place, a station or a pod for the second time"),
        ("S0,A1,0,0", "row 2 must name either"),
        (",A1,near,0", "'near' is not a number"),
    ],
)
def test_a_map_that_does_not_fit_is_explained(tmp_path, rows, cause):
    (tmp_path / "map.csv").write_text("station,place,x,y\n" + rows)
    assert cause in failure("replay", "-", "--simulate", "--map", tmp_path / "map.csv", stdin=DAY)
