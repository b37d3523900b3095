"""Worker processes on this machine, which wait for the next sweep when one is over."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from threading import Lock, Thread, current_thread, main_thread
from time import monotonic, sleep
from typing import NamedTuple

from loky import ProcessPoolExecutor

from .job import JOBS

#: An idle worker ends after this many seconds, and gives back its memory.
IDLE_SECONDS = 300


class _Surroundings(NamedTuple):
    """What a process inherits at its start, and when each of the user's modules was last saved."""

    inherited: tuple
    saved: dict[str, int]

    @classmethod
    def now(cls) -> "_Surroundings":
        saved = {}
        for module in list(sys.modules.values()):
            with suppress(OSError, TypeError, KeyError, AttributeError):
                if not (path := vars(module)["__file__"]).startswith((sys.prefix, sys.base_prefix)):
                    saved[path] = os.stat(path).st_mtime_ns
        return cls((os.getcwd(), tuple(sys.path), dict(os.environ)), saved)

    def fit(self, later: "_Surroundings") -> bool:
        same = (later.saved.get(path, time) == time for path, time in self.saved.items())
        return self.inherited == later.inherited and all(same)


class Process:
    """One worker in a pool of its own, so that its death costs only the batch that it held.

    loky does not import the user's script again, so that needs no `__main__` guard.
    """

    def __init__(self, surroundings: _Surroundings) -> None:
        self.surroundings, self.last_used = surroundings, monotonic()
        self._start()

    def _start(self) -> None:
        self._pool = ProcessPoolExecutor(
            1, timeout=IDLE_SECONDS, initializer=_end_with, initargs=(os.getpid(),)
        )

    def stop(self) -> None:
        self._pool.shutdown(kill_workers=True)

    def restart(self) -> None:
        self.stop()
        self._start()

    def submit(self, function: Callable, *arguments: object) -> Future:
        self.last_used = monotonic()
        with _interrupts_held():
            return self._pool.submit(function, *arguments)

    def is_awake(self) -> bool:
        return monotonic() - self.last_used < IDLE_SECONDS

    def answers(self) -> bool:
        """A worker that was killed while idle must not be held against the next point."""
        with suppress(BrokenExecutor):
            return self.is_awake() and bool(self.submit(os.getpid).result())
        return False


#: By the process that started them, since a forked child cannot use its parent's.
_IDLE: dict[int, list[Process]] = {}
_LOCK = Lock()


def any_idle() -> bool:
    return any(process.is_awake() for process in _IDLE.get(os.getpid(), ()))


@contextmanager
def borrowed(count: int) -> Iterator[list[Process]]:
    """Idle workers that would do just what new ones do, and new ones for the rest."""
    now, idle = _Surroundings.now(), _IDLE.setdefault(os.getpid(), [])
    with _LOCK:
        taken, idle[:] = idle[:count], idle[count:]
    try:
        for process in taken:
            if not (process.surroundings.fit(now) and process.answers()):
                process.restart()
            process.surroundings = now
        taken += [Process(now) for _ in range(count - len(taken))]
        yield taken
    except BaseException:  # They may still be at work.
        for process in taken:
            process.stop()
        raise
    for process in taken:
        with suppress(BrokenExecutor):
            process.submit(_forget_jobs)
    with _LOCK:
        idle[:0] = taken


def _forget_jobs() -> None:
    JOBS.clear()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process started meanwhile never hears Ctrl-C, and we hear it once we can stop that one."""
    if sys.platform == "win32" or current_thread() is not main_thread():
        yield
        return
    resource_tracker.ensure_running()  # Its start would unblock the signal.
    heard = []
    handler = signal.signal(signal.SIGINT, lambda *_: heard.append(True))
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
        signal.signal(signal.SIGINT, handler)
        if heard:
            signal.raise_signal(signal.SIGINT)


def _end_with(parent: int) -> None:
    """Leave no worker behind when the sweep's process is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        Thread(target=watch, daemon=True).start()
