"""The linearisation at the disease-free state, and the threshold in next-generation form.

A small infection ε obeys V ε = U ε at rest: V holds the moves of infected nodes, and U the new
infections. The disease invades when the largest eigenvalue of V⁻¹U exceeds 1.
"""

from dataclasses import dataclass

import sympy as sp
from sympy.polys.matrices.exceptions import DMError

from ..algebra.chain import Causes, scales_infection
from ..algebra.stationary import outflow_matrix, solve_linear
from ..algebra.symbols import (
    ADJACENCY,
    BETA,
    BETA_C,
    LargestEigenvalue,
    N,
    Quantity,
    equation,
    i,
    j,
    label,
    merged,
    quantity,
    tidy,
)
from ..declaration.attributes import ATTRIBUTES, DEGREES
from ..printing.derivation import Step
from .notation import DegreeNotation, Notation, along_links

_H = sp.Symbol("H")


@dataclass(frozen=True)
class Route:
    """A way of transmission: a layer or the whole population, and each state's infectivity."""

    layer: str | None
    infectivity: tuple[sp.Expr, ...]


def threshold_steps(
    healthy: Notation, solved: dict[sp.Expr, sp.Expr]
) -> tuple[list[Step], sp.Basic]:
    """`solved` gives disease-free shares to write into the threshold."""
    problem = _Linearised(healthy)
    steps = [problem.step()]
    try:
        responses = problem.responses()
    except DMError:
        text = "An infected node may never recover, so any transmission spreads the disease:"
        return [*steps, Step("threshold", text, (equation(BETA_C, 0),))], sp.S.Zero
    linear = scales_infection(healthy.structure, BETA.name)
    common, responses = _common_factor(responses, healthy)
    steps.append(problem.generation_step(common, responses))
    if isinstance(healthy, DegreeNotation):
        step, growth = _slope_step(problem, common, responses, solved)
    else:
        step, growth = _eigenvalue_step(problem, responses)
    if linear:
        threshold = 1 / (common / BETA * growth)
        last = equation(BETA_C, threshold)
    else:
        threshold = last = equation(common * growth, 1)
    return [*steps, step, Step("threshold", "The epidemic threshold follows:", (last,))], threshold


class _Linearised:
    def __init__(self, healthy: Notation):
        self.notation = healthy
        self.chain = healthy.chain
        declared = healthy.structure
        self.infected = [state for state in declared.resting if state in declared.infected]
        self.outflow = self._unified(outflow_matrix(self.chain.quiet, self.infected))
        #: For each field that brings disease, its rate along each route.
        self.rates = {causes: self._routes(causes) for causes in self.chain.entries}
        self.routes = list(dict.fromkeys(route for rates in self.rates.values() for route in rates))

    def _unified(self, expression: sp.Basic) -> sp.Basic:
        """One symbol for all the fields that are equal without the disease."""
        first: dict[Causes, sp.Symbol] = {}
        acting = self.notation.acting
        fields = self.chain.fields
        return expression.xreplace({f: first.setdefault(acting(c), f) for c, f in fields.items()})

    def _routes(self, causes: Causes) -> dict[Route, sp.Expr]:
        rates: dict[Route, sp.Expr] = {}
        varying = {*ATTRIBUTES, *map(sp.Symbol, self.notation.by_node)}
        for layer in dict.fromkeys(cause.layer for cause in causes):
            along = [cause for cause in causes if cause.layer == layer]
            ratios = [sp.cancel(cause.rate / along[0].rate) for cause in along]
            joined = not any(ratio.free_symbols & (varying | {BETA}) for ratio in ratios)
            for group in [along] if joined else [[cause] for cause in along]:
                infectivity = tuple(
                    sp.Add(*(sp.cancel(c.rate / group[0].rate) for c in group if state in c.by))
                    for state in self.infected
                )
                route = Route(layer, infectivity)
                rates[route] = rates.get(route, 0) + self.notation.local(group[0].rate)
        return rates

    def _arrivals(self, causes: Causes) -> sp.Matrix:
        """Into which infected states a unit of one field sends the disease-free node."""
        slopes = self.chain.entries[causes]
        return self._unified(
            sp.Matrix(
                [
                    sp.Add(*(self._share(s) * v for (s, t), v in slopes.items() if t == target))
                    for target in self.infected
                ]
            )
        )

    def _share(self, state: str) -> sp.Expr:
        return self.notation.state(state) if len(self.notation.states) > 1 else sp.S.One

    def small(self, route: Route, *site: sp.Symbol) -> sp.Expr:
        number = f"^{{({self.routes.index(route) + 1})}}" if len(self.routes) > 1 else ""
        return quantity(r"\varepsilon" + number, *(site or self.notation.site))

    def theta(self, route: Route) -> sp.Symbol:
        if len(self.routes) == 1 and set(route.infectivity) == {1} and route.layer:
            return DegreeNotation(self.notation.structure, "").theta(route.layer, (*self.infected,))
        return sp.Symbol(rf"\theta^{{({self.routes.index(route) + 1})}}")

    def exposure(self, route: Route) -> sp.Expr:
        if isinstance(self.notation, DegreeNotation):
            return self.theta(route) * (DEGREES[route.layer] if route.layer else 1)
        if route.layer is None:
            return sp.Sum(self.small(route, j), (j, 1, N)) / N
        return sp.Sum(quantity(ADJACENCY[route.layer], j, i) * self.small(route, j), (j, 1, N))

    def step(self) -> Step:
        notation, found = self.notation, []
        shares = sp.Matrix(
            [quantity(rf"\varepsilon^{{{label(s)}}}", *notation.site) for s in self.infected]
        )
        for route in self.routes:
            found.append(equation(self.small(route), shares.dot(route.infectivity)))
            if isinstance(notation, DegreeNotation):
                found.append(
                    equation(self.theta(route), along_links(route.layer, self.small(route)))
                )
        inflow = sp.zeros(len(shares), 1)
        for causes, rates in self.rates.items():
            force = sp.Add(*(rate * self.exposure(route) for route, rate in rates.items()))
            if notation.structure.clock == "discrete":
                field = notation.at_rest().field(causes)
                found.append(equation(1 - field, 1 - force))
                force = field if len(notation.states) > 1 else force
            inflow += self._arrivals(causes).applyfunc(self._by_source) * force
        for n, share in enumerate(shares):
            state = self.infected[n]
            arriving = [
                merged(self.chain.quiet.get((source, state), sp.S.Zero)) * other
                for source, other in zip(self.infected, shares, strict=True)
            ]
            left = share if notation.structure.clock == "discrete" else self.outflow[n, n] * share
            found.append(
                equation(
                    notation.shown(left),
                    notation.shown(self._unified(sp.Add(inflow[n], *arriving))),
                )
            )
        text = r"Near the threshold the infected shares $\varepsilon$ are small. To first order,"
        return Step("linearisation", text, tuple(found))

    def _by_source(self, arrivals: sp.Expr) -> sp.Expr:
        return sp.Add(*map(merged, sp.Add.make_args(arrivals)))

    def responses(self) -> dict[tuple[Route, Route], sp.Expr]:
        """The infectivity along one route that a unit of exposure along another gives a node."""
        balance = self._balance()
        responses = {(a, b): sp.S.Zero for a in self.routes for b in self.routes}
        lifetimes = solve_linear(self.outflow.T, sp.Matrix([r.infectivity for r in self.routes]).T)
        for causes, rates in self.rates.items():
            for number, route in enumerate(self.routes):
                gain = sp.factor(lifetimes[:, number].dot(self._arrivals(causes)))
                gain = min(gain, sp.factor(gain.xreplace(balance)), key=sp.count_ops)
                for source, rate in rates.items():
                    responses[route, source] += rate * self.notation.shown(tidy(gain))
        return responses

    def _balance(self) -> dict[sp.Symbol, sp.Expr]:
        """Fields in terms of the disease-free shares that they keep at rest.

        This turns "unaware, then told, then infected" into plain "aware, then infected".
        """
        notation = self.notation
        if notation.structure.clock == "continuous" or not 2 <= len(notation.states) <= 3:
            return {}
        shares = sp.Matrix([notation.state(state) for state in notation.states])
        flows = self._unified(outflow_matrix(self.chain.disease_free, notation.states)) * shares
        driven = [
            field
            for causes, field in self.chain.fields.items()
            if flows.has(field) and any(cause.by for cause in notation.acting(causes))
        ]
        solutions = sp.solve(flows[1:], driven, dict=True) if driven else []
        return solutions[0] if len(solutions) == 1 else {}

    def generation_step(self, common: sp.Expr, responses: dict) -> Step:
        top, bottom = sp.fraction(common)
        found = [
            equation(
                bottom * self.small(route),
                sp.Add(*(top * responses[route, b] * self.exposure(b) for b in self.routes)),
            )
            for route in self.routes
        ]
        text = "Solving for the infected states, with the disease-free balance, leaves"
        return Step("next generation", text, tuple(found))


def _common_factor(responses: dict, notation: Notation) -> tuple[sp.Expr, dict]:
    """The factor that is the same for every node and route, and what remains of each entry."""
    marks = {key: sp.Dummy() for key in responses}
    whole = sp.factor_terms(sp.Add(*(marks[key] * value for key, value in responses.items())))
    varying = [*marks.values(), *notation.site, *whole.atoms(Quantity)]
    varying += [symbol for symbol in whole.free_symbols if symbol.name.startswith(r"\theta")]
    common = whole.as_independent(*varying, as_Add=False)[0]
    if scales_infection(notation.structure, BETA.name):
        common = BETA * common.xreplace({BETA: 1})
    return common, {
        key: sp.Add(*(term / common for term in sp.Add.make_args(value)))
        for key, value in responses.items()
    }


def _slope_step(
    problem: _Linearised, common: sp.Expr, responses: dict, solved: dict
) -> tuple[Step, sp.Expr]:
    def slope(a: Route, b: Route, shares: dict) -> sp.Expr:
        degree = problem.exposure(b) / problem.theta(b)
        value = responses[a, b].xreplace(shares)
        bottoms = {sp.denom(term) for term in shares.values()}
        if len(bottoms) == 1 and len(sp.Add.make_args(value)) > 1:
            (bottom,) = bottoms
            joined = sp.Add(*(term * bottom for term in sp.Add.make_args(value))) / bottom
            value = min(value, joined, key=sp.count_ops)
        return along_links(a.layer, degree * value)

    routes = problem.routes
    if len(routes) == 1:
        theta = problem.theta(routes[0])
        derivative = sp.Derivative(sp.Function("f")(theta), theta)
        text = "The disease persists once this slope, taken at 0, exceeds 1:"
        found = equation(derivative, common * slope(routes[0], routes[0], {}))
        return Step("slope", text, (found,)), slope(routes[0], routes[0], solved)
    entries = [
        equation(sp.Symbol(f"H_{{{m},{n}}}"), slope(a, b, {}))
        for m, a in enumerate(routes, 1)
        for n, b in enumerate(routes, 1)
    ]
    text = "The slopes of the self-consistent equations at 0 are in proportion to the matrix"
    return Step("slope", text, tuple(entries)), LargestEigenvalue(_H)


def _eigenvalue_step(problem: _Linearised, responses: dict) -> tuple[Step, sp.Expr]:
    notation, routes, found = problem.notation, problem.routes, []
    for (a, b), response in responses.items():
        if len(notation.states) == 2:
            first, second = map(notation.state, notation.states)
            low, high = response.subs({first: 1, second: 0}), response.subs({first: 0, second: 1})
            if sp.expand(low * first + high * second - response) == 0 and low == 1:
                response = 1 - (1 - high) * second
        block = f"^{{({routes.index(a) + 1},{routes.index(b) + 1})}}" if len(routes) > 1 else ""
        link = quantity(ADJACENCY[b.layer], j, i) if b.layer else 1 / N
        found.append(equation(quantity("H" + block, i, j), response * link))
    text = r"This is an eigenvalue problem for $\varepsilon$, with the matrix"
    return Step("eigenvalue", text, tuple(found)), LargestEigenvalue(_H)
