"""The pair closure's equations, for tests that look inside."""

from betac.solvers.methods.base import solver_of
from betac.solvers.problem import Problem


def system_of(model, network):
    problem = Problem.checked(model, network, "pair")
    return solver_of(problem).system(problem)


def by_edge(system, point):
    found = {}
    for ends, joint in zip(system.layout.kinds, system.split(point)[1], strict=True):
        edges = ends[0].edges
        for n, (first, second) in enumerate(zip(edges.owner, edges.neighbour, strict=True)):
            found[first, second], found[second, first] = joint[..., n], joint[..., n].T
    return found
