"""The modules that old pickles name can still be imported."""

import pickle
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import mpmath
import pytest

from betac import theory
from betac.common import moved

RELEASE = Path(__file__).parents[1] / "stored/fdbbfc1"


@pytest.mark.parametrize("old", moved.MOVED)
def test_an_old_module_leads_to_modules_that_exist(old):
    assert "__getattr__" in vars(import_module(f"betac.{old}"))
    assert all(import_module(f"betac.{new}").__file__ for new in moved.MOVED[old])


def test_no_import_hook_is_added():
    assert not [each for each in sys.meta_path if type(each).__module__.startswith("betac")]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["model", "multiplex", "simulation"])
def test_an_old_pickle_opens_before_betac_is_imported(name):
    code = "import pickle, sys; print(type(pickle.load(sys.stdin.buffer)).__name__)"
    stored = (RELEASE / f"{name}.pickle").read_bytes()
    found = subprocess.check_output([sys.executable, "-c", code], input=stored)
    assert found.decode().strip().lower() == name


@pytest.mark.slow
def test_a_module_of_a_subpackage_that_is_gone():
    code = (
        "from betac.common.moved import MOVED; MOVED['theory.gone.away'] = ['theory'];"
        "from betac.theory.gone.away import Model; print(Model.__module__)"
    )
    found = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert found.strip() == theory.Model.__module__


def test_digits_of_an_old_pickle_open_where_mpmath_has_dropped_their_class(monkeypatch):
    """As 1.4 has. SymPy 1.14 does not allow it, so the class is taken away here."""
    stored = (RELEASE / "digits.pickle").read_bytes()
    expected = pickle.loads(stored).value
    monkeypatch.delattr(mpmath.ctx_mp_python, "mpf")
    monkeypatch.delattr(mpmath.ctx_mp_python._mpf, "__setstate__", raising=False)
    moved.keep_old_mpf()
    found = pickle.loads(stored).value
    assert type(found) is mpmath.mpf and found == expected
    assert found != float(found)


def test_digits_survive_where_mpmath_rounds_what_it_unpickles(monkeypatch):
    """As 1.4 does."""
    found = pickle.loads((RELEASE / "digits.pickle").read_bytes())
    monkeypatch.setattr(mpmath.mpf, "__reduce__", lambda self: (float, (float(self),)))
    assert pickle.loads(pickle.dumps(found.value)) != found.value
    assert pickle.loads(pickle.dumps(found)).value == found.value
