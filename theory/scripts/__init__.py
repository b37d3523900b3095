"""The printed mean-field equations as programs that run without betac."""
