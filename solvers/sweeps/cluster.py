"""A sweep on a Dask cluster. Only a sweep that is given one imports this."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress

import cloudpickle
from distributed import Client, Worker, WorkerPlugin
from distributed.cfexecutor import ClientExecutor

from .job import JOBS

#: A finished parcel that cannot be fetched in this many seconds is lost, and runs again.
_FETCHING = 30


class _Delivery(WorkerPlugin):
    """The scheduler hands this once to each worker, and to any that joins or restarts later."""

    def __init__(self, key: str, packed: bytes):
        self._key, self._packed = key, packed

    def setup(self, worker: Worker) -> None:
        JOBS[self._key] = cloudpickle.loads(self._packed)

    def teardown(self, worker: Worker) -> None:
        JOBS.pop(self._key, None)


class Cluster(Executor):
    """Dask's own executor never settles a future whose result a restart catches on its way."""

    def __init__(self, client: Client, options: dict[str, object]):
        self.client, self._options = client, options | {"pure": False}

    def submit(self, function: Callable, /, *arguments: object) -> Future:  # type: ignore[override]
        remote, local = self.client.submit(function, *arguments, **self._options), Future[object]()

        def settle(_: object) -> None:
            with suppress(InvalidStateError):  # The sweep has given it up meanwhile.
                try:
                    local.set_result(remote.result(timeout=_FETCHING))
                except BaseException as error:
                    local.set_exception(error if remote.status == "error" else CancelledError())

        remote.add_done_callback(settle)
        local.add_done_callback(lambda _: remote.release())
        return local

    def threads(self) -> int:
        """Of all its workers just now."""
        with suppress(Exception):  # The next submission says what has become of the cluster.
            return sum(self.client.nthreads().values())
        return 0


@contextmanager
def installed(given: Client | ClientExecutor, key: str, packed: bytes) -> Iterator[Cluster]:
    """The cluster, with workers that know the job."""
    client = given if isinstance(given, Client) else given._client
    name = f"betac-sweep-{key}"
    try:
        client.register_plugin(_Delivery(key, packed), name=name)
        yield Cluster(client, getattr(given, "_kwargs", {}))
    finally:
        with suppress(Exception):  # A lost cluster must not hide the error that it caused.
            client.unregister_worker_plugin(name)
