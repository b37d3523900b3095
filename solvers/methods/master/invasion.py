"""The growth of a small infection by the master equations.

Near a disease-free state the equations are homogeneous of degree one, but not linear: the moves of
an infected node's neighbours are ratios of small numbers. So they are iterated as they stand. The
cells that hold an infected node are scaled back to a tiny total after each step, and those that the
disease has not touched keep their disease-free values. The shape that results is the mode.
"""

from collections.abc import Callable
from copy import copy

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from ....theory.errors import MethodError
from ...errors import ConvergenceError
from ...inputs.rates import Values
from ...numerics.arrays import Floats, Mask
from ...numerics.bracketing import crossing_near
from ...numerics.diagnostics import report_fallback
from ...numerics.power_iteration import PowerStep, perron_of_map
from ...numerics.tolerances import MASTER_GROWTH, SLACK
from .equations import EXTINCT, PATIENCE, PERIOD, Equations, ratio

#: The total of the infected cells, which is also about the relative error of a threshold. Between
#: blocks a chance of infection is a difference of numbers near 1, so there it must be larger.
AMPLITUDE = {"joint": 1e-13, "split": 1e-6}
#: The share of an outbreak's trail that fades in a step, by whether it can be infected again. If it
#: can, the threshold errs by about a third of this share, and a smaller one converges slowly.
_FADING = {False: 0.5, True: 3e-3}
#: A move that is slower than this share of recovery leaves a trail too.
_SOON = 0.01
#: News that the infection sets off may outgrow it, and would then fill the population. It is held
#: at this multiple of the amplitude, ten times what a slowly fading trail reaches.
_CEILING = 10 / _FADING[True]
#: An infected state with less of the amplitude is seeded anew, since it may be another strain.
_FAINT = 1e-5
#: A move this rare is the rounding of one that cannot happen.
_IMPOSSIBLE = 1e-13


class Invasion:
    """A small infection on one disease-free point. It keeps its last mode as the next guess."""

    def __init__(self, system: Equations, healthy_point: Floats):
        self.system, cells, structure = copy(system), system.cells, system.structure
        self.system.vanishing = frozenset(structure.infected)
        healthy = np.isin(system.states, structure.disease_free)
        self.infected = np.isin(system.states, structure.carriers)
        # Cells keep their order when states are left out.
        self.background = np.zeros((len(healthy), len(cells)))
        self.background[np.ix_(healthy, ~cells.beside(~healthy))] = healthy_point
        self.present: Mask = self.background.max(axis=1) > 0
        if (trail := ~self.present & ~self.infected).any():
            self.system.trail = trail
        # A class may lack a state that others rest in, as nodes without friends lack awareness.
        lacking = (cells.by_class(self.background) < EXTINCT)[:, cells.owner[cells.block]]
        self.background[lacking] = 0
        self.touched = cells.holding(~self.present) | lacking
        self.carrying = cells.holding(self.infected)
        blocks = cells.classes.weights[cells.owner] @ cells.copies
        self._mean = cells.weights / blocks
        self._weights = self.carrying * self._mean
        kind = "joint" if system.keeps_digits else "split"
        # A product over many blocks gathers the rounding of each.
        self.amplitude, self.tolerance = AMPLITUDE[kind], MASTER_GROWTH[kind] * max(blocks / 4, 1)
        seeded = (1 - self.amplitude) * cells.by_class(self.background)
        seeded[self.infected] = self.amplitude / self.infected.sum()
        self.point = self._seed = self._scaled(cells.independent(seeded))
        self.residual = 0.0

    def factor(self, values: Values) -> float:
        """New infections for each recovery in the mode: 1 at the threshold."""
        system = self.system.with_values(values)
        sure, recovery = self._sure_moves(system)
        kept = self._kept(system, sure, recovery)
        # In longer steps a slow trail would leap over its ceiling, and all of it be scaled down.
        system.slow = max(system.slow, 0.1 * recovery)
        if self._infected_shares(self.point).min() < _FAINT:
            self.point = self._scaled(self.point + 100 * _FAINT * self._seed)

        def settled(start: Floats, by_time: bool) -> float:
            found = perron_of_map(
                lambda vector: self._step(system, kept, vector, by_time),
                start.ravel() / self.amplitude,
                self.tolerance,
                slack=SLACK,
                patience=PATIENCE,
                period=PERIOD,
            )
            self.point = self.amplitude * found.image.reshape(start.shape)
            self.residual = found.residual
            return self._per_recovery(system, self.point)

        try:
            factor = settled(self.point, by_time=True)
        except ConvergenceError:
            report_fallback("The last mode led in circles, so the search began from its seed.")
            factor = settled(self._seed, by_time=True)
        # Where infection is far quicker than recovery, the cells that infect are few and their
        # steps short, so their drift hides in the residual. Plain steps bring it out.
        if not system.discrete and (factor > 1) != self._incidence_rises(system, kept):
            return settled(self.point, by_time=False)
        return factor

    def _step(self, system: Equations, kept: Floats, vector: Floats, by_time: bool) -> PowerStep:
        """The `vector` has the touched cells, in units of the amplitude."""
        before = self.amplitude * vector.reshape(self.point.shape)
        after, lengths = system.relaxed(point := self._whole(before))
        after *= kept
        held = point * self._weights
        growth = float(np.log(np.vdot(after, self._weights) / held.sum()))
        if np.ndim(lengths) and by_time:
            # Each cell is scaled back for the length of its own step. Else a shrinking infection
            # would gather at the hubs, whose steps are shortest.
            rate = growth * held.sum() / np.vdot(held, lengths)
            after *= np.exp(np.clip(-rate * lengths * self.carrying, -1, 1))
        after = self._scaled(after)
        residual = float((np.abs(after - before) @ self._mean).sum() / self.amplitude)
        # A faint strain that grows while the rest shrinks will take over.
        old, new = self._infected_shares(point), self._infected_shares(after)
        hidden = np.max(ratio(new, old), where=old > _FAINT / 100, initial=0) - 1
        if hidden > abs(growth) + 1e3 * self.tolerance:
            residual = max(residual, hidden)
        image = after.ravel() / self.amplitude
        # Pearson's χ² is the norm in which the steps of a Markov chain contract.
        larger = np.maximum(image, vector).reshape(after.shape) + 1e-200
        totals = np.maximum(larger @ self._mean, 1)[:, None]
        return PowerStep(growth, image, np.sqrt(self._mean / larger / totals).ravel(), residual)

    def first_factor(self, values: Values) -> float:
        """The same before any step, with independent neighbours.

        It is 0 if it shrinks with the amplitude, as where it takes two neighbours to infect.
        """
        system = self.system.with_values(values)
        factor, thinner = (self._per_recovery(system, x * self.point) for x in (1, 0.1))
        return factor if thinner >= 0.5 * factor > self.tolerance else 0.0

    def _kept(self, system: Equations, sure: Floats, recovery: float) -> Floats:
        """The share of each cell that a step keeps.

        An outbreak can leave a trail of nodes that do not soon become as before, such as the R of
        SIR. It would grow for ever, so it fades. If those nodes can be infected again, it must
        fade slowly. A cell with a node that soon is as before, such as a warned one, empties by
        itself. It is spared, or that node would fade while its neighbours still counted it.
        """
        soon, states = sure * (sure > _SOON * recovery) * ~self.infected, range(len(sure))
        possible = system.own_moves(system.evenly(np.ones(len(sure)))).max(axis=2)
        lasting = np.array([not (reached(soon, s) & self.present).any() for s in states])
        lasting &= ~self.infected
        at_risk = any((reached(possible, s) & self.infected).any() for s in states if lasting[s])
        holding = system.cells.holding
        return 1 - _FADING[at_risk] * (holding(lasting) & ~holding(~lasting & ~self.present))

    def _sure_moves(self, system: Equations) -> tuple[Floats, float]:
        """The least rate of each move, and the least at which an infected state is left."""
        # Split classes average over the neighbours, so these must be healthy.
        healthy = np.where(self.present, 1.0, _IMPOSSIBLE**2)
        sure = system.own_moves(system.evenly(healthy)).min(axis=2)
        np.fill_diagonal(sure, 0)
        return sure, float(sure[self.infected].sum(axis=1).min())

    def _per_recovery(self, system: Equations, touched: Floats) -> float:
        caught, cured = self._turnover(system, self._whole(touched))
        return caught / cured if cured else np.inf if caught else 0.0

    def _incidence_rises(self, system: Equations, kept: Floats) -> bool:
        point = self._whole(self.point)
        after = system.relaxed(point)[0] * kept
        return self._turnover(system, after)[0] > self._turnover(system, point)[0]

    def _turnover(self, system: Equations, point: Floats) -> tuple[float, float]:
        """The flows into the infected states, and out of them."""
        flux = np.einsum("stc,sc->st", system.own_moves(point), point * system.cells.nodes)
        caught, cured = (flux[np.ix_(x, ~x)].sum() for x in (~self.infected, self.infected))
        return float(caught), float(cured)

    def mode(self) -> Floats:
        """The infected share of each site."""
        return self.system.occupancy(self.point)[self.infected].sum(axis=0)

    def critical(self, values_at: Callable[[float], Values], guess: float, most: float) -> float:
        """The threshold in a factor of the infection rates, or infinity if it exceeds `most`."""
        found: dict[float, tuple[float, Floats]] = {}
        sure, recovery = self._sure_moves(self.system.with_values(values_at(min(guess, most))))
        if _IMPOSSIBLE < recovery < 100 * self.tolerance * sure.max():
            raise MethodError(
                f"An infected state is left {sure.max() / recovery:.0e} times more slowly than "
                "another one. The master equations lose the growth of so slow an infection in "
                'their rounding. Use method="pair".'
            )

        def factor(value: float) -> float:
            if value not in found:
                if len(found) > 1:
                    # The modes at the two nearest values predict this one.
                    near, far = sorted(found, key=lambda x: abs(x - value))[:2]
                    slope = np.clip((value - near) / (far - near), -1, 1)
                    between = found[near][1] + slope * (found[far][1] - found[near][1])
                    self.point = np.maximum(between, 0.5 * found[near][1])
                found[value] = self.factor(values_at(value)), self.point
            # The mode is no more accurate than this, and the search may end.
            return found[value][0] if abs(found[value][0] - 1) > 4 * self.tolerance else 1.0

        # The factor is nearly in proportion to the value, so the first step aims a little beyond 1.
        guess = min(guess, most)
        step = float(np.clip(1.5 * abs(factor(guess) - 1), 0.02, 1))
        value = crossing_near(factor, guess, (1e-12 * guess, most), 10 * self.tolerance, step)
        if value in found:
            self.point = found[value][1]
        return float(value)

    def _infected_shares(self, point: Floats) -> Floats:
        return point[self.infected] @ self._mean / self.amplitude

    def _scaled(self, point: Floats) -> Floats:
        """The touched cells alone, with those that hold an infected node at the amplitude."""
        scale = self.amplitude / np.vdot(point, self._weights)
        trail = self.touched & ~self.carrying
        excess = np.vdot(point, trail * self._mean) / (_CEILING * self.amplitude)
        return point * np.where(self.carrying, scale, trail / max(excess, 1))

    def _whole(self, touched: Floats) -> Floats:
        cells = self.system.cells
        # A class too rare to count towards the amplitude may fill up.
        filled = cells.by_block(touched.sum(axis=0))[cells.block]
        return touched / np.maximum(filled, 1) + self.background * np.maximum(1 - filled, 0)


def reached(moves: Floats, start: int) -> Mask:
    """The states to which `moves[source, target]` lead from one."""
    order = breadth_first_order(moves > _IMPOSSIBLE, start, return_predecessors=False)
    return np.isin(np.arange(len(moves)), order)
