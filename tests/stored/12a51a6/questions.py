"""What is asked in each recorded case, of the release and of today's code alike.

Only public names are used. An answer has two parts: the numbers that are compared by their ratio,
and the shares, which are compared by their difference.
"""

import pickle
import warnings

import numpy as np

from betac import networks, solvers, theory

REFUSALS = (theory.MethodError, theory.ModelError, networks.NetworkError, solvers.ConvergenceError)


def threshold(*problem, **options):
    found = solvers.threshold(*problem, **options)
    numbers = {"value": found.value, "reachable": found.reachable}
    return numbers, {"disease free": found.disease_free and found.disease_free.probabilities}


def digits(*problem, **options):
    """The digits that a float cannot hold are compared as a share of the 25th."""
    from mpmath import workdps

    value = solvers.threshold(*problem, digits=40, **options).value
    with workdps(50):
        return {"value": value}, {"digits from the 26th": value * 10**25 % 1}


def steady(*problem, **options):
    found = solvers.steady_state(*problem, **options)
    shares = {"probabilities": found.probabilities, "final size": found.final_size}
    return {"period": found.period}, shares


def trajectory(*problem, **options):
    found = solvers.trajectory(*problem, infected=0.1, aware=0.3, duration=4, points=3, **options)
    shares = {"infected": found.infected, "at the end": found.probabilities[-1]}
    return {}, shares | {"final size": found.final_size}


def reproduction(*problem, **options):
    found = solvers.reproduction(*problem, **options)
    return {"number": found.number}, {"growth rate": found.growth_rate}


def metacritical(*problem, **options):
    found = solvers.metacritical(*problem, **options)
    return {"value": found.value, "threshold": found.threshold}, {}


def finite(*problem, **options):
    found = solvers.finite_threshold(*problem, **options)
    return {"value": found.value, "limit": found.limit}, {}


def sensitivity(*problem, **options):
    found = solvers.sensitivity(*problem, **options)
    return {"value": found.value}, dict(found.by_parameter)


def gradient(*problem, **options):
    found = solvers.sensitivity(*problem, **options)
    slopes = {"by node": found.by_node("mu"), "by edge": found.by_edge("contact").toarray()}
    return {"value": found.value}, slopes | found.by_parameter


QUESTIONS = (threshold, digits, steady, trajectory, reproduction, metacritical, finite)
QUESTIONS = {each.__name__: each for each in (*QUESTIONS, sensitivity, gradient)}


def answer(case, inputs):
    """Both parts of the answer, as arrays by name."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model, network = model_of(inputs[case["model"]]), pickle.loads(inputs[case["network"]])
        parts = QUESTIONS[case["question"]](model, network, case["method"], **case["options"])
    return [
        {name: np.asarray(value, float) for name, value in part.items() if value is not None}
        for part in parts
    ]


def model_of(stored):
    """A pickle, or the name and the arguments of a model of the gallery."""
    if isinstance(stored, bytes):
        return pickle.loads(stored)
    name, arguments = stored
    return getattr(theory.models, name)(**arguments)
