import pytest

from podwave.adapters.tables.hints import Hints
from podwave.adapters.tables.site_map import read_site_map


@pytest.mark.parametrize("total", ["Total,,,3,5", ",Subtotal,,3,5", ",Aisle A total,,,", "Grand total,1,1,,"])
def test_a_total_in_a_map_is_no_place(tmp_path, total):
    (tmp_path / "map").write_text(f"station,place,pod,x,y\nS,,,1,0\n,TOTAL-1,P,2,5\n{total}\n")
    told = []
    assert read_site_map(tmp_path / "map", Hints(), told.append) == (
        {"TOTAL-1": (2, 5)},
        {"S": (1, 0)},
        {"P": "TOTAL-1"},
    )
    assert told == [f"{tmp_path / 'map'}: left out 1 row of totals (row 4)"]
