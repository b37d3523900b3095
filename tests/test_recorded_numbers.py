"""Today's solvers give the numbers of the release 12a51a6, to 10^-7.

Thresholds and reproduction numbers are compared by their ratio, and shares by their difference.
So are slopes and growth rates, whose difference is taken relative to their size if that is over 1.
`stored/12a51a6/record.py` wrote the record, with the models and networks that it used. Never write
it anew. `left_out.json` beside it lists what took too long.

No public argument sets the integrator's tolerance, which is 10^-9. With a thousandth of it, the
release's numbers in continuous time moved by at most 1.4 × 10^-9 in a sample of 294 trajectories,
and by 6.5 × 10^-9 in one of 142 steady states.

A case is named method-model-details-question, so that `-k mmca` or `-k "pair and steady"` picks
some. The quick tests run a sample.
"""

import json
import lzma
import pickle
import runpy
from contextlib import suppress
from pathlib import Path
from zlib import crc32

import numpy as np
import pytest

RELEASE = Path(__file__).parent / "stored/12a51a6"
QUESTIONS = runpy.run_path(str(RELEASE / "questions.py"))
CASES = json.loads(lzma.decompress((RELEASE / "numbers.json.xz").read_bytes()))
INPUTS = pickle.loads(lzma.decompress((RELEASE / "inputs.pickle.xz").read_bytes()))
TOLERANCE = 1e-7

#: The cases that the release got wrong, each with the reason. They must now differ from it.
FAULTS = {
    "mmca-uau_sis_tiny_mu-snapshots-threshold": "At μ = 10^-12 the growth over a period differs "
    "from 1 only by its rounding. The release is 2% above the limit of small μ, and so are we.",
    "mmca-seed138-steady": "Its states at rest are a continuum. The release gave one that its own "
    "trajectory does not reach.",
    **dict.fromkeys(
        ["master-uau_sis_tiny_mu-threshold", "master-uau_sis_continuous_tiny_mu-threshold"],
        "The release gave 0.7 or 0.8 μ, where larger μ give 1.2 μ. It is now refused.",
    ),
    "master-uau_sis_tiny_mu-steady": "The last healthy nodes fade more slowly than the rounding.",
    "pair-seed224-threshold": "An outbreak dies out at 400 times its value too. There is none.",
}

#: The release's peaks of finite networks rest on loosely converged roots. Each `value` is held to
#: the release's own uncertainty: how far it moves there once those roots are solved to 10^-9,
#: rounded up. The `limit` of the same case is held like any other number.
UNCERTAIN_PEAKS = {
    # Its endemic states are good to 10^-4, and the guess that places them to 10^-2.
    "hmf-risk_perception-regular-200-finite": 1e-5,
    "pair-risk_perception-regular-200-finite": 4e-6,
    "hmf-sis-regular-200-finite": 1e-6,
    "pair-sis-regular-200-finite": 8e-6,
    "hmf-sis_continuous-regular-200-finite": 1e-6,
    "pair-sis_continuous-regular-200-finite": 8e-6,
    "hmf-uau_sis-regular-200-finite": 8e-6,
    "pair-uau_sis-regular-200-finite": 5e-6,
    "hmf-uau_sis_continuous-regular-200-finite": 3e-6,
    "pair-uau_sis_continuous-regular-200-finite": 2e-5,
    # On all pairs, its sweeps also end at 10^-4, and the matching factor is good to 0.005.
    "best-sis-finite": 1.2e-3,
    "best-sis_continuous-finite": 9e-4,
    "best-uau_sis-finite": 7e-4,
    # This one moves by only 5 × 10^-4, but its matching factor is no root. The release's iteration
    # collapses to 0 beyond 1.42, and its search ends on that jump. The root is at 1.51.
    "best-uau_sis_continuous-finite": 2e-3,
}
#: Each version narrows a split form's threshold to 10^-7 only, so two can differ by twice that.
UNCERTAIN = UNCERTAIN_PEAKS | {f"master-seed{seed}-threshold": 2e-7 for seed in (39, 255)}


def cases(kind):
    for name, case in CASES.items():
        if kind in case:
            quick = case["seconds"] < 0.3 and crc32(name.encode()) % 32 == 0
            marks = [] if quick else [pytest.mark.slow]
            if name in FAULTS:
                marks.append(pytest.mark.xfail(reason=FAULTS[name], strict=True))
            yield pytest.param(name, marks=marks)


@pytest.mark.parametrize("name", list(cases("numbers")))
def test_an_answer_stays(name):
    case = CASES[name]
    numbers, shares = QUESTIONS["answer"](case, INPUTS)
    for field, recorded in case["numbers"].items():
        tolerance = UNCERTAIN.get(name, TOLERANCE) if field == "value" else TOLERANCE
        assert_same(numbers[field], recorded, field, rtol=tolerance, atol=0)
    for field, recorded in case["shares"].items():
        size = np.max(np.abs(recorded), initial=1, where=np.isfinite(recorded))
        assert_same(shares[field], recorded, field, rtol=0, atol=TOLERANCE * size)


def assert_same(found, recorded, field, **tolerances):
    assert found.shape == np.shape(recorded), field
    np.testing.assert_allclose(found, recorded, err_msg=field, **tolerances)


@pytest.mark.parametrize("name", list(cases("refusal")))
def test_a_refusal_stays_or_becomes_an_answer(name):
    """Any other error fails the test."""
    with suppress(*QUESTIONS["REFUSALS"]):
        numbers, shares = QUESTIONS["answer"](CASES[name], INPUTS)
        assert any(np.isfinite(value).any() for value in (numbers | shares).values())


def test_each_listed_fault_is_a_case_and_has_a_reason():
    assert [name for name, reason in FAULTS.items() if not (name in CASES and reason)] == []
