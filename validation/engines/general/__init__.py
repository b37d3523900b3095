"""The engines that run any declaration on any kind of layer."""
