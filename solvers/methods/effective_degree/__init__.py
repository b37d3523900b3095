"""The effective-degree method."""
