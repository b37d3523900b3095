"""Where the output's encoding lacks a symbol, it is spelled out."""

import io
import os
import subprocess
import sys
from contextlib import redirect_stdout

import pytest
import sympy as sp

from betac import cli, networks, solvers, theory
from betac.common.spelling import spelled
from betac.theory import models

SHARE_UNAWARE = """
                    delta
    rho^US_k = ---------------
               1 + delta - r_k
"""


def printed(write, encoding="cp1252"):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding, newline="\n")) as stream:
        write()
    stream.flush()
    return stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize(
    ("text", "encoding", "expected"),
    [
        ("⟨k₂²⟩ β", "utf-8", "⟨k₂²⟩ β"),
        ("⟨k₂²⟩ λ ± 1", "cp1252", "<k_2^2> lambda ± 1"),
        ("k¹⁰ k₁₂ ± 1", "ascii", "k^10 k_12 +/- 1"),
        ("k¹⁰ k₁₂", "cp1252", "k^10 k_12"),
        ("βγ Δt i∈N √(x) k\u0304 ϑ", "cp1252", "beta gamma Delta t i in N sqrt(x) kbar theta"),
        ("β → ⟨é⟩", "cp932", "β → <e>"),
        ("Erdős ≮ 水", "cp1252", "Erdos \\u226e \\u6c34"),
    ],
)
def test_only_what_the_encoding_lacks_is_spelled(text, encoding, expected):
    assert printed(lambda: print(spelled(text), end=""), encoding) == expected


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_a_derivation_prints_with_its_fractions_in_line(encoding):
    derivation = theory.derive(models.uau_sis(), "hmf")
    text = printed(lambda: print(derivation), encoding)
    assert "\\" not in text
    if encoding != "cp437":  # That has some Greek letters, and the fraction's bar.
        assert SHARE_UNAWARE in text


def test_sums_and_products_are_not_taken_for_greek_letters():
    text = printed(lambda: print(theory.derive(models.sis(), "mmca")))
    assert "prod_j" in text and "sum_j" in text
    assert "Pi" not in text and "Sigma" not in text


def test_a_model_and_a_result_print_a_greek_parameter():
    moves = [
        theory.Transition("S", "I", theory.contact(sp.Symbol("β"), layer="contact", by="I")),
        theory.Transition("I", "S", theory.spontaneous(0.4)),
    ]
    model = theory.Model(states=("S", "I"), infected="I", transitions=moves)
    found = solvers.threshold(model, networks.JointDegrees.regular(4), parameter="β")
    assert "beta" in printed(lambda: print(model))
    assert "beta_c" in printed(lambda: print(found))


def test_the_command_spells_out_its_help():
    text = printed(lambda: cli.main(["check", "--help"]))
    assert "lambda=0.15" in text and "\\u" not in text


@pytest.mark.slow
def test_a_script_under_a_windows_code_page():
    code = "from betac import theory; print(theory.derive(theory.models.uau_sis(), 'hmf'))"
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    written = subprocess.check_output([sys.executable, "-c", code], env=environment)
    assert b"R_0 = beta/beta_c" in written
