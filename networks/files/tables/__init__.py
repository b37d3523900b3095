"""Delimited text, and the meaning of its columns."""
