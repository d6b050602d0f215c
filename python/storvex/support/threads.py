"""Separate pieces of work on threads of their own. They gain as far as they run in the core."""

import collections
import contextlib
import functools
import operator
import queue
import threading
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, TypeVar

from storvex import _core
from storvex.support import checks
from storvex.support.progress import Watcher

Argument = TypeVar("Argument")
Result = TypeVar("Result")
Task = Callable[[int, Watcher], Result]  # takes its share of the threads, and its own watcher


def thread_count(threads: Any) -> int:
    """What a user's `threads` comes to."""
    return checks.threads(threads) or _core.default_threads()


def side_by_side(
    tasks: Sequence[Task[Result]],
    threads: int,
    watcher: Watcher | None,
    weights: Sequence[float] = (),
) -> list[Result]:
    """The results of some tasks. They begin in order, the first on the calling thread.

    That thread alone calls `watcher`, with their mean progress by any `weights`. After an error,
    the other tasks stop at their next report.
    """
    return _Crew(tasks, threads, watcher, weights or [1] * len(tasks)).finish()


def map_side_by_side(
    work: Callable[[Argument, int, Watcher], Result],
    arguments: Iterable[Argument],
    threads: int,
    watcher: Watcher | None,
) -> list[Result]:
    """The same for one function, with each of some first arguments."""
    return side_by_side([functools.partial(work, one) for one in arguments], threads, watcher)


class _Crew(Generic[Result]):
    """The calling thread and its helpers, which each take the next task that waits."""

    def __init__(
        self,
        tasks: Sequence[Task[Result]],
        threads: int,
        watcher: Watcher | None,
        weights: Sequence[float],
    ) -> None:
        self.tasks, self.watcher, self.weights = tasks, watcher, weights
        self.size = min(threads, len(tasks))
        self.threads_each = threads // self.size
        self.waiting = collections.deque(range(1, len(tasks)))
        self.shares, self.results = [0.0] * len(tasks), dict[int, Result]()
        self.errors: list[BaseException] = []
        # A task's number and its progress, or None when a helper has ended.
        self.news: queue.SimpleQueue[tuple[int, float] | None] = queue.SimpleQueue()
        self.helpers: list[threading.Thread] = []
        self.ended = 0

    def finish(self) -> list[Result]:
        try:
            self._report(0, 0)
            with contextlib.suppress(RuntimeError):  # no thread starts while Python shuts down
                while len(self.helpers) < self.size - 1:
                    (helper := threading.Thread(target=self._help, daemon=True)).start()
                    self.helpers.append(helper)
            self._work(self._report, 0)
            while self.ended < len(self.helpers):
                self._pass_on_news()
        except BaseException as error:
            self.errors.append(error)
        for helper in self.helpers:
            helper.join()
        if self.errors:
            raise self.errors[0]
        return [self.results[number] for number in range(len(self.tasks))]

    def _work(self, note: Callable[[int, float], None], number: int | None) -> None:
        while number is not None:
            watcher = functools.partial(note, number)
            self.results[number] = self.tasks[number](self.threads_each, watcher)
            watcher(1)
            number = self._next()

    def _next(self) -> int | None:
        try:
            return self.waiting.popleft()
        except IndexError:
            return None

    def _help(self) -> None:
        try:
            self._work(self._note, self._next())
        except BaseException as error:
            self.errors.append(error)
        self.news.put(None)

    def _note(self, number: int, done: float) -> None:
        if self.errors:
            raise InterruptedError
        if self.watcher:
            self.news.put((number, done))

    def _report(self, number: int, done: float) -> None:
        self._note(number, done)
        while not self.news.empty():
            self._pass_on_news()

    def _pass_on_news(self) -> None:
        if (news := self.news.get()) is None:
            self.ended += 1
        elif self.watcher:
            self.shares[news[0]] = news[1]
            self.watcher(sum(map(operator.mul, self.shares, self.weights)) / sum(self.weights))
