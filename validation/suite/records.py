"""The errors on the papers' networks, as once measured. The suite holds each to its record.

The key is the case, its network and the nodes. The value is the simulation's relative standard
error, and each method's error: None where the theory has a threshold and the simulation has none.
A change that is meant to move an error, or to draw other networks, records the new one here.
"""

RECORDS: dict[tuple[str, str, int], tuple[float, dict[str, float | None]]] = {
    ("sis", "Kan", 1000): (0.0037, {"hmf": -0.151, "mmca": -0.243, "pair": -0.12}),
    ("sis", "Kan", 2000): (0.0032, {"hmf": -0.079, "mmca": -0.225, "pair": -0.117}),
    ("sis, continuous", "Nie", 1000): (
        0.0045,
        {"hmf": -0.137, "effective-degree": -0.068, "mmca": -0.168, "pair": -0.072},
    ),
    ("uau_sis", "Kan", 1000): (0.0037, {"hmf": -0.268, "mmca": -0.303, "pair": -0.145}),
    ("uau_sis", "Kan", 2000): (0.0037, {"hmf": -0.2, "mmca": -0.264, "pair": -0.123}),
    ("uau_sis, continuous", "Nie", 1000): (
        0.0057,
        {"hmf": -0.15, "effective-degree": -0.155, "mmca": -0.173, "pair": -0.084},
    ),
    ("heterogeneous_response", "Nie", 1000): (
        0.0073,
        {"hmf": -0.282, "effective-degree": -0.282, "mmca": -0.283, "pair": -0.089},
    ),
    ("heterogeneous_response", "Nie, independent", 1000): (
        0.0075,
        {"hmf": -0.276, "effective-degree": -0.276, "mmca": -0.306, "pair": -0.124},
    ),
    ("self_awareness", "Kan", 1000): (0.0044, {"hmf": -0.328, "mmca": -0.36, "pair": -0.162}),
    ("self_awareness", "Kan", 2000): (0.0038, {"hmf": -0.247, "mmca": -0.308, "pair": -0.134}),
    ("mass_media", "Kan", 1000): (0.0034, {"hmf": -0.173, "mmca": -0.241, "pair": -0.121}),
    ("mass_media", "Kan", 2000): (0.004, {"hmf": -0.109, "mmca": -0.218, "pair": -0.112}),
    ("lacs, α = 0.2", "Guo", 1000): (
        0.0033,
        {"hmf": -0.193, "mmca": -0.24, "mmca (binomial)": -0.246},
    ),
    ("lacs, α = 0.2", "Guo", 10000): (
        0.0029,
        {"hmf": -0.093, "mmca": -0.221, "mmca (binomial)": -0.226},
    ),
    ("lacs, α = 0.6", "Guo", 1000): (
        0.0041,
        {"hmf": -0.173, "mmca": -0.23, "mmca (binomial)": -0.23},
    ),
    ("lacs, α = 0.6", "Guo", 10000): (
        0.0038,
        {"hmf": -0.059, "mmca": -0.198, "mmca (binomial)": -0.198},
    ),
    ("lacs, α = 0.2", "ring", 1000): (
        0.0,
        {
            "hmf": None,
            "mmca": None,
            "mmca (binomial)": None,
            "lattice": None,
            "lattice (exact root)": None,
        },
    ),
    ("lacs, α = 0.2", "ring", 10000): (
        0.0,
        {
            "hmf": None,
            "mmca": None,
            "mmca (binomial)": None,
            "lattice": None,
            "lattice (exact root)": None,
        },
    ),
    ("lacs, α = 0.6", "ring", 1000): (
        0.0036,
        {
            "hmf": -0.589,
            "mmca": -0.589,
            "mmca (binomial)": -0.589,
            "lattice": -0.589,
            "lattice (exact root)": -0.589,
        },
    ),
    ("lacs, α = 0.6", "ring", 10000): (
        0.0016,
        {
            "hmf": -0.579,
            "mmca": -0.579,
            "mmca (binomial)": -0.579,
            "lattice": -0.579,
            "lattice (exact root)": -0.579,
        },
    ),
    ("heterogeneous_lacs, positive", "Guo", 1000): (
        0.004,
        {"hmf": -0.215, "mmca": -0.32, "mmca (binomial)": -0.323},
    ),
    ("heterogeneous_lacs, positive", "Guo", 10000): (
        0.0036,
        {"hmf": -0.068, "mmca": -0.273, "mmca (binomial)": -0.278},
    ),
    ("heterogeneous_lacs, negative", "Guo", 1000): (
        0.0034,
        {"hmf": -0.174, "mmca": -0.23, "mmca (binomial)": -0.23},
    ),
    ("heterogeneous_lacs, negative", "Guo", 10000): (
        0.0041,
        {"hmf": -0.06, "mmca": -0.199, "mmca (binomial)": -0.199},
    ),
}
