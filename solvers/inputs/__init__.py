"""A declaration in numbers on a network. Nothing here is derived: the simulators use it too."""
