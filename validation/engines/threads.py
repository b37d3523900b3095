"""Running tasks on threads, with a progress bar, so that Ctrl-C stops them promptly."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from threading import Event, Lock
from typing import TypeVar

from loky import cpu_count
from tqdm import tqdm

from ..options import whole_number

#: A task calls this between short slices of work, with the amount done. It raises to stop it.
Tick = Callable[[float], None]
Item = TypeVar("Item")
Result = TypeVar("Result")


class ThreadPool:
    """Threads and a progress bar, for the length of a `with` block.

    With `progress=None` the bar shows once the work has lasted a while, and only on a terminal.
    """

    def __init__(self, workers: int | None, progress: bool | None, title: str):
        self._workers = cpu_count() if workers is None else whole_number("workers", workers)
        self._stopped, self._lock = Event(), Lock()
        self._executor = ThreadPoolExecutor(self._workers)
        self._bar = None
        if progress or (progress is None and sys.stderr is not None and sys.stderr.isatty()):
            self._bar = tqdm(
                desc=title,
                total=1,
                delay=0 if progress else 2,
                leave=False,
                bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
            )

    def __enter__(self) -> "ThreadPool":
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        self._executor.shutdown(cancel_futures=True)
        if self._bar is not None:
            self._bar.close()

    def expect(self, amount: float) -> None:
        """Announce more work, in the units of `tick`."""
        if self._bar is not None:
            self._bar.total = self._bar.n + amount

    def tick(self, amount: float) -> None:
        if self._stopped.is_set():
            raise CancelledError
        if self._bar is not None:
            with self._lock:
                self._bar.update(min(amount, self._bar.total - self._bar.n))

    def map(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """The results in order. Few tasks run ahead, so few results wait in memory."""
        items = list(items)
        if self._workers == 1 or len(items) == 1:
            yield from map(task, items)
            return
        running: deque[Future[Result]] = deque()
        for item in items:
            running.append(self._executor.submit(task, item))
            if len(running) > 2 * self._workers:
                yield _result(running.popleft())
        while running:
            yield _result(running.popleft())


def _result(future: Future[Result]) -> Result:
    # On Windows a wait without a time limit does not hear Ctrl-C.
    while not wait([future], timeout=0.2).done:
        pass
    return future.result()
