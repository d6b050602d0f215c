import threading
import time

import pytest

from storvex.support.threads import map_side_by_side, side_by_side


@pytest.mark.parametrize(("threads", "each"), [(1, 1), (2, 1), (3, 1), (7, 2)])
def test_results_come_in_order_and_tasks_share_the_threads(threads, each):
    found = map_side_by_side(lambda name, team, _: (name, team), "abc", threads, None)
    assert found == [("a", each), ("b", each), ("c", each)]


def test_tasks_run_at_once_and_only_the_caller_reports_their_weighted_progress():
    together, reports = threading.Barrier(2, timeout=30), []

    def task(_, watcher):
        together.wait()
        watcher(0.5)
        together.wait()
        return threading.get_ident()

    def watcher(done):
        reports.append((done, threading.get_ident()))

    first, second = side_by_side([task, task], 2, watcher, [1, 3])
    shares, callers = zip(*reports, strict=True)
    assert {first, *callers} == {threading.get_ident()} != {second}
    assert shares in [
        (0, half, 0.5, whole, 1) for half in (1 / 8, 3 / 8) for whole in (5 / 8, 7 / 8)
    ]


@pytest.mark.parametrize("culprit", [0, 1, "watcher"])
def test_an_error_comes_back_as_itself_and_stops_the_other_tasks(culprit):
    error, together, before = (
        KeyboardInterrupt(),
        threading.Barrier(2, timeout=30),
        threading.active_count(),
    )

    def task(number, _, watcher):
        assert number < 2
        together.wait()
        while number != culprit:
            watcher(0.5)
            time.sleep(0.001)
        raise error

    def watcher(done):
        if culprit == "watcher" and done > 0:
            raise error

    with pytest.raises(KeyboardInterrupt) as caught:
        map_side_by_side(task, range(3), 2, watcher)
    assert caught.value is error
    assert threading.active_count() == before


def test_the_caller_does_it_all_if_no_thread_can_start(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert map_side_by_side(lambda number, *_: -number, range(3), 3, None) == [0, -1, -2]
