"""Where batches run: here, in processes of our own, or on the user's executor."""

import os
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from contextlib import ExitStack
from functools import cache, partial
from itertools import chain, islice
from time import monotonic
from typing import Protocol
from uuid import uuid4

import cloudpickle
from loky import cpu_count
from threadpoolctl import threadpool_limits

from .grid import SweepError
from .job import ERROR, JOBS, Job, Record, failure
from .process import Process, any_idle, borrowed

Done = list[tuple[range, list[Record]]]

#: Work of fewer seconds is done before new processes could help, or ones that are already there.
_WORTH_STARTING, _WORTH_WAKING = 4.0, 1.0
#: Quick batches travel together, in parcels of about this many seconds.
_PARCEL = 0.25
#: After this many seconds without a result, a cluster is asked whether it still has workers.
_PATIENCE = 5.0
#: A restart of a cluster cancels a parcel once or twice. More often, somebody means it.
_MOST_CANCELLATIONS = 5


class Listener(Protocol):
    def finished(self, done: Done) -> None:
        """Hears of finished batches, and is called with none while the sweep waits."""

    def stranded(self) -> None:
        """Hears that a cluster has no worker left."""


def run(
    job: Job,
    batches: Iterator[range],
    executor: Executor | None,
    workers: int | None,
    listener: Listener,
) -> None:
    # A sum split over several threads would round differently on each machine.
    with threadpool_limits(1, "blas"):
        if executor is not None:
            return _on_executor(job, batches, executor, workers, listener)
        cores = workers or cpu_count()
        if workers is None and "workers" not in job.takes:
            _while_quick(job, batches, listener)
        first = list(islice(batches, cores))
        batches, threads = chain(first, batches), cores // max(len(first), 1)
        if len(first) <= 1:
            for batch in batches:
                listener.finished([(batch, job.run(batch, threads))])
            return
        packed = _packed(job)
        with borrowed(len(first)) as slots:
            _distribute(uuid4().hex, lambda: packed, batches, slots, threads, listener.finished)


def _while_quick(job: Job, batches: Iterator[range], listener: Listener) -> None:
    """Work here for as long as the end is near. The first batch also derives the equations."""
    spent, worth = 0.0, _WORTH_WAKING if any_idle() else _WORTH_STARTING
    for number, batch in enumerate(batches):
        began = monotonic()
        records = job.run(batch)
        spent += monotonic() - began
        listener.finished([(batch, records)])
        left = (len(job.grid) - batch.stop) / len(batch) * spent / (number + 1)
        if spent > worth / 4 and left > worth:
            return


def _on_executor(
    job: Job, batches: Iterator[range], executor: Executor, workers: int | None, listener: Listener
) -> None:
    key, pack = uuid4().hex, cache(partial(_packed, job))
    with ExitStack() as stack:
        if type(executor).__module__.startswith("distributed."):
            from .cluster import installed

            cluster = stack.enter_context(installed(executor, key, pack()))  # type: ignore[arg-type]
            # An adaptive cluster grows only while work is waiting.
            executor, width = cluster, max(64, 3 * cluster.threads())
            report = _watching(cluster.threads, listener)
        else:
            width, report = 2 * getattr(executor, "_max_workers", 128), listener.finished
        JOBS[key] = job
        stack.callback(JOBS.pop, key, None)
        _distribute(key, pack, batches, [executor] * (workers or width), 1, report)


def _watching(threads: Callable[[], int], listener: Listener) -> Callable[[Done], None]:
    """Pass on what is finished, and tell once each time that a cluster is left without workers."""
    due, told = monotonic() + _PATIENCE, False

    def report(done: Done) -> None:
        nonlocal due, told
        listener.finished(done)
        if done or monotonic() > due:
            stranded = not done and not threads()
            if stranded and not told:
                listener.stranded()
            due, told = monotonic() + _PATIENCE, stranded

    return report


def _distribute(
    key: str,
    pack: Callable[[], bytes],
    batches: Iterator[range],
    slots: Sequence[Executor | Process],
    threads: int,
    report: Callable[[Done], None],
) -> None:
    """Keep each slot busy with one parcel. A worker that lacks the job asks for it."""
    running: dict[Future, tuple[Executor | Process, list[range]]] = {}
    suspects: deque[range] = deque()
    cancellations: Counter[range] = Counter()
    size = 1

    def send(slot: Executor | Process, parcel: list[range], packed: bytes | None = None) -> None:
        try:
            running[slot.submit(_work, key, packed, parcel, threads, os.getpid())] = slot, parcel
        except Exception as error:  # Each kind of executor has its own, once it is closed.
            raise _lost(error) from error

    def refill(slot: Executor | Process) -> None:
        if parcel := [suspects.popleft()] if suspects else list(islice(batches, size)):
            send(slot, parcel)

    done: Done = []
    try:
        for slot in slots:
            refill(slot)
        while running:
            wait(running, 0.2, FIRST_COMPLETED)
            for future in [each for each in running if each.done()]:
                slot, parcel = running.pop(future)
                error = CancelledError() if future.cancelled() else future.exception()
                if isinstance(error, CancelledError):
                    cancellations[parcel[0]] += 1
                    if cancellations[parcel[0]] > _MOST_CANCELLATIONS:
                        raise _lost(error)
                    send(slot, parcel)
                    continue
                if _killed_its_worker(error, slot):
                    if len(parcel) > 1:
                        suspects.extend(parcel)
                    else:
                        died: Record = {ERROR: "Its worker died, perhaps for lack of memory."}
                        done.append((parcel[0], [died] * len(parcel[0])))
                elif isinstance(error, BrokenExecutor):
                    raise _lost(error) from error
                elif (answer := future.result()) is None:
                    send(slot, parcel, pack())
                    continue
                else:
                    done += zip(parcel, answer[0], strict=True)
                    size = max(1, min(2 * len(parcel), int(len(parcel) * _PARCEL / answer[1])))
                refill(slot)
            finished, done = done, []
            report(finished)
    finally:
        for future, (slot, _) in running.items():
            if not isinstance(slot, Process):
                future.cancel()
        if done:  # What came in together with an error still reaches the checkpoint.
            report(done)


def _lost(error: BaseException) -> SweepError:
    return SweepError(
        f"The executor no longer takes the sweep's work ({failure(error)[ERROR]}). Start it anew; "
        "with checkpoint=, the same call goes on from the finished points."
    )


def _killed_its_worker(error: BaseException | None, slot: Executor | Process) -> bool:
    if isinstance(error, BrokenExecutor) and isinstance(slot, Process):
        slot.restart()
        return True
    return type(error).__name__ == "KilledWorker"  # Dask has tried it on several.


def _packed(job: Job) -> bytes:
    try:
        return cloudpickle.dumps(job)
    except Exception as error:
        raise SweepError(
            f"The function or an option cannot be sent to other processes ({error}). Give "
            "workers=1, or a ThreadPoolExecutor."
        ) from error


def _work(
    key: str, packed: bytes | None, parcel: list[range], threads: int, sender: int
) -> tuple[list[list[Record]], float] | None:
    """Each batch's records and the seconds taken, or None to ask for the job."""
    if (job := JOBS.get(key)) is None:
        if packed is None:
            return None
        try:
            job = cloudpickle.loads(packed)
        except Exception as error:
            raise SweepError(
                f"A worker could not load the sweep ({failure(error)[ERROR]}). Install the same "
                "packages and modules there, or give workers=1."
            ) from None
        if sender != os.getpid():
            JOBS.clear()
        JOBS[key] = job
    began = monotonic()
    with threadpool_limits(1, "blas"):
        return [job.run(batch, threads) for batch in parcel], max(monotonic() - began, 1e-6)
