"""The model of the floor with a map, which holds podwave to rule 7."""

from hypothesis import strategies as st
from hypothesis.stateful import precondition, rule

from tests.support.models.floor import PODS, Floor

PLACES = [f"L{number}" for number in range(1, 10)]


class MappedFloor(Floor):
    def prepare(self):
        self.open_places, self.spots, self.bound, self.onward = set(), {}, set(), None
        for place in PLACES[:8]:
            self.switch_place(place, True)
        for number, place in enumerate(PLACES[:7], 1):
            self.set_down(f"P{number}", place)
        self.open("S2", 2, 2, self.refill, 0)

    def send(self, kind, late=0, **data):
        where = {"x": {"S1": 9, "S2": 18, "IN": 27}[data["station"]], "y": 0} if kind == "station.opened" else {}
        return super().send(kind, late, **data, **where)

    def note(self, kind, data):
        if kind.startswith("place."):
            (self.open_places.add if kind == "place.opened" else self.open_places.discard)(data["place"])
        elif kind == "pod.placed":
            self.spots = {pod: at for pod, at in self.spots.items() if at != data["place"] or pod in self.bound}
            self.spots[data["pod"]] = data["place"]
            self.bound.discard(data["pod"])
        elif kind == "pod.arrived" and data["move"] in self.moves:
            self.spots.pop(self.moves[data["move"]]["pod"], None)

    def hear(self, messages):
        super().hear(messages)
        assert self.onward is None, "no pod.move followed an onward return"

    def on_pod_move(self, data, now_s):
        assert self.onward in (None, data["pod"]) and data.get("from") == self.spots.get(data["pod"])
        self.onward = None
        super().on_pod_move(data, now_s)

    def on_pod_return(self, data, now_s):
        super().on_pod_return(data, now_s)
        pod = data["pod"]
        free = self.open_places - {place for other, place in self.spots.items() if other != pod}
        if data.get("onward"):
            self.onward = pod
        elif "place" not in data:
            assert not free
        else:
            assert data["place"] in free, "rule 7"
            if self.spots.get(pod) in free:
                assert data["place"] == self.spots[pod], "a pod that has not arrived keeps its place"
            else:
                self.bound.add(pod)
            self.spots[pod] = data["place"]

    @rule(place=st.sampled_from(PLACES), is_open=st.booleans())
    def switch_place(self, place, is_open):
        where = {"x": 2 * int(place[1]), "y": 5} if is_open else {}
        self.hear(self.send("place.opened" if is_open else "place.closed", place=place, **where))

    @rule(pod=PODS, place=st.sampled_from(PLACES))
    def set_down(self, pod, place):
        self.hear(self.send("pod.placed", pod=pod, place=place))

    @precondition(lambda self: self.moves)
    @rule()
    def bring_the_pods_and_pick(self):
        for move in sorted(self.moves):
            self.hear(self.send("pod.arrived", move=move))
        for name in self.open_picks():
            if name in self.open_picks():
                self.confirm(name)
