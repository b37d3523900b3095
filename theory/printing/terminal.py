"""LaTeX as Unicode for a terminal, on one line or with its large fractions stacked."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from ...common.spelling import spelled
from ..algebra.names import GREEK, tokens

#: The columns of a terminal.
WIDTH = 100

_SIGNS = GREEK | {
    **{"varepsilon": "ε", "vartheta": "ϑ", "varphi": "φ", "varrho": "ϱ", "ell": "ℓ"},
    **{"sum": "Σ", "prod": "Π", "int": "∫", "partial": "∂", "infty": "∞", "prime": "′"},
    **{"langle": "⟨", "rangle": "⟩", "lfloor": "⌊", "rfloor": "⌋", "lceil": "⌈", "rceil": "⌉"},
    **{"to": "→", "rightarrow": "→", "leftarrow": "←", "mid": "|", "in": "∈", "ni": "∋"},
    **{"ne": "≠", "neq": "≠", "leq": "≤", "le": "≤", "geq": "≥", "ge": "≥", "approx": "≈"},
    **{"cdot": "·", "times": "×", "pm": "±", "ast": "*", "star": "*", "sim": "~", "circ": "∘"},
    **{"dots": "…", "ldots": "…", "cdots": "⋯", "setminus": "∖", "backslash": "\\", "cap": "∩"},
    **{"wedge": "and", "vee": "or", "neg": "not", "bmod": "mod", "cup": "∪", "dagger": "†"},
    **{
        name: name
        for name in ("min", "max", "log", "ln", "exp", "sin", "cos", "tan", "tanh", "lim")
    },
    **{sign: sign for sign in "_{}%&#$"},
    **dict.fromkeys((" ", ",", ":", ";", "quad"), " "),
    **dict.fromkeys(("!", "displaystyle", "limits"), ""),
}
_BRACKET_SIZES = {"left", "right", "big", "bigl", "bigr", "Big", "Bigl", "Bigr"}
_ACCENTS = {"bar": "\u0304", "overline": "\u0304", "hat": "\u0302", "tilde": "\u0303"}
_ACCENTS |= {"dot": "\u0307", "vec": "\u20d7"}
_WORDS = {"mathrm", "text", "operatorname", "mathit", "mathbf", "mathcal", "boldsymbol", "substack"}
_ARGUMENTS = dict.fromkeys((*_ACCENTS, *_WORDS, "sqrt", "begin", "end", "_", "^"), 1)
_ARGUMENTS |= {"frac": 2, "binom": 2}
_DIGITS = {
    "_": str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"),
    "^": str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"),
}
_OPENING, _CLOSING = "([⟨⌊⌈", ")]⟩⌋⌉"


@dataclass(frozen=True)
class _Call:
    """A command or a script with its arguments. A group in braces has no name."""

    name: str
    arguments: tuple[list["_Call | str"], ...]


_Nodes = list[_Call | str]


def well_formed(name: str) -> bool:
    """Whether a symbol's name is LaTeX that compiles, and that holds no HTML."""
    outside_text = re.sub(r"\\text\{[^\\{}%&#$_^]\}|\{[<>]\}|\\[%&#$]", "x", name)
    known = {*_SIGNS, *_ARGUMENTS} - {"begin", "end"}
    commands = [token[1:] for token in tokens(name) if token.startswith("\\")]
    if re.search(r"[^ -~]|[%&#$<>~]", outside_text) or not known.issuperset(commands):
        return False
    try:
        return not _doubled(_parsed(name))
    except ValueError:
        return False


def _doubled(nodes: _Nodes) -> bool:
    """Whether anything carries two subscripts or two superscripts."""
    calls = [node for node in nodes if isinstance(node, _Call)]
    marks = "".join(n.name if isinstance(n, _Call) and n.name in _DIGITS else "x" for n in nodes)
    return bool(re.search(r"_\^?_|\^_?\^", marks)) or any(
        _doubled(argument) for call in calls for argument in call.arguments
    )


def _parsed(source: str) -> _Nodes:
    stream = iter(tokens(re.sub(r"\\left\((\\begin.*?\\end\{cases\})\\right\)", r"\1", source)))

    def group(closed: bool) -> _Nodes:
        nodes: _Nodes = []
        for token in stream:
            if token == "}" and closed:
                return nodes
            nodes.append(node(token))
        if closed:
            raise ValueError(f"A brace is never closed in {source}")
        return nodes

    def node(token: str) -> _Call | str:
        name = token if token in _DIGITS else token[1:] if token[1:].isalpha() else None
        if token == "}":
            raise ValueError(f"A brace or an argument is missing in {source}")
        if token == "{":
            return _Call("", (group(closed=True),))
        if name in _ARGUMENTS:
            return _Call(name, tuple(argument() for _ in range(_ARGUMENTS[name])))
        return token

    def argument() -> _Nodes:
        token = next((token for token in stream if token != " "), "}")
        return group(closed=True) if token == "{" else [node(token)]

    return group(closed=False)


def one_line(source: str) -> str:
    """A formula on one line."""
    return _line(_parsed(source))


def _line(nodes: _Nodes) -> str:
    text = "".join(_texts(nodes))
    text = re.sub(r"(?<=[(\[⟨∂]) | (?=[)\]⟩;])", "", " ".join(text.split()))
    return re.sub(r"(^|[(\[⟨])- ", r"\1-", text).replace("Δ t", "Δt")


def _texts(nodes: _Nodes) -> Iterator[str]:
    nodes = _numbers_first(nodes)
    for number, node in enumerate(nodes):
        if isinstance(node, _Call):
            text = _called(node)
            factor_follows = node.name == "frac" and _factor_follows(nodes[number + 1 :])
            yield f"({text})" if factor_follows else text
        elif node in ("&", "\\\\"):
            yield " " if node == "&" else "; "
        elif node in (r"\sum", r"\prod") and spelled("ΣΠ") != "ΣΠ":
            yield node[1:]  # They are no Sigma and Pi.
        elif node.startswith("\\"):
            yield "" if node[1:] in _BRACKET_SIZES else _SIGNS.get(node[1:], node[1:])
        else:
            yield node


def _numbers_first(nodes: _Nodes) -> _Nodes:
    """n₂^I, since in n^I₂ the 2 would seem to belong to the I."""
    found = list(nodes)
    for number, (first, second) in enumerate(pairwise(nodes)):
        match first, second:
            case _Call("^"), _Call("_") as below if not _called(below).startswith("_"):
                found[number : number + 2] = second, first
    return found


def _factor_follows(nodes: _Nodes) -> bool:
    after = next((node for node in nodes if node != " "), "+")
    return after not in (
        "+",
        "-",
        "=",
        "<",
        ">",
        ",",
        "&",
        "\\\\",
        r"\right",
        r"\leq",
        r"\geq",
    ) and (not isinstance(after, _Call) or after.name != "end")


def _called(call: _Call) -> str:
    if call.name == "text":
        return "".join(_texts(call.arguments[0]))
    first, *others = map(_line, call.arguments)
    if call.name in _DIGITS:
        if first.isascii() and first.isdigit():
            return first.translate(_DIGITS[call.name])
        if first == "′":
            return first
        word = all(isinstance(node, _Call) and node.name in _WORDS for node in call.arguments[0])
        short = re.sub(r" ?([-+→|,=∈∋∖]) ?", r"\1", first)
        bare = first.startswith("(") and first.endswith(")") and "(" not in first[1:]
        plain = bare or (word and " " not in first) or not re.search(r"[-+→|=∈∋∖/^_, ]", short)
        return call.name + (short if plain else f"({short})")
    if call.name == "frac":
        return f"{_enclosed(first, ' [-+] ')}/{_enclosed(others[0], '[ /]')}"
    if call.name in _ACCENTS:
        return first + _ACCENTS[call.name] if first else "^"
    if call.name == "binom":
        return f"C({first}, {others[0]})"
    return {"sqrt": "√" + _enclosed(first, "[ /]"), "begin": "(", "end": ")"}.get(call.name, first)


def _outside_brackets(text: str, deepest: int = 0) -> str:
    """The text with a # for each character inside more brackets than `deepest`."""
    depth, kept = 0, []
    for sign in text:
        depth -= sign in _CLOSING
        kept.append(sign if depth <= deepest else "#")
        depth += sign in _OPENING
    return "".join(kept)


def _enclosed(text: str, loose: str) -> str:
    return f"({text})" if re.search(loose, _outside_brackets(text)) else text


def columns(text: str) -> int:
    """The width of the text once it is printed."""
    return sum(not unicodedata.combining(sign) for sign in spelled(text))


def displayed(left: str, right: str, indent: int = 4) -> list[str]:
    """The lines of an equation, broken between its terms where it is too wide."""
    start = " " * indent + one_line(left) + " = "
    hanging = " " * min(columns(start), WIDTH // 4)
    lines = [[("", start, "")]]
    for block in _blocks(_parsed(right), WIDTH - len(hanging)):
        used = sum(columns(middle) for _, middle, _ in lines[-1])
        if used + columns(block[1]) > WIDTH and used > len(hanging):
            lines.append([("", hanging[:-1] if block[1][0] == " " else hanging, "")])
        lines[-1].append(block)
    rows = ("".join(_centred(b[row], b[1]) for b in line) for line in lines for row in range(3))
    return [spelled(row.rstrip()) for row in rows if row.strip()]


def _centred(text: str, over: str) -> str:
    spare = columns(over) - columns(text)
    return " " * (spare // 2) + text + " " * (spare - spare // 2)


def _blocks(nodes: _Nodes, room: int) -> Iterator[tuple[str, str, str]]:
    """The parts between which a line may end: what stands above, on and below the line."""
    stacked, depth, kept = [], 0, []
    for node in nodes:
        depth += (node == r"\left") - (node == r"\right")
        if depth == 0 and isinstance(node, _Call) and node.name == "frac":
            top, bottom = map(_line, node.arguments)
            wide = max(columns(top), columns(bottom))
            if (top != _enclosed(top, " [-+] ") or " " in bottom) and wide <= room:
                stacked.append((top, "─" * wide, bottom))
                node = "\0"
        kept.append(node)
    for number, text in enumerate(_line(kept).split("\0")):
        if number:
            yield stacked[number - 1]
        yield from (("", part, "") for term in _terms(text) for part in _parts(term, room) if part)


def _terms(text: str, depth: int = 0) -> list[str]:
    """The text cut before each sign inside so many brackets, but not within a 1 - x."""
    signs = re.finditer(r"(?<!\(1) [-+] ", _outside_brackets(text, depth))
    cuts = [sign.start() for sign in signs]
    return [text[start:end] for start, end in pairwise([0, *cuts, len(text)])]


def _parts(term: str, room: int, depth: int = 1) -> list[str]:
    """A term in parts that fit: cut at the signs in its outermost brackets, or between factors."""
    if columns(term) <= room:
        return [term]
    if depth > sum(map(term.count, _OPENING)):
        return re.split(r"(?<![-+])(?= (?:[(ΠΣ]|sum|prod|B_|E\[))", term)
    return [part for each in _terms(term, depth) for part in _parts(each, room, depth + 1)]
