"""The theory of finite networks: where the susceptibility peaks, and what goes with it."""
