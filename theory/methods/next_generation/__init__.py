"""The linearisation at the disease-free state, and the threshold in next-generation form.

A small infection ε obeys V ε = U ε at rest: V holds the moves of infected nodes, and U the new
infections. The disease invades when the largest eigenvalue of V⁻¹U exceeds 1.
"""

from .threshold import regular_threshold, threshold_steps

__all__ = ["regular_threshold", "threshold_steps"]
