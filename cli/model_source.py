"""The model that a command line names: a built-in one, or FILE.py:NAME."""

import runpy
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, redirect_stdout
from pathlib import Path

from ..common.arguments import keywords, suggest
from ..theory import Model, models
from .arguments import UsageError
from .file_options import values_reader
from .words import Words, literal


def chosen_model(name: str | None, words: Words, seed: int = 0) -> Model:
    """With its options and values from the words. `dt=` puts continuous time into steps."""
    if name is None or ("=" in name and ".py" not in name):
        raise UsageError(f"Name a model first: {', '.join(models.__all__)}, or FILE.py:NAME.")
    path, found = _from_file(name) if ".py" in name else (None, _built_in(name))
    if not isinstance(found, Model):
        texts = {option: words.take_for_model(option) for option in options_of(found)}
        options = {option: literal(text) for option, text in texts.items() if text is not None}
        _require_truths(found, options)
        with _running(path) if path else nullcontext():
            found = found(**options | ({"rng": seed} if "rng" in keywords(found) else {}))
    if not isinstance(found, Model):
        raise UsageError(f"{name} gave a {type(found).__name__}. It must return a Model.")
    files = words.files_for_model(found.parameters)
    values = words.values(found.parameters)
    values |= {x: values_reader(words, file, x, usual=x)() for x, file in files.items()}
    if found.clock == "continuous" and "dt" not in found.parameters:
        values |= words.values(["dt"])
        if "dt" in values or "dt" in words.axes:
            found = found.discretised()
    return found.bind(**values)


def options_of(maker: Callable) -> list[str]:
    return [name for name in keywords(maker) if name != "rng"]


def _require_truths(maker: Callable, options: Mapping[str, object]) -> None:
    """Any other text would count as true."""
    defaults = getattr(maker, "__kwdefaults__", None) or {}
    for name, value in options.items():
        if isinstance(defaults.get(name), bool) and value not in (True, False):
            raise UsageError(f"{name} must be true or false, not {value!r}.")


def _built_in(name: str) -> Callable:
    if (usual := name.lower().replace("-", "_")) not in models.__all__:
        raise UsageError(
            f"There is no model {name!r}. {suggest(usual, models.__all__)} "
            "Give your own as FILE.py:NAME."
        )
    return getattr(models, usual)


def _from_file(given: str) -> tuple[Path, Model | Callable[..., Model]]:
    file, _, name = (given, "", "") if given.endswith(".py") else given.rpartition(":")
    if not (path := Path(file or given).expanduser()).is_file():
        raise UsageError(f"There is no file {path}. Give your own model as FILE.py:NAME.")
    with _running(path):
        names = runpy.run_path(str(path), run_name=path.stem)
    declared = [key for key, value in names.items() if isinstance(value, Model)]
    if not name and len(declared) == 1:
        name = declared[0]
    if not (name in declared or callable(names.get(name))):
        hint = suggest(name, declared) if declared else "Assign a theory.Model to a name in it."
        problem = f"{path} has no model {name!r}." if name else f"Name a model, as {path}:NAME."
        raise UsageError(f"{problem} {hint}")
    return path, names[name]


@contextmanager
def _running(path: Path) -> Iterator[None]:
    """The user's code may import its neighbours, and what it prints stays out of our output."""
    sys.path.insert(0, folder := str(path.resolve().parent))
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(path)]
        raise UsageError(f"{path}{''.join(lines[-1:])}: {type(error).__name__}: {error}") from None
    finally:
        sys.path.remove(folder)
