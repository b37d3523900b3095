"""The two layers that have short names: k1 and k2 are a node's degrees on them."""

LAYERS = ("awareness", "contact")
