"""The pair closure."""
