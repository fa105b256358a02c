"""The model of the floor, with partial orders, needs, and changes after release."""

from collections import Counter

from hypothesis import strategies as st
from hypothesis.stateful import precondition, rule

from tests.support.bench import data_of, lines
from tests.support.models.floor import LINES, ORDERS, REFILLS, STATIONS, Floor, Terms

TAGS = st.lists(st.sampled_from(["gift", "cold"]), max_size=2, unique=True).map(tuple)


class FloorWithKinds(Floor):
    @rule(station=STATIONS, offers=TAGS, dedicated=st.booleans(), refill=REFILLS)
    def equip(self, station, offers, dedicated, refill):
        self.open(station, 2, 2, refill, 0, offers=offers, dedicated=dedicated)

    @rule(order=ORDERS, wanted=LINES, due_in=st.none() | st.integers(1, 600), needs=TAGS, partial=st.booleans())
    def create_special(self, order, wanted, due_in, needs, partial):
        wanted = wanted | ({"rare": 1} if partial and len(wanted) > 1 else {})
        self.admit(
            order, wanted, Terms(self.bench.now_s, due_in and self.bench.now_s + due_in, 0, False, needs, partial)
        )

    def changeable(self):
        return sorted(order for order in self.released if not self.terms[order].partial)

    @precondition(lambda self: self.changeable())
    @rule(data=st.data(), wanted=LINES)
    def change_in_its_slot(self, data, wanted):
        order = data.draw(st.sampled_from(self.changeable()))
        said = self.send(
            "order.updated", order=order, lines=lines(**wanted), after_release=True, **self.terms[order].fields()
        )
        if not data_of(said, "event.rejected"):
            picked = Counter(self.contents[order]) - self.released[order]
            strays = data_of(said, "pick.stray")
            assert sum((Counter({each["sku"]: each["quantity"]}) for each in strays), Counter()) == picked - Counter(
                wanted
            )
            self.contents[order], self.released[order] = wanted, Counter(wanted) - picked
            self.note_given_back(strays)
        self.hear(said)
