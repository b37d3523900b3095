"""A sweep on a Dask cluster. Only a sweep that is given one imports this."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from typing import Any

import cloudpickle
from distributed import Client, WorkerPlugin

from .workers import JOBS


class _Delivery(WorkerPlugin):
    """The scheduler hands this once to each worker, and to any that joins or restarts later."""

    def __init__(self, key: str, packed: bytes):
        self._key, self._packed = key, packed

    def setup(self, worker: Any) -> None:
        JOBS[self._key] = cloudpickle.loads(self._packed)

    def teardown(self, worker: Any) -> None:
        JOBS.pop(self._key, None)


@contextmanager
def installed(given: Any, key: str, packed: bytes) -> Iterator[tuple[Executor, int]]:
    """An executor whose workers know the job, and how many parcels to keep under way."""
    client = given if isinstance(given, Client) else given._client
    name = f"betac-sweep-{key}"
    try:
        client.register_plugin(_Delivery(key, packed), name=name)
        # An adaptive cluster grows only while work is waiting.
        width = max(64, 3 * sum(client.nthreads().values()))
        yield client.get_executor(pure=False) if given is client else given, width
    finally:
        with suppress(Exception):  # A lost cluster must not hide the error that it caused.
            client.unregister_worker_plugin(name)
