from betac import networks, theory, validation


def test_a_narrow_window_of_survival_is_reported():
    """At β = 0.22 the outbreak smoulders; at 0.4 it sets off a cascade of awareness and dies."""
    model = theory.models.lacs(alpha=0.6, mu=0.8, delta=0.3)
    network = networks.Multiplex.identical(networks.erdos_renyi(1000, 5, rng=2))
    run = {"infected": 0.1, "duration": 200, "rng": 1}
    weak, strong = (validation.simulate(model.bind(beta=b), network, **run) for b in (0.22, 0.4))
    assert weak.survival > 0.5 > strong.survival
    found = validation.simulated_threshold(model, network, protocol="survival", **run)
    assert found.status == "several peaks"
    assert min(found.peaks) < 0.3 < 0.4 < max(found.peaks)
