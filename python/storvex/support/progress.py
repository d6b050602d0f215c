"""The `progress=` argument of long calls."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from storvex.support import checks

Watcher = Callable[[float], object]
Progress = bool | Watcher | None


@contextmanager
def watch(progress: Progress, label: str) -> Iterator[Watcher | None]:
    """Yields a function that takes the share of the work done, or None if nobody watches.

    `progress` is True for a bar on standard error, or such a function, which gets 1.0 at the end.
    """
    if progress is None or progress is False:
        yield None
    elif progress is True:
        from rich import console
        from rich import progress as bars

        screen = console.Console(stderr=True)
        with bars.Progress(
            console=screen, transient=screen.is_terminal, redirect_stdout=False
        ) as bar:
            task = bar.add_task(label, total=1)
            yield lambda done: bar.update(task, completed=done)
            bar.update(task, completed=1)
    elif callable(progress):
        yield progress
        progress(1.0)
    else:
        raise TypeError(
            f"progress must be True, False or a function, got {checks.brief(progress)}."
        )


def part(watcher: Watcher | None, begin: float, end: float) -> Watcher | None:
    """A watcher for work that takes another's progress from one share to another."""
    return watcher and (lambda done: watcher(min(begin + (end - begin) * done, end)))
