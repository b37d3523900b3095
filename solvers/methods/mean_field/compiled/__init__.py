"""The MMCA's fixed point in one compiled loop, for large networks and for phase diagrams."""
