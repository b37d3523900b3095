"""The engines that run a declaration exactly."""
