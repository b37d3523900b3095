"""How a language writes an expression, and the names in it."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter

from ..errors import MethodError

#: The functions that NumPy and MATLAB call as SymPy does.
ELEMENTARY = "exp expm1 log sin cos tan tanh sinh cosh floor sign"


@dataclass(frozen=True)
class Spelling:
    """A language.

    Attributes
    ----------
    calls
        For a function, its code with {} for the arguments, and what stands between those.
    library
        The functions that a script may need, with an empty line between two.
    taken
        A parameter or a network's field of such a name gets an underscore. Users' programs hold
        these keys, so the list must not change.
    """

    calls: Mapping[str, tuple[str, str]]
    library: str
    taken: str
    dotted: bool = False

    @property
    def helpers(self) -> dict[str, str]:
        functions = re.split(r"\n\n(?=\w)", self.library.strip())
        return {re.findall(r"(\w+)\(", code)[0]: code for code in functions}

    @property
    def reserved(self) -> set[str]:
        """What no variable may be named."""
        words = re.findall(r"\w+", " ".join(code for code, _ in self.calls.values()))
        return {*self.taken.split(), *self.helpers, *words, "i", "j", "e"}

    def code(self, expression: sp.Basic) -> str:
        text = _Printer(self).doprint(expression)
        return re.sub(r"([*/^])", r".\1", text.replace("**", "^")) if self.dotted else text

    def needed_by(self, code: str) -> list[str]:
        """The helpers that it calls. Each stands in the library before those that it calls."""
        found: list[str] = []
        for name, helper in self.helpers.items():
            if re.search(rf"\b{name}\(", code + "".join(found)):
                found.append(helper)
        return found


class _Printer(StrPrinter):
    def __init__(self, spelling: Spelling):
        super().__init__()
        self.calls = dict.fromkeys(spelling.helpers) | dict(spelling.calls)

    def _print_Function(self, call: AppliedUndef) -> str:
        if call.name not in self.calls:
            raise MethodError(f"The function {call.name} has no counterpart in the export.")
        code, between = self.calls[call.name] or (call.name + "({})", ", ")
        return code.format(between.join(map(self._print, call.args)))

    def _as_ordered_terms(self, total: sp.Expr, order: None = None) -> list[sp.Expr]:
        return sorted(total.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())

    def _print_Float(self, number: sp.Float) -> str:
        return repr(float(number))


class Names(dict[Hashable, str]):
    """Identifiers, no two alike."""

    def __init__(self, reserved: Iterable[str]):
        self.reserved = set(reserved)

    def of(self, thing: Hashable, text: str) -> str:
        """The first time, it is made to look like the text."""
        if thing not in self:
            signs = map(_in_ascii, text.replace("→", "_to_").replace("\u0304", "_mean"))
            name = re.sub("[^A-Za-z0-9]+", "_", "".join(signs)).strip("_")
            name = name if name[:1].isalpha() else f"x{name}"
            while name in self.reserved:
                name += "_"
            self.reserved.add(self.setdefault(thing, name))
        return self[thing]


def _in_ascii(sign: str) -> str:
    """A Greek letter by its name, a small digit as a digit, and an accent not at all."""
    name = unicodedata.name(unicodedata.normalize("NFKC", sign)[0], "")
    if greek := re.match("GREEK (SMALL|CAPITAL) LETTER (.*)", name):
        return (greek[2].lower() if greek[1] == "SMALL" else greek[2].title()).replace("amda", "am")
    return unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode()
