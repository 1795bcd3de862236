"""Work on blocks of the output, in threads or on a cluster, with progress.

Each block of the output belongs to one call, and the blocks do not depend on the number of threads.
That is why results are the same to the byte however many there are.
"""

import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Block = TypeVar("Block")
Result = TypeVar("Result")

_threads: ContextVar[int | None] = ContextVar("threads", default=None)
current_cluster: ContextVar[Any] = ContextVar("current_cluster", default=None)
show_progress: ContextVar[bool] = ContextVar("show_progress", default=True)
_QUIET_SECONDS = 0.5  # a shorter job draws no bar


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Run the enclosed work on this many threads. ``None`` changes nothing."""
    token = _threads.set(count or _threads.get())
    try:
        yield
    finally:
        _threads.reset(token)


def thread_count() -> int:
    """The threads asked for, or else the cores that this process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return _threads.get() or cores or 1


def split(count: int, size: int) -> list[slice]:
    """``range(count)`` as slices of at most ``size``."""
    size = max(size, 1)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def progress(steps: Sequence[Block], label: str | None) -> Iterator[Block]:
    """Yield the steps, with a bar on standard error if that is a terminal and the work takes a while."""
    wanted = label and show_progress.get() and sys.stderr is not None and sys.stderr.isatty()
    start, bar = time.monotonic(), None
    with ExitStack() as stack:
        for done, step in enumerate(steps):
            if wanted and bar is None and time.monotonic() - start > _QUIET_SECONDS:
                from rich.console import Console
                from rich.progress import Progress

                bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
                task = stack.enter_context(bar).add_task(str(label), total=len(steps))
            if bar is not None:
                bar.update(task, completed=done)
            yield step


@contextmanager
def _pool(threads: int) -> Iterator[ThreadPoolExecutor]:
    pool = ThreadPoolExecutor(threads, initializer=_threads.set, initargs=(1,))  # no pools within a pool
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def map_blocks(work: Callable[[Block], Result], blocks: Iterable[Block], label: str | None = None) -> list[Result]:
    """Call ``work`` on every block, in threads, and return the results in order.

    >>> map_blocks(lambda rows: my_kernel(image[rows]), split(len(image), 16), "Imaging")

    ``work`` must write to its own part of the output alone. An error or Ctrl-C drops the blocks not begun.
    """
    blocks = list(blocks)
    threads = min(thread_count(), len(blocks))
    if threads <= 1:
        return [work(block) for block in progress(blocks, label)]
    with _pool(threads) as pool:
        return [future.result() for future in progress([pool.submit(work, b) for b in blocks], label)]


def stream_blocks(
    work: Callable[[Block], Result], blocks: Iterable[Block], threads: int, ahead: int = 1
) -> Iterator[Result]:
    """Like ``map_blocks``, but lazy: it holds ``ahead`` blocks for each thread."""
    if threads == 1:
        yield from map(work, blocks)
        return
    with _pool(threads) as pool:
        pending: deque[Future[Result]] = deque()
        for block in blocks:
            pending.append(pool.submit(work, block))
            if len(pending) > ahead * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def cluster_slots() -> int:
    """How many tasks the cluster runs at once; 0 if the work is in threads."""
    cluster = current_cluster.get()
    return 0 if cluster is None else int(cluster.slots())


def task_parts(count: int, each: int = 2, multiple: int = 1, here: int | None = None) -> list[slice]:
    """``range(count)`` in about ``each`` parts for every thread of the cluster, whose sizes have this ``multiple``.

    With no cluster it is one part, or parts of the size ``here``.
    """
    slots = cluster_slots()
    return split(count, -(-count // (each * slots * multiple)) * multiple if slots else here or count)


def map_tasks(
    function: Callable[..., Result],
    task: Callable[[Block], tuple[Any, ...]],
    blocks: Iterable[Block],
    label: str | None,
    one_by_one: bool = False,
) -> Iterator[tuple[Block, Result]]:
    """Yield each block with ``function(*task(block))``, in order: from the cluster if there is one, else from threads.

    >>> for rows, sums in map_tasks(summed, lambda rows: (data.take(rows),), data.slices(), "Summing"): ...

    The function is one of a module, and returns all that it makes. Its arguments are pickled for a worker,
    and ``Traces`` then bring their samples: so give each task only the traces that it needs.
    With ``one_by_one``, tasks here take turns, and each has all the threads for its own ``map_blocks``.
    """
    blocks, cluster = list(blocks), current_cluster.get()
    if cluster is None:
        threads = 1 if one_by_one else max(min(thread_count(), len(blocks)), 1)
        results = stream_blocks(lambda block: function(*task(block)), blocks, threads, 4)
    else:
        results = cluster.results(function, map(task, blocks))
    return zip(progress(blocks, label if len(blocks) > 1 else None), results, strict=True)
