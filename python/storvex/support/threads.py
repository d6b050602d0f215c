"""Separate pieces of work on threads of their own. They gain as far as they run in the core."""

import collections
import contextlib
import operator
import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from storvex import _core
from storvex.support import checks
from storvex.support.progress import Watcher

Result = TypeVar("Result")
Task = Callable[[int, Watcher], Result]

_PAUSE = 0.04  # seconds between two reports while the calling thread waits


def thread_count(threads: Any) -> int:
    """What a user's `threads` comes to."""
    return checks.threads(threads) or _core.default_threads()


def side_by_side(
    tasks: Sequence[Task[Result]],
    threads: int,
    watcher: Watcher | None,
    weights: Sequence[float] = (),
) -> list[Result]:
    """The results of some tasks, each of which is given its share of the threads and a watcher.

    They begin in order, the first on the calling thread. That alone calls `watcher`, with their
    mean progress by any `weights`. After an error, the others stop at their next report.
    """
    workers, weights = min(threads, len(tasks)), weights or [1] * len(tasks)
    waiting = collections.deque(range(1, len(tasks)))
    shares, results = [0.0] * len(tasks), dict[int, Result]()
    errors: list[BaseException] = []

    def report() -> None:
        if errors:
            raise errors[0]
        if watcher:
            watcher(sum(map(operator.mul, shares, weights)) / sum(weights))

    def stop_after_an_error() -> None:
        if errors:
            raise InterruptedError

    def run(number: int, check: Callable[[], None]) -> None:
        def note(done: float) -> None:
            shares[number] = done
            check()

        results[number] = tasks[number](threads // workers, note)
        shares[number] = 1

    def run_waiting(check: Callable[[], None]) -> None:
        while not errors:
            try:
                number = waiting.popleft()
            except IndexError:
                return
            run(number, check)

    def assist() -> None:
        try:
            run_waiting(stop_after_an_error)
        except BaseException as error:
            errors.append(error)

    helpers = []
    try:
        with contextlib.suppress(RuntimeError):  # no thread can start while Python shuts down
            for _ in range(workers - 1):
                (helper := threading.Thread(target=assist, daemon=True)).start()
                helpers.append(helper)
        run(0, report)
        run_waiting(report)
        for helper in helpers:
            while helper.is_alive():
                report()
                helper.join(_PAUSE)
    except BaseException as error:
        errors.insert(0, error)
        for helper in helpers:
            helper.join()
    if errors:
        raise errors[0]
    return [results[number] for number in range(len(tasks))]
