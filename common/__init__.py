"""What several folders need. Nothing here knows a model or a network."""
