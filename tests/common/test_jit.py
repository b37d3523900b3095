"""Whatever has happened to the cache of compiled code, it costs at most a compilation."""

import importlib
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core.ccallback import CFunc

from betac.common import jit, numba_internals

CALLEE = """
import numba
@numba.njit
def step(x):
    return x + {step}
"""
KERNEL = """
from typing import NamedTuple
import numba
from betac.common.jit import kernel
from cached_callee import step
class {name}(NamedTuple):
    x: int
@{decorator}
def work(table):
    return step(table.x)
def run():
    return work({name}(1)), sum(work.stats.cache_hits.values())
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Writes a version of a small package over the last one."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")

    def write(name="Table", step=1, decorator="kernel"):
        (tmp_path / "cached_callee.py").write_text(CALLEE.format(step=step))
        (tmp_path / "cached_kernel.py").write_text(KERNEL.format(name=name, decorator=decorator))

    write()
    return write


def start():
    """The answer and the cache's hits, as a new process would find them."""
    importlib.invalidate_caches()
    try:
        return importlib.import_module("cached_kernel").run()
    finally:
        del sys.modules["cached_kernel"], sys.modules["cached_callee"]


def test_a_second_start_compiles_nothing_until_a_callee_in_another_file_changes(install):
    assert [start(), start()] == [(2, 0), (2, 1)]
    install(step=5)
    assert [start(), start()] == [(6, 0), (6, 1)]


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-99], lambda b: b[:900] + bytes(500) + b[1400:]]
)
def test_a_damaged_file_is_replaced(install, tmp_path, damage):
    start()
    (stored,) = (tmp_path / "__pycache__").iterdir()
    stored.write_bytes(damage(stored.read_bytes()))
    assert [start(), start()] == [(2, 0), (2, 1)]


def test_a_full_disk_leaves_nothing_behind(install, tmp_path, monkeypatch):
    def full(path, _):
        path.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert [start(), start()] == [(2, 0), (2, 0)]
    assert list((tmp_path / "__pycache__").iterdir()) == []


@pytest.mark.slow
@pytest.mark.parametrize("earlier", ["kernel", "numba.njit(cache=True)"])
def test_an_upgrade_over_a_warm_cache_that_names_a_class_which_is_gone(install, tmp_path, earlier):
    """The first release kept its kernels in numba's own cache."""

    def in_new_process():
        code = "import cached_kernel; print(*cached_kernel.run())"
        done = subprocess.run([sys.executable, "-Bc", code], cwd=tmp_path, capture_output=True)
        return done.stdout.decode().strip() or done.stderr.decode()

    install(name="Before", decorator=earlier)
    assert in_new_process() == "2 0"
    if earlier != "kernel":
        install(name="After", decorator=earlier)
        assert "Can't get attribute 'Before'" in in_new_process() or pytest.skip("numba copes")
    install(name="After")
    assert [in_new_process(), in_new_process()] == ["2 0", "2 1"]


def _without(module, name):
    return lambda monkeypatch: monkeypatch.delattr(f"numba.core.{module}.{name}")


def _renamed_index(monkeypatch):
    class Changed:
        def __init__(self, function):
            self.cache_path, self._index = ".", None

    monkeypatch.setattr("numba.core.caching.FunctionCache", Changed)


@pytest.fixture
def first_warning():
    numba_internals._warn_of_change.cache_clear()
    return pytest.warns(RuntimeWarning, match="compiles at every start")


@pytest.mark.parametrize(
    "change", [_without("caching", "FunctionCache"), _without("serialize", "dumps"), _renamed_index]
)
def test_a_kernel_compiles_plainly_once_numba_has_changed(
    install, tmp_path, monkeypatch, first_warning, change
):
    numba.njit(lambda: 0)()  # numba finishes its own imports first.
    change(monkeypatch)
    with first_warning as seen:
        assert [start(), start()] == [(2, 0), (2, 0)]
    assert len(seen) == 1
    assert not list(tmp_path.rglob("*.jit"))


def test_a_callback_compiles_plainly_once_numba_has_changed(monkeypatch, first_warning):
    class Changed(CFunc):
        def __init__(self, function, signature, *, locals, options):
            super().__init__(function, signature, locals, options)

    monkeypatch.setattr("numba.core.ccallback.CFunc", Changed)
    with first_warning:
        compiled = jit.callback(lambda x: 2 * x, numba.float64(numba.float64))
    assert compiled.ctypes(3.0) == 6


def test_the_installed_numba_can_do_without_reference_counts():
    assert numba_internals.NO_REFERENCE_COUNTS


def test_one_module_touches_the_internals_of_numba():
    root = Path(jit.__file__).parents[1]
    folders = ("common", "networks", "theory", "solvers", "validation")
    sources = (path for folder in folders for path in (root / folder).rglob("*.py"))
    touching = [path.name for path in sources if b"numba.core" in path.read_bytes()]
    assert touching == ["numba_internals.py"]
