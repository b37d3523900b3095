"""Every kind of model, with values for all its parameters."""

import user_models

from betac.theory import models

VALUES = {"beta": 0.3, "mu": 0.4, "lam": 0.35, "delta": 0.3, "gamma": 0.25, "alpha": 0.4}
VALUES |= {"kappa": 0.2, "sigma": 0.6, "m": 0.1, "eta": 0.5, "xi": 0.2, "nu": 0.4, "dt": 0.5}


def _bound(*declared):
    return [model.bind(**{name: VALUES[name] for name in model.parameters}) for model in declared]


CONTACT_DRIVEN = _bound(
    models.sis(),
    models.sis(clock="continuous"),
    models.uau_sis(),
    models.uau_sis(clock="continuous"),
    models.heterogeneous_response(),
    models.heterogeneous_response().discretised(),
    models.self_awareness(),
    models.mass_media(),
)
FRACTION_DRIVEN = _bound(models.lacs(), models.heterogeneous_lacs())
DECLARED_BY_USERS = _bound(
    user_models.uau_seis, user_models.uau_sirs, user_models.uau_sir, user_models.careful_patients
)
EVERY = CONTACT_DRIVEN + FRACTION_DRIVEN + DECLARED_BY_USERS


def name(model):
    return f"{model.name}-{model.clock}"
