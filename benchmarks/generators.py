"""How the generators' time and memory grow from 10^5 to 10^6 nodes."""

import sys

from measure import report, time_and_memory

SETUP = """
from betac.networks import *

def make(n):
    return {}

make(1000)  # Loads the compiled kernels.
"""
WORK = {
    "power law, cutoff √n": "JointDegrees.power_law(2.5, low=3, n=n).sample(n, rng=1)",
    "shared edges": "JointDegrees.regular(6, shared=2).sample(n, rng=1)",
    "random regular": "random_regular(n, 6, rng=1)",
    "Erdős-Rényi": "erdos_renyi(n, 6, rng=1)",
    "ring": "ring(n)",
    "extra links": "with_extra_links(ring(n, 6), 0.4 * n, rng=1)",
    "identical layers, cores": "Multiplex.identical(erdos_renyi(n, 6, rng=1)).core('contact')",
}


def main() -> bool:
    met = []
    for name, work in WORK.items():
        small, large = (
            time_and_memory(SETUP.format(work), f"make({n})", repeats=3) for n in (10**5, 10**6)
        )
        for what, key, limit, unit, scale in (
            ("time", "seconds", 20, "ms", 1e3),
            ("memory", "added", 12, "MB", 1e-6),
        ):
            detail = f"{small[key] * scale:.0f} to {large[key] * scale:.0f} {unit}"
            ratio = large[key] / small[key]
            met.append(report(f"{name}: {what}", ratio, limit, detail, at_most=True))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
