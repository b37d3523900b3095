"""Reading and writing networks and degree tables."""
