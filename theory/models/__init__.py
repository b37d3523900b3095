"""The built-in models. Each is a declaration and nothing more.

Each function takes its parameters' values as keywords; what is not given stays a symbol.
"""

from .gallery import (
    awareness_levels,
    quarantine,
    risk_perception,
    sais,
    seir,
    sir,
    sirs,
    two_diseases,
    two_informations,
    uau_seis,
    uau_sir,
    vaccination,
)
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
    "awareness_levels",
    "heterogeneous_lacs",
    "heterogeneous_response",
    "lacs",
    "mass_media",
    "quarantine",
    "risk_perception",
    "sais",
    "seir",
    "self_awareness",
    "sir",
    "sirs",
    "sis",
    "two_diseases",
    "two_informations",
    "uau_seis",
    "uau_sir",
    "uau_sis",
    "vaccination",
]
