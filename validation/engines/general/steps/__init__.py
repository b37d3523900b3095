"""The general engine for discrete time."""
