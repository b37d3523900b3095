"""Where batches run: here, in processes of our own, or on the user's executor."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack
from functools import cache, partial
from itertools import chain, islice
from time import monotonic
from typing import Any
from uuid import uuid4

import cloudpickle
from loky import cpu_count
from threadpoolctl import threadpool_limits

from .grid import SweepError
from .job import ERROR, Job, Record, failure
from .process import Process

Done = list[tuple[range, list[Record]]]
#: Hears of finished batches, and is called with none while it waits.
Report = Callable[[Done], None]

#: Work of fewer seconds than this is done before new processes could help.
_WORTH_PROCESSES = 4.0
#: Quick batches travel together, in parcels of about this many seconds.
_PARCEL = 0.25
#: The jobs that this process knows, so that a network travels to it once.
JOBS: dict[str, Job] = {}


def run(
    job: Job, batches: Iterator[range], executor: Any, workers: int | None, report: Report
) -> None:
    with ExitStack() as stack:
        # A sum split over several threads would round differently on each machine.
        stack.enter_context(threadpool_limits(1, "blas"))
        if executor is not None:
            return _on_executor(job, batches, executor, workers, report)
        cores = workers or cpu_count()
        if workers is None and "workers" not in job.takes:
            _while_quick(job, batches, report)
        first = list(islice(batches, cores))
        batches, threads = chain(first, batches), cores // max(len(first), 1)
        if len(first) <= 1:
            for batch in batches:
                report([(batch, job.run(batch, threads))])
        else:
            packed = _packed(job)
            slots = [stack.enter_context(Process()) for _ in first]
            _distribute(uuid4().hex, lambda: packed, batches, slots, threads, report)


def _while_quick(job: Job, batches: Iterator[range], report: Report) -> None:
    """Work here for as long as the end is near. The first batch also derives the equations."""
    spent = 0.0
    for number, batch in enumerate(batches):
        began = monotonic()
        records = job.run(batch)
        spent += monotonic() - began
        report([(batch, records)])
        left = (len(job.grid) - batch.stop) / len(batch) * spent / (number + 1)
        if spent > _WORTH_PROCESSES / 4 and left > _WORTH_PROCESSES:
            return


def _on_executor(
    job: Job, batches: Iterator[range], executor: Any, workers: int | None, report: Report
) -> None:
    key, pack = uuid4().hex, cache(partial(_packed, job))
    with ExitStack() as stack:
        if type(executor).__module__.startswith("distributed."):
            from .cluster import installed

            executor, width = stack.enter_context(installed(executor, key, pack()))
        else:
            width = 2 * getattr(executor, "_max_workers", 128)
        JOBS[key] = job
        stack.callback(JOBS.pop, key, None)
        _distribute(key, pack, batches, [executor] * (workers or width), 1, report)


def _distribute(
    key: str,
    pack: Callable[[], bytes],
    batches: Iterator[range],
    slots: list[Any],
    threads: int,
    report: Report,
) -> None:
    """Keep each slot busy with one parcel. A worker that lacks the job asks for it."""
    running: dict[Future, tuple[Any, list[range]]] = {}
    suspects: deque[range] = deque()
    size = 1

    def send(slot: Any, parcel: list[range], packed: bytes | None = None) -> None:
        running[slot.submit(_work, key, packed, parcel, threads, os.getpid())] = slot, parcel

    def refill(slot: Any) -> None:
        if parcel := [suspects.popleft()] if suspects else list(islice(batches, size)):
            send(slot, parcel)

    try:
        for slot in slots:
            refill(slot)
        while running:
            done: Done = []
            for future in wait(running, 0.2, FIRST_COMPLETED).done:
                slot, parcel = running.pop(future)
                if _killed_its_worker(future, slot):
                    if len(parcel) > 1:
                        suspects.extend(parcel)
                    else:
                        died: Record = {ERROR: "Its worker died, perhaps for lack of memory."}
                        done.append((parcel[0], [died] * len(parcel[0])))
                elif (answer := future.result()) is None:
                    send(slot, parcel, pack())
                    continue
                else:
                    done += zip(parcel, answer[0], strict=True)
                    size = max(1, min(2 * len(parcel), int(len(parcel) * _PARCEL / answer[1])))
                refill(slot)
            report(done)
    finally:
        for future, (slot, _) in running.items():
            if not isinstance(slot, Process):
                future.cancel()


def _killed_its_worker(future: Future, slot: Any) -> bool:
    error = future.exception()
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
