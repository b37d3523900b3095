"""The stability of a method's state at rest: its Jacobian products, for `numerics.stability`.

The solvers for a state at rest take no notice of time, so they also find one that the equations
leave, as in a growing spiral.
"""

from collections.abc import Iterator
from functools import cache
from typing import cast

import numpy as np

from .methods.base import SiteSystem, System
from .numerics.arrays import Array, Floats
from .numerics.stability import Preconditioner, Stability, stability
from .numerics.tolerances import CENTRAL_DIFFERENCE, COMPLEX_STEP, NEUTRAL

#: Up to so many shares, the first directions span all there are, and the test is exact.
_FEW = 48


def stability_of(system: System, rest: Floats, invasion: bool = False) -> Stability:
    """Whether the equations return to this point after a small perturbation.

    A mean field's products are exact, by complex step, and each site's own Jacobian preconditions
    them. Its directions show its slow modes at once, so a well damped result is trusted. Those of
    another method leave out the correlations, so its test is thorough. Empty states stay empty,
    unless a mean field is asked about their `invasion`, for which the test is thorough too.
    """
    by_site = hasattr(system, "site_jacobians")

    def exact(flat: Floats) -> Floats:
        moved = rest + 1j * COMPLEX_STEP * flat.reshape(rest.shape)
        return system.advance(moved).imag.ravel() / COMPLEX_STEP

    def by_difference(flat: Floats) -> Floats:
        direction = flat.reshape(rest.shape)
        step = max(CENTRAL_DIFFERENCE * _reach(rest, direction), 1e-10)
        ahead, behind = (system.advance(np.maximum(rest + x * direction, 0)) for x in (step, -step))
        return (ahead - behind).ravel() / (2 * step)

    fastest = max(value.typical for value in system.values.values()) or 1.0
    return stability(
        exact if by_site else by_difference,
        _directions(system, rest, by_site, invasion and by_site),
        system.structure.clock == "discrete",
        NEUTRAL * fastest * (1 if by_site else 10),
        _within_sites(cast(SiteSystem, system), rest) if by_site else None,
        thorough=invasion or not by_site,
    )


def is_simple_contagion(system: System) -> bool:
    """Two states that draw neighbours only to themselves, at fixed rates, as in SIS.

    In continuous time such equations are cooperative, and have no stable oscillation.
    """
    states = set(system.states)
    if len(states) > 2 or getattr(getattr(system, "equations", None), "edited", False):
        return False
    return all(
        not system.values[cause].varying and states.intersection(cause.by) <= set(move.targets)
        for move in system.structure.transitions
        for cause in move.causes
        if move.source in states
    )


def displaced(rest: Floats, direction: Floats) -> Floats:
    """The point moved along a growing mode, by at most a fifth of any unknown."""
    direction = direction.reshape(rest.shape)
    return np.maximum(rest + 0.2 * _reach(rest, direction) * direction, 0)


def _directions(system: System, rest: Floats, by_site: bool, invasion: bool) -> Iterator[Floats]:
    """Each makes one state a little more likely, and keeps the sum at each site."""
    shares = system.occupancy(rest)
    base, sites = system.begin(shares), shares.shape[1]

    def raised(state: int, amounts: Floats) -> Floats:
        more = shares.copy()
        more[state] += 0.1 * amounts
        change = more / more.sum(axis=0) - shares / shares.sum(axis=0)
        return (system.begin(shares + change) - base).ravel()

    for where in np.eye(sites) if by_site and shares.size <= _FEW else [np.ones(sites)]:
        for state in np.flatnonzero(shares.any(axis=1))[1:]:
            yield raised(state, where * shares[state])
        for state in range(len(shares) * invasion):
            # Uneven amounts reach the modes that a symmetry of the network would hide.
            yield raised(state, where * (2 + np.sin(state + np.arange(sites) ** 2)))


def _within_sites(system: SiteSystem, rest: Floats) -> Preconditioner:
    @cache
    def blocks() -> Floats:
        return system.site_jacobians(rest, 0.0)

    def solved(value: complex, vector: Array) -> Array:
        # A lone site's own eigenvalue would make its block singular.
        shifted = blocks() - (value + 1e-9 * (abs(value) or 1)) * np.eye(len(rest))
        return np.linalg.solve(shifted, vector.reshape(rest.shape).T[:, :, None])[:, :, 0].T.ravel()

    return solved


def _reach(rest: Floats, direction: Floats) -> float:
    """The multiple of a direction that first doubles or empties an unknown that it moves."""
    moved = (np.abs(direction) > 1e-3 * np.abs(direction).max()) & (rest > 0)
    return float((rest[moved] / np.abs(direction[moved])).min(initial=1.0))
