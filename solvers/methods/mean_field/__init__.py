"""The two mean fields: by degree class, and node by node."""
