"""Timing and memory, as every benchmark measures them."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

#: Keeps NumPy, SciPy, numba and OpenMP to one thread in a subprocess.
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


def best_time(
    work: Callable[[], Any], repeats: int = 3, clock: Callable[[], float] = time.process_time
) -> tuple[float, Any]:
    """The least seconds of several calls, and the last call's result. CPU time by default."""
    times = []
    for _ in range(repeats):
        began = clock()
        result = work()
        times.append(clock() - began)
    return min(times), result


def in_turns(
    *works: Callable[[], Any], repeats: int = 3, clock: Callable[[], float] = time.process_time
) -> list[tuple[float, Any]]:
    """`best_time` of each. They take turns, so that a slow spell of the machine meets them all."""
    rounds = [[best_time(work, 1, clock) for work in works] for _ in range(repeats)]
    return [min(runs, key=lambda run: run[0]) for runs in zip(*rounds, strict=True)]


def in_subprocess(*arguments: object, python: str = sys.executable) -> Any:
    """Run Python with these arguments on one thread, and read its last line of output as JSON."""
    command = [python, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | ONE_THREAD)
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])


def time_and_memory(setup: str, work: str, repeats: int = 1) -> dict[str, float]:
    """Run the code `setup`, then `work`, in a new process.

    Gives the least CPU `seconds` of `work`, the process's `peak` resident bytes while it ran, and
    how much of that peak `work` had `added`. Outside Linux the peak includes that of `setup`.
    """
    return in_subprocess(__file__, setup, work, repeats)


def report(name: str, ratio: float, needed: float, detail: str, at_most: bool = False) -> bool:
    """Print one line of results, and return whether the target is met."""
    met = ratio <= needed if at_most else ratio >= needed
    target = f"{'at most' if at_most else 'at least'} {needed:g}: {'met' if met else 'MISSED'}"
    print(f"{name:<40} {ratio:8.2f}x  ({target})  {detail}", flush=True)
    return met


def _peak_bytes() -> int:
    if sys.platform == "linux":
        with open("/proc/self/status") as status:
            return 1024 * next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _measure(setup: str, work: str, repeats: int) -> dict[str, float]:
    names: dict[str, Any] = {}
    exec(setup, names)
    if sys.platform == "linux":
        import ctypes

        # Give back what `setup` has freed, and start the peak afresh.
        getattr(ctypes.CDLL(None), "malloc_trim", int)(0)
        with open("/proc/self/clear_refs", "w") as reset:
            reset.write("5")
    before = _peak_bytes()
    seconds, _ = best_time(lambda: exec(work, names), repeats)
    return {"seconds": seconds, "peak": _peak_bytes(), "added": _peak_bytes() - before}


if __name__ == "__main__":
    print(json.dumps(_measure(sys.argv[1], sys.argv[2], int(sys.argv[3]))))
