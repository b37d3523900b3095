"""Errors about models, their parameters and the methods applied to them."""


class ModelError(ValueError):
    """A declaration, a parameter's value or an option is faulty."""


class MethodError(ModelError):
    """A method cannot express this model, or cannot run on this kind of network."""
