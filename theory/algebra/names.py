"""LaTeX names: a user's text made safe, and the parts of a symbol's name."""

import re
import unicodedata

from ...common.layers import LAYERS

_LOWER = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_UPPER = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
#: The letter that each of LaTeX's Greek commands prints.
GREEK = dict(zip(f"{_LOWER} {_UPPER}".split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", strict=True))
COMMANDS = {letter: "\\" + name for name, letter in GREEK.items()} | {"\N{MICRO SIGN}": r"\mu"}

#: Ends the name of a user's parameter while a derivation is made. It is never printed.
MARK = "\N{INVISIBLE SEPARATOR}"

#: Forms that LaTeX, MathJax and Matplotlib all print alike in a formula.
_IN_FORMULAS = {sign: "\\" + sign for sign in "_{}%&#$ "} | {
    "\\": r"\backslash{}",
    "^": r"\hat{\ }",
    "~": r"{\sim}",
    **{sign: f"{{{sign}}}" for sign in "<>+=*|/,.:;!?()[]"},
}
_IN_TEXT = {sign: "\\" + sign for sign in "%&#$_"} | {
    sign: rf"\text{name}{{}}"
    for sign, name in zip(
        "\\^~{}<>|",
        (
            "backslash",
            "asciicircum",
            "asciitilde",
            "braceleft",
            "braceright",
            "less",
            "greater",
            "bar",
        ),
        strict=True,
    )
}
#: The combining marks that TeX's default fonts can draw, with their commands.
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_IN_DEFAULT_FONTS = "ßøØæÆœŒłŁ–—"


def label(name: str) -> str:
    """A user's name for a state or a layer, safe to stand in a formula."""
    return name if re.fullmatch("[A-Z0-9]+|[A-Za-z][0-9]*", name) else upright(name)


def layer_mark(layer: str) -> str:
    """The subscript of a layer: 1 for awareness, 2 for contact, and else its name."""
    return str(LAYERS.index(layer) + 1) if layer in LAYERS else upright(layer)


def layer_words(layer: str) -> str:
    """A layer as a step's text names it."""
    return f"the {layer} layer" if layer in LAYERS else f"the layer ${upright(layer)}$"


def upright(name: str) -> str:
    """Any text as one upright word of a formula."""

    def shown(sign: str) -> str:
        if sign in COMMANDS:
            return f"{{{COMMANDS[sign]}}}"
        if sign.isascii() and sign.isalnum():
            return sign
        return _IN_FORMULAS.get(sign, rf"\text{{{sign}}}")

    return rf"\mathrm{{{''.join(map(shown, _one_line(name)))}}}"


def escape(text: str) -> str:
    """Text that LaTeX prints as it is, outside a formula."""
    return "".join(_IN_TEXT.get(sign, sign) for sign in _one_line(text))


def _one_line(text: str) -> str:
    return "".join(sign if sign.isprintable() else "?" for sign in " ".join(text.split()))


def for_pdftex(source: str) -> str:
    """LaTeX without the characters that pdfTeX rejects. One that it lacks shows its code point."""

    def shown(found: re.Match[str]) -> str:
        sign = found[0]
        letter, *marks = list(unicodedata.normalize("NFD", sign))
        if sign in COMMANDS:
            return rf"\ensuremath{{{COMMANDS[sign]}}}"
        if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
            return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
        return sign if sign in _IN_DEFAULT_FONTS else f"[U+{ord(sign):04X}]"

    return re.sub(r"[^\x00-\x7f]", shown, source)


def tokens(source: str) -> list[str]:
    """LaTeX as commands and single characters."""
    return re.findall(r"\\[A-Za-z]+|\\.|.", source, flags=re.DOTALL)


def scripts(name: str) -> tuple[str, str, str]:
    r"""The base, subscript and superscript of a name: \theta, 1 and A of \theta_{1}^{A}."""
    parts, current, depth = {"": "", "_": "", "^": ""}, "", 0
    for token in tokens(name):
        depth += (token == "{") - (token == "}")
        if depth == 0 and token in ("_", "^"):
            current = token
        else:
            parts[current] += token
    below, above = (re.sub(r"^\{(.*)\}$", r"\1", parts[mark]) for mark in "_^")
    return parts[""], below, above


def scripted(base: str, below: str = "", above: str = "") -> str:
    """The name with these parts."""
    if above == r"\prime" and below:
        return f"{base}_{{{below}}}^{{{above}}}"
    return base + f"^{{{above}}}" * bool(above) + f"_{{{below}}}" * bool(below)
