"""Rates as generated numba code."""
