"""Derivations and formulas as text and as LaTeX."""
