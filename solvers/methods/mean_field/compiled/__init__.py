"""The MMCA's equations as generated kernels, for large networks, long runs and phase diagrams."""
