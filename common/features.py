"""What a model or a network can ask of a method or an engine.

Each method and engine lists the features that it supports, and refuses every other by name.
"""

from enum import StrEnum


class Feature(StrEnum):
    DISCRETE = "discrete time"
    CONTINUOUS = "continuous time"
    FRACTION = "fraction rules"
    COUNTS = "rates that depend on counts of neighbours"
    SHARES = "rates that depend on shares of the population"
    SENDER = "rates that depend on the sender"
    TIME = "rates that depend on the time"
    BRANCHING = "transitions with several outcomes"
    COMPETING = "several transitions out of one state in a stage"
    BY_NODE = "values by node"
    CORE = "core indices"
    DEGREE_TABLE = "a degree table in place of a network"
    NAMED_LAYERS = "layers other than awareness and contact"
    WEIGHTS = "weighted layers"
    DIRECTIONS = "directed layers"
    GROUPS = "groups"
    ACTIVITY = "activity-driven layers"
    SNAPSHOTS = "layers made of snapshots"
