"""Work spread over threads or an executor, and a bar that shows how far it is."""

from __future__ import annotations

import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from contextvars import copy_context
from functools import partial
from itertools import chain, islice
from queue import Empty, SimpleQueue
from types import FrameType
from typing import Any, TypeVar

from . import _core
from .dask_watch import watch_of

Task = TypeVar("Task")
Result = TypeVar("Result")

# The most tasks handed to an executor and not yet collected: enough for hundreds of workers.
_IN_FLIGHT = 1024
_LARGEST_BUNDLE = 32


def ordered_map(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    threads: int = 0,
    executor: Any = None,
) -> Iterator[Result]:
    """``map``, on an executor (or a Dask client) or else on ``threads`` threads, 0 being all cores.

    The results come in the tasks' order, so nothing can depend on which finished first.
    """
    if executor is not None:
        executor = (
            executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor
        )
        if not hasattr(executor, "submit"):
            raise ValueError(
                f"executor must be a concurrent.futures executor or a Dask client, got {executor!r}"
            )
        bundled = _submit(partial(_each, function), _bundles(tasks), executor, _IN_FLIGHT)
        with closing(bundled):
            yield from chain.from_iterable(bundled)
    elif (count := threads or _core.thread_count()) == 1:
        yield from map(function, tasks)
    else:
        from concurrent.futures import ThreadPoolExecutor

        cancellation, context = _core.Cancellation(), copy_context()
        with ThreadPoolExecutor(count, initializer=cancellation.watch) as pool:
            try:
                yield from _submit(
                    lambda t: context.copy().run(function, t), tasks, pool, 2 * count
                )
            finally:
                cancellation.cancel()  # or the pool would wait for the tasks that are running


def _bundles(tasks: Iterable[Task]) -> Iterator[list[Task]]:
    """Single tasks at first, and more at a time as a job proves long, to spare the scheduler.

    No bundle of several holds more than a thousandth of the job, so the workers end together.
    """
    rest, taken = iter(tasks), 0
    while bundle := list(islice(rest, min(max(taken // 1000, 1), _LARGEST_BUNDLE))):
        taken += len(bundle)
        yield bundle


def _each(function: Callable[[Task], Result], bundle: list[Task]) -> list[Result]:
    return [function(task) for task in bundle]


def _submit(
    function: Callable[[Task], Result], tasks: Iterable[Task], executor: Any, in_flight: int
) -> Generator[Result, None, None]:
    waiting: deque[tuple[Any, SimpleQueue[Any]]] = deque()
    watch = watch_of(executor)

    def collect() -> Result:
        future, finished = waiting[0]
        while True:
            with suppress(Empty):
                finished.get(timeout=0.1)  # on Windows, Ctrl-C cannot break an endless wait
                break
            if watch:
                watch.check()
        with _interrupt_held():
            waiting.popleft()
            if watch and future.cancelled():
                raise watch.failure()
            result: Result = future.result()
        return result

    try:
        for task in tasks:
            if watch:
                watch.check()
            with _interrupt_held():
                future, finished = executor.submit(function, task), SimpleQueue[Any]()
                future.add_done_callback(finished.put)
                waiting.append((future, finished))
            if len(waiting) >= in_flight:
                yield collect()
        while waiting:
            yield collect()
    finally:
        with _interrupt_held():
            # Cancelling asks the scheduler, and would wait for one that is gone.
            for future, _ in () if watch and watch.lost else waiting:
                future.cancel()


@contextmanager
def _interrupt_held() -> Iterator[None]:
    """Puts a first Ctrl-C off until the block ends.

    A KeyboardInterrupt inside an executor's or a future's own code can leave one of their locks
    taken, and then their threads wait for ever.
    """
    usual = signal.getsignal(signal.SIGINT)
    if not callable(usual) or threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed: list[FrameType | None] = []

    def hold(_: int, frame: FrameType | None) -> None:
        pressed.append(frame)
        signal.signal(signal.SIGINT, usual)

    signal.signal(signal.SIGINT, hold)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if pressed:
            usual(signal.SIGINT, pressed[0])


@contextmanager
def progress_bar(title: str, total: int, wanted: bool) -> Iterator[Callable[[int], None]]:
    """A function to call with each amount of work done. It draws only on a terminal."""
    if not (wanted and sys.stderr and sys.stderr.isatty()):
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=total)
        yield lambda done: bar.advance(task, done)
