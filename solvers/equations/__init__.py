"""A `Program` in NumPy: its values, and its derivatives forwards and backwards."""
