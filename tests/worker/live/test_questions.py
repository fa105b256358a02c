"""The status page's explanations come from the loop's own copy of a warehouse, where that is up to date."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from podwave.adapters.sql.store import loading
from podwave.worker.explaining import orders
from podwave.worker.explaining.questions import Questions
from servers.processes import wait_until
from tests.support.bench import Bench


@pytest.fixture
def loads(monkeypatch):
    names, load = [], loading.load
    monkeypatch.setattr(loading, "load", lambda *args: names.append(args[1].warehouse) or load(*args))
    return names


def answered(cache, asking):
    questions = Questions(patience_s=120)
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(asking, questions)
        wait_until(lambda: questions.answer_one(cache) or answer.done(), "the answer")
    return answer.result()


def at_work(bench):
    bench.shelve("P", mug=5)
    bench.open(slots=1)
    bench.order("A", mug=1)
    bench.plan()
    bench.order("B", mug=1)


@pytest.mark.parametrize("name", ["A", "B", "P", "ST"])
def test_the_loop_gives_the_same_answer_without_loading(bench, loads, name):
    at_work(bench)
    loads.clear()
    answer = answered(bench.store.cache, lambda loop: bench.explain(name, loop))
    assert not loads
    assert answer == bench.explain(name) and loads == ["default"]


def test_a_closed_order_needs_no_warehouse(bench, loads):
    at_work(bench)
    bench.pick_all()
    loads.clear()
    assert bench.explain("A")[0].endswith("is closed as picked.") and not loads


def test_a_copy_that_another_worker_has_outdated_is_not_asked(bench):
    at_work(bench)
    outdated = bench.store.cache
    bench.restart()
    bench.send("pod.blocked", pod="P")
    assert any("has been blocked" in line for line in answered(outdated, lambda loop: bench.explain("P", loop)))


def test_a_loop_that_does_not_come_round_is_not_waited_for(bench):
    at_work(bench)
    questions = Questions(patience_s=0.01)
    assert bench.explain("B", questions) == bench.explain("B")
    questions.answer_one(bench.store.cache)  # nobody listens any more, which must not trouble the loop


def test_an_order_that_closes_while_it_is_asked_for_says_so(bench):
    at_work(bench)

    class Late:
        def ask(self, warehouse, version, question):
            bench.pick_all()
            return question(bench.warehouse)

    assert bench.explain("A", Late())[0] == "Order A in warehouse default has closed just now."


def test_a_fault_in_a_question_goes_to_the_asker(bench):
    at_work(bench)

    def asking(loop):
        with pytest.raises(ZeroDivisionError):
            loop.ask("default", 0, lambda warehouse: [1 / 0])

    answered(bench.store.cache, asking)


def test_the_orders_ahead_are_counted_only_so_far(monkeypatch):
    with Bench() as bench:
        bench.shelve("P", mug=50)
        bench.open(slots=1)
        for number in range(9):
            bench.order(f"O{number}", priority=1, mug=1)
        bench.order("last", mug=1)
        bench.plan()
        whole = bench.explain("last")
        monkeypatch.setattr(orders, "_MOST_RIVALS", 3)
        assert bench.explain("last") == [line.replace("it: 8.", "it: 3 or more.") for line in whole] != whole
