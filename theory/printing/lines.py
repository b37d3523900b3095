"""Long equations broken into the lines of a LaTeX `align`."""

import re
from collections.abc import Sequence

#: About the characters that fit on a line of an article's text.
LINE = 57
#: A script is 0.7 times as wide as a letter, and the spaces about a sign add 1.2 letters.
_SCRIPT, _SIGN = 0.7, 1.2
_DEPTH = {r"\left": 1, r"\begin": 1, "{": 1, r"\right": -1, r"\end": -1, "}": -1}


def aligned(sides: Sequence[tuple[str, str]]) -> str:
    """Equations as rows for `align`, each broken at its signs where it is too long."""
    space = LINE - max(_width(left) for left, _ in sides)
    return " \\\\\n".join(f"{left} &= {_broken(right, space)}" for left, right in sides)


def _broken(right: str, space: float) -> str:
    lines = [""]
    for term in _split(right, " [+-] "):
        parts = _parts(term, space)
        for number, part in enumerate(parts):
            starts_long_term = number == 0 and len(parts) > 1
            full = starts_long_term or _width(lines[-1] + part) > space
            if full and lines[-1] not in ("", "1"):
                lines.append("" if re.match(" [+-] ", part) else r"\times")
            lines[-1] += part
    # Without the braces MathJax takes a line's first sign for that of a number.
    return " \\\\\n&\\quad {}".join(line.strip() for line in lines)


def _parts(term: str, space: float) -> list[str]:
    """A term in parts that fit: cut between its factors, and if need be inside a bracket."""
    if _width(term) <= space:
        return [term]
    first, *others = _split(
        term, r" (?=\\prod|\\sum|\\left\(|\\frac|(?:\\, )?\\mathrm\{[EB]\})|(?<=\\right[)\]]) "
    )
    others = [other for other in others if other != r" \,"]
    while others and r"\left" not in first and _stays_joined(first, others[0], space):
        first += others.pop(0)
    if others:
        return [part for factor in (first, *others) for part in _parts(factor, space)]
    bracket = re.fullmatch(
        r"(.*?)\\left(\(|\[|\\langle )(.*)\\right(\)|\]|\\rangle)(\^\{.*\})?", term
    )
    if not bracket or not all(map(_balanced, bracket.group(1, 3))):
        return [term]
    # A line cannot end between \left and \right.
    before, opening, inside, closing, power = bracket.groups("")
    spaces = (space - _width(before) - 1, space - 3)
    parts = [p for n, x in enumerate(_split(inside, " [+-] ")) for p in _parts(x, spaces[n > 0])]
    parts[0] = rf"{before}\Bigl{opening}{parts[0]}"
    parts[-1] += rf"\Bigr{closing}{power}"
    return parts


def _stays_joined(start: str, bracket: str, space: float) -> bool:
    """Factors stay before their bracket if both fit, or if the bracket must be cut anyway."""
    return _width(start + bracket) <= space or _width(bracket) > space - 3


def _depths(text: str, pattern: str = "$") -> list[tuple[re.Match[str], int]]:
    """Each brace, bracket and match of the pattern, with the depth after it."""
    found, depth = [], 0
    for each in re.finditer(rf"\\(?:left|right|begin|end)\b|\\[\\{{}} ]|[{{}}]|{pattern}", text):
        depth += _DEPTH.get(each[0], 0)
        found.append((each, depth))
    return found


def _balanced(text: str) -> bool:
    depths = [depth for _, depth in _depths(text)]
    return min(depths) == depths[-1] == 0


def _split(text: str, pattern: str) -> list[str]:
    """Cut before each match that no brace or bracket encloses."""
    outside = (found for found, depth in _depths(text, pattern) if depth == 0)
    cuts = [found.start() for found in outside if found[0].startswith(" ") and found.start()]
    return [text[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]


def _width(text: str) -> float:
    """A rough printed width in characters: scripts are small, and fractions are stacked."""
    text = re.sub(r"\\[{}]", "x", text)
    text = re.sub(
        r"\\begin\{cases\}(.*?)\\end\{cases\}",
        lambda cases: "xxx" + max(cases[1].split(r"\\"), key=len),
        text,
    )
    text = re.sub(r"(\\substack\{.*?) \\\\ .*?\}\}\} ", r"\1}} ", text)
    while r"\frac{" in text:
        start = text.rindex(r"\frac{") + len(r"\frac")
        ends = [start + found.end() for found, depth in _depths(text[start:]) if depth == 0]
        wider = max(text[start : ends[0]], text[ends[0] : ends[1]], key=_width)
        text = text[: start - len(r"\frac")] + wider + text[ends[1] :]
    text = re.sub(r"\\(?:mathrm|mathbf|text)\{([^{}]*)\}", r"\1", text)
    text = re.sub(r"\\(left|right|Bigl|Bigr|mathrm|substack|displaystyle)\b", "", text)
    text = re.sub(r"\\[A-Za-z]+", "x", re.sub(r"\\(sum|prod|to|m[ia][nx])", "xxx", text))
    text = text.replace(" ", "")
    small = "".join(re.findall(r"[_^]\{([^{}]*)\}", text))
    shown = re.sub(r"[_^{}]", "", text)
    return len(shown) - (1 - _SCRIPT) * len(small) + _SIGN * len(re.findall("[+-]", shown))
