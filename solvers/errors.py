"""The error of a solver that has no answer to give."""


class ConvergenceError(RuntimeError):
    """A solver did not converge. Its last iterate is never returned in place of an answer."""
