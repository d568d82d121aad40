"""Work on all cores. Threads are enough, since numpy, GEOS, Arrow and our kernels release the GIL."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")

_MOST_THREADS = 8  # Each holds its own item in memory.


def in_threads(work: Callable[[_Item], _Value], items: Iterable[_Item]) -> Iterator[_Value]:
    """Like `map`, with a few items worked on ahead of the caller. An error is raised at its item's turn."""
    count = min(os.cpu_count() or 1, _MOST_THREADS)
    pool = ThreadPoolExecutor(count)
    begun: deque[Future[_Value]] = deque()
    try:
        for item in items:
            begun.append(pool.submit(work, item))
            if len(begun) > 2 * count:
                yield begun.popleft().result()
        while begun:
            yield begun.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def read_ahead(items: Iterator[_Item]) -> Iterator[_Item]:
    """The items, each made in a second thread while the caller works on the one before. None may be None."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, items, None)
            yield item
