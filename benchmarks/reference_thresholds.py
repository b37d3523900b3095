"""Simulated thresholds against known values. This takes over an hour on one core.

Name parts to run only those: ring, regular, large, power-law, coverage.
"""

import sys
from collections.abc import Iterator
from functools import partial

import numpy as np
from known_thresholds import POWER_LAW, REGULAR, RING

from betac import networks, validation
from betac.theory import models
from betac.validation.thresholds.extrapolation import extrapolate

OPTIONS = {"workers": 1, "progress": False}


def compare(name: str, found: validation.SimulatedThreshold, known: float, allowed: float) -> bool:
    error = found.value / known - 1
    met = abs(error) <= allowed
    exponent = f"exponent {found.exponent:.2f}, " if hasattr(found, "exponent") else ""
    print(
        f"{name:<44} {found.value:.5g} ({found.interval[0]:.5g} to {found.interval[1]:.5g}), "
        f"known {known:g}: {error:+.2%} ({exponent}{found.status}; "
        f"within {allowed:.1%}: {'met' if met else 'MISSED'})",
        flush=True,
    )
    return met


def ring() -> Iterator[bool]:
    for clock, sizes in (("discrete", (64, 128, 256, 512)), ("continuous", (32, 64, 128, 256))):
        found = validation.extrapolated_threshold(
            models.sis(clock=clock, mu=1),
            lambda n, _: networks.Multiplex.identical(networks.ring(n)),
            sizes,
            draws=2,
            precision=0.002 if clock == "discrete" else 0.005,
            duration=2_000_000,
            rng=1,
            **OPTIONS,
        )
        yield compare(f"ring, {clock}", found, RING[clock], 0.005)


def six_regular(same: bool, n: int, rng: np.random.Generator) -> networks.Multiplex:
    first = networks.random_regular(n, 6, rng=rng)
    return networks.Multiplex(first, first if same else networks.random_regular(n, 6, rng=rng))


def regular_rows() -> Iterator[tuple]:
    for seed, (same, lam, kappa, sigma, *_, known) in enumerate(REGULAR):
        model = models.self_awareness(delta=0.6, mu=0.4, gamma=0, lam=lam, kappa=kappa, sigma=sigma)
        name = f"{'same' if same else 'independent'}, λ={lam}, κ={kappa}, σ={sigma}"
        yield name, model, partial(six_regular, same), known, np.random.default_rng(seed)


def regular() -> Iterator[bool]:
    for name, model, family, known, rng in regular_rows():
        found = validation.extrapolated_threshold(model, family, rng=rng, **OPTIONS)
        yield compare(name, extrapolate(found.thresholds, 0.5), known, 0.02)
        # For information: what it costs not to know that these networks are random.
        compare("  the same runs, exponent measured", found, known, 0.02)


def large() -> Iterator[bool]:
    for name, model, family, known, rng in regular_rows():
        found = validation.simulated_threshold(model, family(20_000, rng), rng=rng, **OPTIONS)
        yield compare(f"{name}, N=20,000", found, known, 0.04)


def evenly(law: networks.JointDegrees, n: int, rng: np.random.Generator) -> networks.Multiplex:
    """Degrees at evenly spaced quantiles, so that the luck of a draw adds little to the error."""
    order = np.lexsort((law.k1, law.k2))
    while True:
        quantiles = (np.arange(n) + rng.random(n)) / n
        rows = order[np.searchsorted(np.cumsum(law.weights[order])[:-1], quantiles)]
        degrees = (law.k1[rows], law.k2[rows])
        if not any(k.sum() % 2 for k in degrees):
            return networks.Multiplex(*(networks.configuration_model(k, rng=rng) for k in degrees))


def power_law() -> Iterator[bool]:
    for seed, (coupling, alpha, known) in enumerate(POWER_LAW):
        found = validation.extrapolated_threshold(
            models.heterogeneous_response(lam=0.05, delta=0.02, mu=0.03, alpha=alpha),
            partial(
                evenly, networks.JointDegrees.power_law(2.5, low=4, high=31, coupling=coupling)
            ),
            (500, 1000, 2000, 4000, 8000),
            draws=4,
            exponent=0.5,
            precision=0.02,
            rng=seed,
            **OPTIONS,
        )
        yield compare(f"{coupling} degrees, α={alpha}", found, known, 0.02)


def coverage(seeds: int = 100) -> Iterator[bool]:
    network = six_regular(False, 200, np.random.default_rng(0))
    for clock, precision in (("discrete", 0.02), ("continuous", 0.04)):
        model = models.uau_sis(clock=clock, lam=0.15, delta=0.6, mu=0.4, gamma=0.5)
        find = partial(validation.simulated_threshold, model, network, **OPTIONS)
        long = find(precision=precision / 6, rng=seeds).value
        intervals = [find(precision=precision, rng=seed).interval for seed in range(seeds)]
        share = np.mean([low <= long <= high for low, high in intervals])
        print(f"coverage, {clock}: {share:.1%} of {seeds} intervals hold {long:.5g} (at least 88%)")
        yield bool(share >= 0.88)


PARTS = {
    part.__name__.replace("_", "-"): part for part in (ring, regular, large, power_law, coverage)
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no part {', '.join(unknown)}. Choose from: {', '.join(PARTS)}.")
    met = [result for name in sys.argv[1:] or PARTS for result in PARTS[name]()]
    sys.exit(not all(met))
