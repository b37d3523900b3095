"""The built-in models. Each is a declaration and nothing more.

Each function takes its parameters' values as keywords; what is not given stays a symbol.
"""

from .papers import (
    heterogeneous_lacs,
    heterogeneous_response,
    lacs,
    mass_media,
    self_awareness,
    sis,
    uau_sis,
)

__all__ = [
    "heterogeneous_lacs",
    "heterogeneous_response",
    "lacs",
    "mass_media",
    "self_awareness",
    "sis",
    "uau_sis",
]
