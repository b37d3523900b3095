"""What a user can read from a stored object, and the calls that go on from a stored file.

The release and today's code both run this, so it uses only public names.
"""

import io
import json
from collections.abc import Mapping
from contextlib import redirect_stdout
from numbers import Real
from pathlib import Path

import numpy as np
import sympy as sp
from scipy import sparse

from betac import networks, solvers, theory, validation
from betac.cli import main
from betac.theory import models

HERE = Path(__file__).parent
VALUES = {"lam": 0.3, "delta": 0.6, "mu": 0.4, "gamma": 0.2}
DEGREES = networks.JointDegrees({(2, 3): 2, (3, 2): 1, (4, 4): 1})
RING = networks.Multiplex.identical(networks.ring(12, 4))
#: The arguments of `solvers.sweep` for each stored checkpoint.
SWEEPS = {
    "thresholds": (
        (solvers.threshold, models.risk_perception(J=0.5), DEGREES, {"mu": [0.2, 0.3, 0.4, 0.5]}),
        {},
    ),
    "states": (
        (
            solvers.steady_state,
            models.group_awareness(**VALUES),
            networks.Multiplex(RING.awareness, RING.contact, groups=networks.Groups([(0, 1, 2)])),
            {"beta": [0.3, 0.5], "eta": [0.1, 0.9]},
        ),
        {"method": "mmca"},
    ),
    "slopes": (
        (solvers.sensitivity, models.uau_sis(**VALUES), RING, {"lam": [0.2, 0.3, 0.4, 0.5]}),
        {},
    ),
    "simulations": (
        (validation.simulate, models.sir(mu=0.5), RING, {"beta": [0.2, 0.3, 0.4, 0.5]}),
        {"duration": 10, "replicas": 256, "rng": 1},
    ),
}

_NEWS = "uau_sir beta=0.4 mu=0.4 lam=0.3 delta=0.6 gamma=0.2"
#: The command that wrote each state file, and that goes on from it.
RUNS = {
    "hmf": f"trajectory {_NEWS} --method hmf",
    "mmca": f"trajectory {_NEWS} --method mmca",
    "pair": f"trajectory {_NEWS} --method pair",
    "master": "trajectory sir beta=0.4 mu=0.4 --method master",
    "effective-degree": "trajectory sis clock=continuous beta=0.6 mu=1 --method effective-degree",
    "simulation": f"simulate {_NEWS} replicas=2",
}

#: The members that are called, with their arguments, by the name of the class.
CALLS = {
    "Model": {"table": ()},
    "Multiplex": {"degree": ("contact",), "summary": ()},
    "JointDegrees": {"degree": ("contact",), "summary": ()},
    "State": {"by_node": ()},
    "Trajectory": {"by_node": ()},
    "Simulation": {"by_node": (), "series": ()},
    "Sensitivity": {"by_node": ("mu",), "by_edge": ("contact",), "ranked_nodes": ("lam",)},
    "FiniteThreshold": dict.fromkeys(("prevalence", "extinction_time"), ([0.2, 0.3],)),
}


def run(name, *words):
    """The answer of a command that follows three steps on the stored network of version 1."""
    command, model, *rest = RUNS[name].split()
    line = [command, model, str(HERE / "network_1.csv"), "duration=3", *words, *rest]
    with redirect_stdout(io.StringIO()) as printed:
        assert main([*line, "--json"]) == 0
    return json.loads(printed.getvalue())


def contents(thing):
    """The numbers and names that each public member holds."""
    if isinstance(thing, sp.Basic):
        return {"parts": flat(thing)}
    found = {}
    for name in (name for name in dir(thing) if not name.startswith("_")):
        try:
            member = getattr(thing, name)
            if name in (calls := CALLS.get(type(thing).__name__, {})) and callable(member):
                member = member(*calls[name])
        except ValueError:  # It does not apply to this object.
            continue
        if held := flat(member):
            found[name] = held
    return found


def flat(value):
    """The numbers and names in a value. What is not public gives none."""
    if sparse.issparse(value):
        value = value.toarray()
    if isinstance(value, sp.Basic):
        # The order in which terms are printed depends on SymPy's release.
        return sorted({str(part) for part in value.atoms()})
    if isinstance(value, str):
        return [value]
    if isinstance(value, Real | np.bool_):
        return [float(value)]
    if isinstance(value, np.ndarray):
        return flat(value.ravel().tolist())
    if isinstance(value, Mapping):
        return flat(sorted(value.items(), key=lambda item: str(item[0])))
    if isinstance(value, set | frozenset):
        return flat(sorted(value, key=str))
    if isinstance(value, list | tuple):
        return [part for item in value for part in flat(item)]
    if isinstance(value, solvers.State):
        return flat(value.probabilities)
    if isinstance(value, theory.Transition):
        return flat([value.source, value.outcomes, [cause.rate for cause in value.causes]])
    if type(value).__name__ == "Step":
        return flat([value.name, value.text, value.equations])
    return []
