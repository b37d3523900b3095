"""The tolerances of the numerical core, each with its reason."""

# What counts as zero

#: Shares of one kind that all lie below this have died out. No network has so many nodes.
EXTINCT = 1e-12

# Fixed points

#: The relative error of a fixed point. A thousand roundings leave room for differences of results.
FIXED_POINT = 1e-13
#: The same for one that only serves as a guess or for a correction.
ESTIMATE = 1e-8
