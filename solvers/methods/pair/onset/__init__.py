"""The pair closure next to its disease-free state: the growth of a small infection."""
