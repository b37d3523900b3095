"""Thresholds found apart from betac, which the tests use too.

The simulated ones held the prevalence low on 5e4 to 1e5 nodes, and are good to about 1%.
"""

#: Directed bond percolation (Jensen 1999), and the contact process.
RING = {"discrete": 0.644700185, "continuous": 1.648924}
#: `lacs` on the ring at α = 0.6, δ = 0.8 and μ = 0.6, to ±0.002. It alone was simulated with
#: betac, by `lacs_limits.py`.
RING_LACS = 0.763
#: `self_awareness` on 6-regular layers: shared edges, λ, κ and σ; then the threshold by the MMCA,
#: by a prototype's pair closure, and by simulation.
REGULAR = [
    (6, 0, 0, 1, 0.0667, 0.0774, 0.0790),
    (6, 0.15, 0, 0, 0.0906, 0.0988, 0.0997),
    (6, 0.15, 0, 1, 0.0906, 0.1124, 0.1154),
    (6, 0.15, 0.2, 1, 0.0906, 0.1310, 0.1360),
    (6, 0.3, 0, 1, 0.1371, 0.1647, 0.1701),
    (0, 0.15, 0, 0, 0.0906, 0.1006, 0.1023),
    (0, 0.15, 0, 1, 0.0906, 0.1010, 0.1037),
    (0, 0.15, 0.2, 1, 0.0906, 0.1206, 0.1253),
    (0, 0.3, 0, 1, 0.1371, 0.1575, 0.1612),
]
#: `heterogeneous_response` on power-law layers: the coupling, α, and the simulated threshold.
POWER_LAW = [
    ("identical", 0, 0.00309),
    ("identical", 1, 0.0263),
    ("identical", 2, 0.0750),
    ("identical", 5, 0.1074),
    ("independent", 1, 0.0211),
    ("independent", 5, 0.0541),
]
