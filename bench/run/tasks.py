"""A task is a generator function of one argument, to which it reports its progress.

Everything that it needs travels with it and everything that it makes comes back, so workers need
no shared disk.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from ocogym.support.errors import one_line

Advance = Callable[[float], None]  # is told each share of a task that gets done
Task = Callable[[Advance], Iterator[Any]]


class Failure(NamedTuple):
    reason: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        return cls(one_line(error))
