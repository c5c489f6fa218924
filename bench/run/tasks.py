"""A task is a generator function of one argument, to which it reports its progress.

Everything that it needs travels with it and everything that it makes comes back, so workers need
no shared disk.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn

from ocogym.support.errors import ComparatorError, one_line

Advance = Callable[[float], None]  # is told each share of a task that gets done
Task = Callable[[Advance], Iterator[Any]]


class Failure(NamedTuple):
    """Why a task has no result. If it `voids_all`, no agent's score on the problem stands."""

    reason: str
    voids_all: bool = False

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        """From the `error` that a task raised."""
        return cls(one_line(error), voids_all=isinstance(error, ComparatorError))


@contextmanager
def progress_bar(title: str, total: float, show: bool) -> Iterator[Advance]:
    """A bar with a `title` that is full at `total`. Unless `show`, nothing is drawn."""
    columns = (*Progress.get_default_columns()[:-1], TimeElapsedColumn())
    hidden = not (show and total)
    with Progress(*columns, console=Console(stderr=True, quiet=hidden), disable=hidden) as bar:
        task = bar.add_task(title, total=total)
        yield (lambda share: None) if hidden else lambda share: bar.advance(task, share)
        bar.update(task, completed=total)
