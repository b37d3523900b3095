"""The pictures of the answers that follow a threshold show those answers."""

import numpy as np
import pytest

from betac import networks, plots, solvers
from betac.theory import models

REGULAR = networks.JointDegrees.regular(6)


def test_the_straight_line_lies_on_the_early_outbreak():
    model = models.uau_sis(beta=0.3, mu=0.4, lam=0.2, delta=0.6, gamma=0.2)
    outbreak, straight = plots.early_growth(solvers.reproduction(model, REGULAR)).lines
    assert np.allclose(outbreak.get_ydata()[:8], straight.get_ydata()[:8], rtol=0.01, atol=0)
    with pytest.raises(plots.PlotError, match="reproduction"):
        plots.early_growth(model)
