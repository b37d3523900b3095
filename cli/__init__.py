"""The `betac` command. Each subcommand imports only what it needs, so that it starts quickly."""

from .entry import main

__all__ = ["main"]
