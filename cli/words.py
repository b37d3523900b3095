"""The NAME=VALUE words of a command line. Text is parsed, and never evaluated."""

import os
import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..common.arguments import keywords, suggest
from .arguments import UsageError

#: Options of a function, as the words give them.
Keywords = dict[str, Any]

_ALIASES = {"lambda": "lam", "lamda": "lam", "Δt": "dt"}
_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}
#: The options of the solvers and simulators that are words. All others are numbers.
_TEXTS = ("method", "closure", "protocol", "parameter", "form", "of")
#: Options that take a list as one value.
_LISTS = ("search", "prevalence")
#: Keywords that flags or the command itself fill in.
_NOT_WORDS = ("model", "network", "rng", "workers", "progress", "nodes", "methods")
#: These tell apart a model's parameter and an option of the same name.
_MODEL, _OPTION = "model.", "option."


class Words:
    """Each part of a command takes the names that it knows, and `finish` refuses the rest.

    With `sweeping`, a number may be a range or a list, and then goes into `axes`. A name that the
    model has is the model's, and the option is then written option.NAME. With `following`, the
    command takes a range for one parameter, as between=.
    """

    def __init__(self, words: Iterable[str], sweeping: bool = False, following: bool = False):
        self.files: list[str] = []
        self.axes: dict[str, Sequence[float] | list[str]] = {}
        self._left: dict[str, tuple[str, str]] = {}
        self._known: list[str] = []
        self._sweeping, self._following = sweeping, following
        #: The model's names, and whether each was given without a prefix.
        self._of_model: dict[str, bool] = {}
        for word in words:
            name, equals, text = word.partition("=")
            if equals and not (os.path.isfile(word) or "/" in name):
                self.add(name, text)
            else:
                self.files.append(word)
        self._order = list(self._left)

    def add(self, name: str, text: str) -> None:
        if not name:
            raise UsageError("Write NAME=VALUE with no spaces around the sign.")
        if canonical(name) in self._left:
            raise UsageError(f"{name} is given twice. Give it once.")
        self._left[canonical(name)] = name, text

    def gave(self, name: str) -> bool:
        """Whether the model's parameter is among the words."""
        return not {canonical(name), canonical(_MODEL + name)}.isdisjoint(self._order)

    def take(self, name: str, listed: bool = True) -> str | None:
        """The text of an option."""
        self._known += [name] * listed
        text = self._pop(_OPTION + name)
        if text is None and self._of_model.get(canonical(name)):
            warnings.warn(
                f"{name} is both the model's parameter and an option, and was taken as the "
                f"parameter. Write {_MODEL}{name}= or {_OPTION}{name}= to say which.",
                stacklevel=2,
            )
        return self._pop(name) if text is None else text

    def take_for_model(self, name: str) -> str | None:
        """The text of a model's parameter or option. A bare name is left if that has its prefix."""
        self._known.append(name)
        if (text := self._pop(_MODEL + name)) is None:
            text = self._pop(name)
            self._of_model[canonical(name)] = text is not None
        return text

    def files_for_model(self, parameters: Iterable[str]) -> dict[str, str]:
        """The parameters that are given as NAME=FILE, and their paths. A number is no path."""
        found = {}
        for name in parameters:
            given = self._left.get(canonical(_MODEL + name)) or self._left.get(canonical(name))
            text = given[1] if given else ""
            if isinstance(literal(text), str) and os.path.isfile(os.path.expanduser(text)):
                found[name] = self.take_for_model(name) or text
        return found

    def values(self, parameters: Iterable[str]) -> Keywords:
        """Those of a model's parameters that have one value each."""
        found: Keywords = {}
        for name in parameters:
            if (text := self.take_for_model(name)) is None:
                continue
            if self._following and ":" in text:
                raise UsageError(
                    f"To follow {name} along a range, write parameter={name} "
                    f"between={':'.join(text.split(':')[:2])}."
                )
            found |= self._number(name, text)
        return found

    def options(self, parameters: Collection[str], *functions: Callable) -> Keywords:
        """The keywords of the functions, in which `parameters` may be spelt in any way."""
        found: Keywords = {}
        for name in dict.fromkeys(name for each in functions for name in keywords(each)):
            if name in _NOT_WORDS or (text := self.take(name)) is None:
                continue
            if name == "start":
                found[name] = _start(text)
            elif name == "between":
                found[name] = _between(text)
            elif name == "change":
                found[name] = _change(text, parameters)
            elif name in _LISTS:
                found[name] = (
                    _several(name, text) if re.search("[:,]", text) else number(name, text)
                )
            elif name == "parameter":
                found[name] = spelt_as_in(parameters, text)
            elif name in parameters and self._sweeping and re.search("[:,]", text):
                raise UsageError(f"An axis named {name} is the model's. Give the option one value.")
            elif name not in _TEXTS:
                found |= self._number(name, text)
            elif self._sweeping and "," in text:
                self.axes[name] = text.split(",")
            else:
                found[name] = text
        return found

    def finish(self) -> None:
        for name, _ in self._left.values():
            hint = suggest(canonical(name), self._known) if self._known else "Leave it out."
            raise UsageError(f"There is no parameter or option {name!r} here. {hint}")
        if self.files:
            raise UsageError(f"What is {self.files[0]!r}? Give a parameter as NAME=VALUE.")
        place = {name.rpartition(".")[2]: position for position, name in enumerate(self._order)}
        ordered = sorted(self.axes, key=lambda name: place.get(canonical(name), len(place)))
        self.axes = {name: self.axes[name] for name in ordered}

    def _pop(self, name: str) -> str | None:
        return self._left.pop(canonical(name), (name, None))[1]

    def _number(self, name: str, text: str) -> dict[str, float]:
        """Nothing, if it is an axis."""
        if self._sweeping and re.search("[:,]", text):
            self.axes[name] = _several(name, text)
            return {}
        return {name: number(name, text)}


def spelt_as_in(parameters: Iterable[str], text: str) -> str:
    return next((name for name in parameters if canonical(name) == canonical(text)), text)


def canonical(name: str) -> str:
    """One spelling for λ, lambda and lam, and for each other Greek letter and its name."""
    if name.startswith(_MODEL):
        return _MODEL + canonical(name.removeprefix(_MODEL))
    name = unicodedata.normalize("NFKC", name)
    described = unicodedata.name(name[0], "") if name else ""
    if described.startswith("GREEK SMALL LETTER"):
        name = described.split()[-1].lower() + name[1:]
    return _ALIASES.get(name, name).replace("-", "_")


def literal(text: str) -> float | str:
    """A truth value, a number, a ratio such as 1/3, or else the text itself."""
    above, slash, below = text.partition("/")
    for kind in (int, float):
        with suppress(ValueError, ArithmeticError):
            return kind(above) / kind(below) if slash else kind(text)
    return _TRUTHS.get(text.lower(), text)


def number(name: str, text: str) -> float:
    if isinstance(value := literal(text), str):
        hint = " Use a decimal point; lists and ranges are for betac sweep."
        raise UsageError(
            f"{name} must be a number, such as 0.15 or 1/3, not {text!r}."
            + hint * bool(re.search("[:,]", text))
            + " There is no file of that name either." * bool(re.search(r"\.[a-zA-Z]{2}", text))
        )
    return value


def _between(text: str) -> list[float]:
    if len(ends := re.split("[:,]", text)) != 2:
        raise UsageError("Write the range as between=LOW:HIGH, such as between=0:0.5.")
    return [number("between", end) for end in ends]


def _change(text: str, parameters: Collection[str]) -> dict[str, float]:
    pairs = [item.split(":") for item in text.split(",")]
    if any(len(pair) != 2 for pair in pairs):
        raise UsageError("Write what changes at the nodes as change=beta:0, or change=m:1,mu:1.")
    return {spelt_as_in(parameters, name): number(name, value) for name, value in pairs}


def _start(text: str) -> Path | dict[str, float | list[str]]:
    """A file that `--save` wrote, or items such as I:0.05 for a share and I:@ann for a node."""
    if Path(text).expanduser().is_file():
        return Path(text).expanduser()
    shares: dict[str, float] = {}
    nodes: dict[str, list[str]] = {}
    for item in text.split(","):
        state, colon, value = item.partition(":")
        if not colon or state in shares or (state in nodes and not value.startswith("@")):
            raise UsageError(
                f"start={text} is no file. Give each state one share, as in start=I:0.05,R:0.3, or "
                "its nodes, as in start=I:@ann,I:@bob."
            )
        if value.startswith("@"):
            nodes.setdefault(state, []).append(value[1:])
        elif isinstance(share := literal(value), str):
            raise UsageError(
                f"The share of {state} must be a number, such as 0.15 or 1/3, not {value!r}. "
                f"For a node, write {state}:@{value}."
            )
        else:
            shares[state] = share  # A whole 1 stays whole, so that the run warns of it.
    return {**shares, **nodes}


def _several(name: str, text: str) -> list[float]:
    from ..solvers.sweeps.grid import require_size

    if ":" not in text:
        return [number(name, part) for part in text.removesuffix(",").split(",")]
    parts = text.removesuffix(":log").split(":")
    first, last, count = [number(name, part) for part in parts] if len(parts) == 3 else (0, 0, 0)
    if not (np.isfinite(np.array([first, last, count], float)).all() and count == int(count) >= 2):
        raise UsageError(
            f"Write a range as {name}=FIRST:LAST:COUNT, with a whole COUNT of at least 2 values: "
            f"{name}=0:1:11. Add :log for equal ratios."
        )
    require_size([int(count)])
    if text.endswith(":log") and min(first, last) <= 0:
        raise UsageError(f"A logarithmic range of {name} needs both ends above 0.")
    values = (np.geomspace if text.endswith(":log") else np.linspace)(first, last, int(count))
    # So that 0.3 is not 0.30000000000000004, in a table or at the tie of a fraction rule.
    return [float(f"{value:.14g}") for value in values]
