"""The fast engine for discrete time."""
