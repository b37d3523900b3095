"""The general engine for continuous time."""
