"""A worker process on this machine, which ends when its sweep does."""

import os
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from multiprocessing import resource_tracker
from threading import Thread, current_thread, main_thread
from time import sleep
from typing import Any

from loky import ProcessPoolExecutor


class Process:
    """One worker in a pool of its own, so that its death costs only the batch that it held.

    loky does not import the user's script again, so that needs no `__main__` guard.
    """

    def __enter__(self) -> "Process":
        self._pool = ProcessPoolExecutor(1, initializer=_end_with, initargs=(os.getpid(),))
        return self

    def __exit__(self, *_: Any) -> None:
        self._pool.shutdown(kill_workers=True)

    def restart(self) -> None:
        self.__exit__()
        self.__enter__()

    def submit(self, *call: Any) -> Future:
        with _interrupts_held():
            return self._pool.submit(*call)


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
