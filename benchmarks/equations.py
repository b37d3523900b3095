"""The solvers beside their peers, and how they scale."""

import sys

from measure import best_time, report, time_and_memory

GIGABYTE = 2**30
IMPORTS = "from betac import networks, solvers, theory, validation\n"
POWER_LAW = "networks.JointDegrees.power_law(2.5, low=3, high=100, coupling='independent')"
UAU = "theory.models.uau_sis(beta=0.3, lam=0.15, delta=0.6, mu=0.4, gamma=0.5)"
KAN = "theory.models.self_awareness(lam=0.15, delta=0.6, mu=0.4, gamma=0, kappa=0.2, sigma=1)"


def cost(model: str, degrees: str, nodes: int, call: str, repeats: int = 3) -> dict[str, float]:
    """One call on a drawn network, after a small one has derived and compiled everything."""
    setup = f"{IMPORTS}model, degrees = {model}, {degrees}\n"
    setup += f"network = degrees.sample(1000, rng=1)\n{call}\n"
    return time_and_memory(f"{setup}network = degrees.sample({nodes}, rng=1)", call, repeats)


def effective_degree() -> list[bool]:
    """W4: SIS at rest on 1,000 nodes of degrees 3 to 30."""
    import EoN
    import networkx as nx

    from betac import networks, solvers, theory

    network = networks.JointDegrees.power_law(2.5, low=3, high=30).sample(1000, rng=1)
    model = theory.models.sis(clock="continuous", beta=0.05, mu=0.3)
    ours, state = best_time(lambda: solvers.steady_state(model, network, "effective-degree"))
    graph = nx.from_scipy_sparse_array(network.contact)
    theirs, (_, _, infected) = best_time(
        lambda: EoN.SIS_effective_degree_from_graph(graph, 0.05, 0.3, rho=0.2, tmax=400, tcount=2),
        1,
    )
    if abs(infected[-1] / len(network) / state.infected - 1) > 1e-3:
        sys.exit(f"W4: EoN has {infected[-1] / len(network)} infected, and betac {state.infected}.")
    setup = f"{IMPORTS}model = theory.models.sis(clock='continuous', beta=0.05, mu=0.3)\n"
    setup += "degrees = networks.JointDegrees.power_law(2.5, low=3, high=1000)"
    wide = time_and_memory(setup, "solvers.steady_state(model, degrees, 'effective-degree')")
    return [
        report("W4 against EoN", theirs / ours, 100, f"{ours:.2f} s against {theirs:.0f} s"),
        report(
            "Degrees up to 1,000, of 1 GB",
            wide["peak"] / GIGABYTE,
            1,
            f"{wide['seconds']:.0f} s",
            True,
        ),
    ]


def mmca() -> list[bool]:
    met = []
    for name in ("threshold", "steady_state"):
        call = f"solvers.{name}(model, network)"
        small, large = (cost(UAU, POWER_LAW, nodes, call) for nodes in (10**5, 10**6))
        met += growth(f"MMCA {name}", small, large)
        met.append(
            report(f"MMCA {name}, 10^6 nodes, of 2 GB", large["peak"] / GIGABYTE / 2, 1, "", True)
        )
    return met


def pair() -> list[bool]:
    regular, call = "networks.JointDegrees.regular(6)", "solvers.threshold(model, network, 'pair')"
    small, large = (cost(KAN, regular, nodes, call) for nodes in (10**4, 10**5))
    hubs = [cost(KAN, POWER_LAW.replace("100", "300"), nodes, call) for nodes in (10**4, 10**5)]
    simulated = cost(
        KAN, regular, 10**4, "validation.simulated_threshold(model, network, rng=1, workers=1)"
    )
    detail = f"{small['seconds']:.2f} s against {simulated['seconds']:.1f} s"
    return [
        report(
            "Pair, 10^4 nodes, against simulation",
            simulated["seconds"] / small["seconds"],
            5,
            detail,
        ),
        report(
            "Pair, 10^5 nodes, of 2 GB",
            large["peak"] / GIGABYTE / 2,
            1,
            f"{large['peak'] / GIGABYTE:.2f} GB",
            True,
        ),
        *growth("Pair", small, large),
        *growth("Pair with hubs", *hubs),
    ]


def growth(name: str, small: dict[str, float], large: dict[str, float]) -> list[bool]:
    """The cost of ten times the nodes."""
    times = f"{small['seconds']:.2f} s to {large['seconds']:.1f} s"
    memory = f"{small['added'] / 1e6:.0f} MB to {large['added'] / 1e6:.0f} MB"
    return [
        report(f"{name}, tenfold: time", large["seconds"] / small["seconds"], 20, times, True),
        report(f"{name}, tenfold: memory", large["added"] / small["added"], 12, memory, True),
    ]


if __name__ == "__main__":
    parts = {"effective-degree": effective_degree, "mmca": mmca, "pair": pair}
    sys.exit(not all([met for name in sys.argv[1:] or parts for met in parts[name]()]))  # noqa: C419
