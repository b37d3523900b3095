"""The fast engine for continuous time."""
