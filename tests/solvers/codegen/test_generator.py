"""Generated source gives SymPy's values, and is compiled once for each text."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest
import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from betac.solvers.codegen.arithmetic import Arithmetic
from betac.solvers.codegen.expressions import NoCodeError, translated
from betac.solvers.codegen.loops import Workspace, function
from betac.solvers.numerics.markov import stationary

x, y, z = SYMBOLS = sp.symbols("x y z")
EXPRESSIONS = [
    1 - (1 - x) * (1 - y * z) ** 3 - x / (y / z - 7),
    -(x**2) + (-y) ** 3 + (x - y) ** -2 + 2**-z + (x**y) ** z + sp.sqrt(x) / 3,
    -x - y * (z - x) - sp.pi * sp.Mod(x * y, z / 5),
    sp.Piecewise((x, x < y), (-y, (y <= z) | (x > 0.9)), (z - 1, True)) * sp.Min(x, y - z),
    expm1(-x) * log1p(y) + sp.Abs(x - y) * sp.Heaviside(z - 0.5) + sp.binomial(x + 3, 2),
    sp.Rational(2, 3),
]


def source_of(expression, symbols=SYMBOLS):
    arithmetic = Arithmetic()
    values = {symbol: arithmetic.read(f"x[{n}]") for n, symbol in enumerate(symbols)}
    lines = arithmetic.lines({"result": translated(expression, arithmetic, values)})
    return function("f", "x", lines, "return result")


def in_python(text):
    names = {"math": math, "np": np}
    exec(text, names)
    return names["f"]


@pytest.mark.parametrize("expression", EXPRESSIONS, ids=range(len(EXPRESSIONS)))
def test_the_source_gives_sympys_value(expression):
    generated = in_python(source_of(expression))
    for point in np.random.default_rng(0).uniform(0.1, 1, (10, 3)):
        exact = expression.subs(dict(zip(SYMBOLS, point, strict=True)))
        assert generated(point) == pytest.approx(float(exact), rel=1e-12)


def test_a_common_subexpression_is_computed_once_and_an_unused_one_never():
    assert source_of(sp.exp(x + y) / (1 + sp.exp(x + y))).count("exp") == 1
    arithmetic = Arithmetic()
    value = arithmetic.read("a")
    arithmetic.apply("exp", value)
    assert arithmetic.lines({"b": 0 * value + 1 - value}) == ["b = 1.0 - a"]


def test_all_is_read_before_anything_is_written():
    arithmetic = Arithmetic()
    lines = arithmetic.lines({"x[0]": arithmetic.read("x[1]"), "x[1]": arithmetic.read("x[0]")})
    assert in_python(function("f", "x", lines, "return x"))([1, 2]) == [2, 1]


def test_no_name_of_the_users_enters_the_source():
    odd = sp.Symbol("rate of 'recovery'")
    assert source_of(sp.exp(-odd), [odd]) == source_of(sp.exp(-x), [x])
    with pytest.raises(NoCodeError, match="no code for response"):
        source_of(sp.Function("response")(x))


def elimination(pattern, count):
    arithmetic, work = Arithmetic(), Workspace(16)
    flows = {move: arithmetic.read(work.entry(move)) for move in pattern}
    loop = work.loop(arithmetic, dict(enumerate(stationary(flows, count))))
    return function("shares", "scratch", work.declaration(), loop), work


@pytest.mark.slow
def test_an_elimination_is_vectorised_and_balances_the_flows():
    import numba

    from betac.solvers.codegen.kernels import kernel

    pattern = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 1), (3, 4), (4, 0), (1, 4)]
    text, work = elimination(pattern, 5)
    scratch = np.random.default_rng(0).random(work.shape)
    kernel(text)(scratch)
    shares, balance = scratch[[work.row(state) for state in range(5)]], np.zeros((5, 16))
    for source, target in pattern:
        flow = shares[source] * scratch[work.row((source, target))]
        balance[source] -= flow
        balance[target] += flow
    assert shares.sum(axis=0) == pytest.approx(1)
    assert balance == pytest.approx(0, abs=1e-14)
    # Code that came from the cache cannot be inspected.
    fresh = numba.njit(error_model="numpy")(kernel(text).py_func)
    fresh(scratch)
    assert " x double>" in fresh.inspect_llvm(fresh.signatures[0])


@pytest.mark.slow
def test_machine_code_is_kept_under_its_text(tmp_path):
    """The two texts differ only in a constant, which numba's own key for a cache leaves out."""
    code = (
        "from betac.solvers.codegen.kernels import kernel\n"
        "for n in (2, 3):\n"
        "    f = kernel(f'def g(x): return {n} * x\\ndef f(x): return g(x) + 1')\n"
        "    print(f(1.0), len(f.stats.cache_hits))"
    )

    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-c", code]
        return subprocess.check_output(command, env=environment, text=True).split()

    assert run() == ["3.0", "0", "4.0", "0"]
    assert run() == ["3.0", "1", "4.0", "1"]


@pytest.mark.slow
def test_it_compiles_where_nothing_can_be_written(monkeypatch):
    from betac.common import numba_internals
    from betac.solvers.codegen.kernels import kernel

    def read_only(function):
        raise OSError("Read-only file system")

    monkeypatch.setattr(numba_internals, "_Cache", read_only)
    assert kernel("def f(x): return 5 * x")(2.0) == 10
