"""Symbols spelled out where the output's encoding lacks them, as a Windows code page lacks β."""

import codecs
import re
import sys
import unicodedata

#: The `errors=` of a stream that spells out what it cannot encode.
SPELL_OUT = "betac.spell_out"

_SIGNS = {
    **{"⟨": "<", "⟩": ">", "⌊": "floor(", "⌋": ")", "⌈": "ceil(", "⌉": ")", "─": "-", "′": "'"},
    **{"→": "->", "←": "<-", "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "±": "+/-", "∖": "\\"},
    **{"·": "*", "×": "x", "∘": "o", "†": "+", "−": "-", "–": "-", "…": "...", "⋯": "..."},
    **{"∂": "d", "ℓ": "l", "√": "sqrt", "∫": "integral", "∞": "inf"},
    **{"∈": "in", "∋": "has", "∩": "cap", "∪": "cup"},
    **{"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0307": "dot", "\u20d7": "vec"},
}
_DIGITS = str.maketrans("₀₁₂₃₄₅₆₇₈₉⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789" * 2)


def spelled(text: str) -> str:
    """The text as standard output can write it: β₂ stays in UTF-8, and is beta_2 in cp1252."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    if text.isascii() or encoding.lower().startswith("utf"):
        return text
    # A code page may have some small digits and lack others, so all are spelled alike.
    text = re.sub("[₀-₉]+", r"_\g<0>", re.sub("[⁰¹²³⁴-⁹]+", r"^\g<0>", text)).translate(_DIGITS)
    return text.encode(encoding, SPELL_OUT).decode(encoding)


def _spelling(sign: str) -> str:
    if sign in _SIGNS:
        return _SIGNS[sign]
    plain = re.sub("(?<=.)[\u0300-\u036f]+", "", unicodedata.normalize("NFKD", sign))  # ő is o.
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(plain[0], "")):
        name = greek[2].lower().replace("lamda", "lambda")
        return name if greek[1] == "SMALL" else name.title()
    return plain if plain.isascii() and sign.isalpha() else ascii(sign)[1:-1]


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """The codecs' handler. A word stands apart from the letters beside it: Δt is Delta t."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text, place = error.object, error.start
    word = _spelling(text[place])
    if len(word) > 1 and word.isalpha():
        before, after = text[place - 1 : place], text[place + 1 : place + 2]
        # An accent joins its letter, and a spelled letter before this one has left a space.
        apart = before.isascii() and before.isalpha() and not unicodedata.combining(text[place])
        word = " " * apart + word + " " * after.isalpha()
    return word, place + 1


codecs.register_error(SPELL_OUT, _spell_out)
