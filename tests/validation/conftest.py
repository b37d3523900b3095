import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.stats import chi2

from betac import networks
from betac.validation.engines.binding import Binding
from betac.validation.engines.choice import engine_for
from betac.validation.engines.randomness import new_streams


class FiveNodes:
    """A network small enough to list every configuration, and an engine's draws on it."""

    # Degrees and core indices vary on both layers, and each layer leaves one node alone.
    talks = nx.to_numpy_array(nx.Graph([(0, 1), (0, 2), (1, 2), (0, 3), (4, 4)]), range(5))
    meets = nx.to_numpy_array(nx.Graph([(1, 2), (1, 4), (2, 4), (4, 0), (3, 3)]), range(5))
    np.fill_diagonal(talks, 0)
    np.fill_diagonal(meets, 0)
    network = networks.Multiplex(talks, meets)

    @staticmethod
    def configurations(states):
        """[configuration, node]: the names of the states."""
        return np.array(list(itertools.product(states, repeat=5)))

    def sample(self, models, time, replicas, repeats):
        """Configurations, by their place in that list: [replica] first, [repeat, replica] last."""
        states = len(models[0].states)
        start = np.array([0, 0, 1, 2 % states, min(states - 1, 4 if states > 5 else 3)], np.uint8)
        group = [b for model in models for b in [Binding.of(model, self.network)] * replicas]
        rng = np.random.default_rng(1)
        streams, dealt = new_streams(rng), rng.permuted(np.tile(start, (len(group), 1)), axis=1)
        engine = engine_for(group).make(group, dealt, streams, 0)
        places = states ** np.arange(4, -1, -1)
        first, snapshot, last = engine.states() @ places, engine.snapshot(), []
        for _ in range(repeats):
            engine.restore(np.arange(len(group)), snapshot)
            engine.advance(1, time, lambda _: None)
            last.append(engine.states() @ places)
        return first, np.array(last)

    @staticmethod
    def p_value(drawn, chances):
        """Pearson's test, with the rare configurations pooled. An impossible one gives 0."""
        seen, expected = np.bincount(drawn.ravel(), minlength=len(chances)), chances * drawn.size
        if seen[chances == 0].any():
            return 0.0
        rare = expected < 20
        seen, expected = (np.append(x[~rare], x[rare].sum()) for x in (seen, expected))
        used = expected > 0
        return chi2.sf(np.sum((seen - expected)[used] ** 2 / expected[used]), used.sum() - 1)


@pytest.fixture(scope="session")
def five():
    return FiveNodes()


@pytest.fixture(scope="session")
def six_regular():
    def draw(n, rng=1):
        return networks.Multiplex.identical(networks.random_regular(n, 6, rng=rng))

    return draw
