"""The closure on n nodes in a row of a ring."""
