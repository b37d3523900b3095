"""When a run is observed: which observations are averaged, and which make up its time series."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from math import ceil
from numbers import Real

import numpy as np

from ...common.features import Feature
from ...theory.errors import ModelError
from ..engines.binding import Binding
from ..options import length_of_time, whole_number

#: A longer time series is thinned to this many points. The averages still use every sample.
MOST_TIMES = 2000
#: Early in an outbreak, the time series has a point in each such part of the time gone by.
_EARLY = 1 / 32
#: It needs no points closer than this share of the fastest transition's mean time.
_CLOSEST = 0.1
#: The most observations that one spacing is cut into.
_FINEST = 256
#: More samples than these would not make the averages of a continuous-time run any better.
_MOST_SAMPLES = 10**6


@dataclass(frozen=True)
class Stretch:
    """So many observations, `spacing` apart, which are averaged or not."""

    observations: int
    spacing: float
    averaged: bool


@dataclass(frozen=True, eq=False)
class Schedule:
    """The start is observation 0. The time series has those that are `kept`, at these `times`."""

    stretches: tuple[Stretch, ...]
    kept: np.ndarray
    times: np.ndarray
    burn_in: float

    @property
    def averaged(self) -> int:
        return sum(stretch.observations for stretch in self.stretches if stretch.averaged)

    @classmethod
    def of(
        cls,
        bindings: Sequence[Binding],
        duration: float | None,
        burn_in: float | None,
        points: int | None,
    ) -> "Schedule":
        """Averages take evenly spaced samples: each step, or at least one in an infectious period.

        By default the series has more points where an outbreak may peak between two of those.
        """
        clock, period = bindings[0].model.clock, max(b.infectious_period for b in bindings)
        if duration is None:
            duration = max(binding.default_duration for binding in bindings)
        duration = length_of_time("duration", duration, clock)
        burn_in = duration / 2 if burn_in is None else burn_in
        if not (isinstance(burn_in, Real) and 0 <= float(burn_in) < duration):
            raise ModelError(
                f"burn_in must be at least 0 and below the duration, {duration:g}, not {burn_in!r}."
            )
        samples = int(duration)
        if clock == "continuous":
            samples = min(200 * ceil(duration / period / 200), _MOST_SAMPLES)
        if points is not None:
            points = whole_number("points", points, 2)
            if clock == "continuous":
                samples = (points - 1) * ceil(samples / (points - 1))
        spacing = duration / samples
        skipped = min(int(float(burn_in) / spacing + 1e-9), samples - 1)
        cuts = np.zeros(0, np.int64)
        if points is not None:
            kept = np.unique(np.linspace(0, samples, min(points, samples + 1)).round().astype(int))
        elif not any(map(_may_peak, bindings)):
            kept = np.append(np.arange(0, samples, ceil(samples / MOST_TIMES)), samples)
        else:
            if clock == "continuous":
                cuts = _cuts(bindings, samples, spacing)
            kept = _thinned(samples + int(np.sum(cuts - 1)), int(cuts.sum()))
        # Time is linear in the number of the observation, within each spacing that is cut.
        observations = np.append(0, np.cumsum(cuts))
        times = np.interp(kept, observations, np.arange(len(observations)))
        times += np.maximum(kept - observations[-1], 0)
        stretches = _stretches(cuts.tolist(), samples, skipped, spacing)
        return cls(stretches, kept, times * spacing, skipped * spacing)


def _may_peak(binding: Binding) -> bool:
    """False for a model such as SIS, where rates are constant and nobody is safe for a while."""
    structure = binding.model.structure
    exposed = {move.source for move in structure.infections} | set(structure.carriers)
    return Feature.TIME in binding.features or not exposed.issuperset(structure.resting)


def _cuts(bindings: Sequence[Binding], samples: int, spacing: float) -> np.ndarray:
    """Into how many observations each of the first spacings is cut."""
    fastest = max(binding.fastest_rate for binding in bindings)
    finest = int(np.clip(np.ceil(spacing * fastest / _CLOSEST), 1, _FINEST))
    gone = np.arange(min(samples, MOST_TIMES))
    cuts = np.ceil(1 / np.maximum(_EARLY * gone, 1 / _FINEST))
    if Feature.TIME in bindings[0].features:  # A wave can then begin at any time.
        cuts = np.maximum(cuts, MOST_TIMES * 3 // 4 // samples)
    cuts = np.minimum(cuts, finest).astype(np.int64)
    return cuts[cuts > 1]


def _thinned(observations: int, cut: int) -> np.ndarray:
    """The first `cut` observations, then ever wider gaps, up to even ones."""
    if observations <= MOST_TIMES:
        return np.arange(observations + 1)
    widest, kept = ceil(2 * observations / MOST_TIMES), list(range(cut + 1))
    while kept[-1] < observations:
        gap = int(np.clip(_EARLY * (kept[-1] - cut), 1, widest))
        kept.append(min(kept[-1] + gap, observations))
    return np.array(kept)


def _stretches(cuts: list[int], samples: int, skipped: int, spacing: float) -> tuple[Stretch, ...]:
    found = []
    for (parts, averaged), run in groupby((n, place >= skipped) for place, n in enumerate(cuts)):
        length, fine = len(list(run)), spacing / parts
        if averaged:
            found += [Stretch(parts - 1, fine, False), Stretch(1, fine, True)] * length
        else:
            found.append(Stretch(parts * length, fine, False))
    done = len(cuts)
    while done < samples:
        end = min(done + MOST_TIMES, samples if done >= skipped else skipped)
        found.append(Stretch(end - done, spacing, done >= skipped))
        done = end
    return tuple(found)
