"""Generated code gives SymPy's value, and its bounds hold every value within a window."""

import ctypes
import math

import numpy as np
import pytest
import sympy as sp

from betac.theory import k2, neighbours, share, time
from betac.validation.engines.general.code import intervals
from betac.validation.engines.general.code.source import address, program

a, b = sp.symbols("a b")
n, s = neighbours(layer="contact", by="I"), share(by="I")
RATES = [
    a * (1 + b * sp.cos(2 * sp.pi * time / 3)) - sp.sin(time * s) ** 2,
    sp.Piecewise((a, time < 2), (b * s, (time <= 4) & (n > 1)), (1 / time, sp.Ne(n, 2)), (0, True)),
    s**a / (b**a + s**a) + sp.sqrt(time) + (time - 3) ** 3 + (time - 3) ** -2,
    sp.Min(1, b / s, sp.exp(-n * time)) + sp.Max(s - 0.5, sp.log(1 + time)),
    sp.Mod(time, a) * sp.frac(s * 3) + sp.floor(time / b) - sp.ceiling(5 * s),
    sp.Abs(time - 3) * sp.tanh(s - b)
    + sp.Heaviside(time - a) * sp.sign(s - 0.4)
    + sp.cosh(time - 2),
    sp.erf(time - 2) * sp.erfc(s)
    + sp.atan(time)
    + sp.tan(s)
    + b**time
    + sp.binomial(n + 2, 2) / sp.factorial(n),
]


def as_python(body):
    """Spares a compilation of each: the source means the same to Python."""
    helpers = {name: getattr(value, "py_func", value) for name, value in vars(intervals).items()}
    names = helpers | {"math": math, "np": np}
    defined = {}
    exec(body, names, defined)
    return defined.popitem()[1]


def compiled(body):
    function = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p)(address(body))
    return lambda x: function(x.ctypes.data)


@pytest.mark.parametrize("form", [as_python, pytest.param(compiled, marks=pytest.mark.slow)])
@pytest.mark.parametrize("rate", RATES, ids=range(len(RATES)))
def test_values_and_bounds(rate, form):
    rng, code = np.random.default_rng(1), program(rate)
    value, bounds = form(code.value), form(code.bounds)
    symbols = sp.symbols("x:5")
    plain = dict(zip((a, b, n, s, time), symbols, strict=True))
    inputs = sp.lambdify(symbols, [each.xreplace(plain) for each in code.inputs])
    exact = sp.lambdify(symbols, rate.xreplace(plain), "mpmath")
    for _ in range(150):
        fixed = (rng.uniform(0.5, 3), rng.random(), int(rng.integers(4)))
        shares, width = np.sort(rng.random(2)) * [rng.random() < 0.8, 1], 10.0 ** rng.uniform(-3, 1)
        times = rng.uniform(0, 6) + np.array([0, width])
        window = np.column_stack([inputs(*fixed, *end) for end in zip(shares, times, strict=True)])
        window = window.astype(float).ravel()
        with np.errstate(all="ignore"):
            high, low = bounds(window), window[0]
            for point in rng.uniform(*zip(shares, times, strict=True), (5, 2)):
                x = np.repeat(np.array(inputs(*fixed, *point), float), 2)
                found = value(x)
                assert found == pytest.approx(float(exact(*fixed, *map(float, point))), abs=1e-9)
                assert low - 1e-9 <= found <= high + 1e-9
                assert (bounds(x), x[0]) == pytest.approx((found, found))


def test_the_source_holds_no_name_or_value_so_that_models_share_it():
    other = neighbours(layer="work", by=("A", "B"))
    assert program(sp.exp(-a * n / k2)).value == program(sp.exp(-0.3 * b * other / (a + 1))).value


def test_a_tie_is_not_lost_to_rounding():
    for rate, count, degree in (
        (n >= sp.Rational(7, 100) * k2, 7, 100),
        (sp.floor(n / k2) > 0, 49, 49),
    ):
        code = program(sp.Piecewise((1, rate), (0, True)))
        inputs = sp.lambdify((a, k2), [each.xreplace({n: a}) for each in code.inputs])
        for missing in (0, 1):
            x = np.repeat(np.array(inputs(count - missing, degree), float), 2)
            assert as_python(code.value)(x) == 1 - missing
