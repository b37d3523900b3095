"""Diagrams show the whole declaration, and nothing in them overlaps."""

from itertools import combinations

import matplotlib.pyplot as plt
import pytest
import sympy as sp
import user_models

from betac import plots
from betac.theory import (
    Model,
    Transition,
    contact,
    k2,
    models,
    neighbours,
    sender,
    share,
    spontaneous,
    time,
)

MODELS = [getattr(models, name)() for name in models.__all__]
MODELS += [each for each in vars(user_models).values() if isinstance(each, Model)]
MODELS += [models.heterogeneous_response().discretised()]


def _each(chosen):
    return pytest.mark.parametrize("model", chosen, ids=lambda model: model.name)


def _assert_legible(ax):
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


@pytest.mark.slow
@_each(MODELS)
def test_a_state_diagram_has_an_arrow_for_each_transition(model):
    ax = plots.state_diagram(model)
    _assert_legible(ax)
    places = {text.get_position(): text.get_text() for text in ax.texts if text.get_bbox_patch()}
    arrows = {tuple(places[end] for end in arrow._posA_posB) for arrow in ax.patches}
    moves = model.structure.transitions
    assert arrows == {(x.source, end) for x in moves for end in x.targets if end != x.source}


@pytest.mark.slow
@_each([model for model in MODELS if model.clock == "discrete"])
def test_trees_are_legible(model):
    _assert_legible(plots.probability_trees(model))


def test_the_trees_of_uau_sis_are_those_of_the_papers():
    texts = [text.get_text() for text in plots.probability_trees(models.uau_sis()).texts]
    assert texts[:15] == [
        *("US", "$q^{U}_{i}$", "AI", "$1$", "UI", "$1 - q^{U}_{i}$", "US", "$r_{i}$"),
        *("AS", "$q^{A}_{i}$", "AI", "$1 - q^{A}_{i}$", "AS", "$1 - r_{i}$", "US"),
    ]


def test_a_diagram_shrinks_into_a_given_axes():
    ax = plt.subplots(figsize=(4, 2.5))[1]
    assert plots.state_diagram(models.self_awareness(), ax) is ax
    _assert_legible(ax)


def test_names_stay_text():
    well, ill, odd = r"$\well{$", "ill_100%", sp.Symbol(r"\nonsense{")
    moves = [
        Transition(well, ill, contact(sp.Symbol("beta"), layer="contact", by=ill)),
        Transition(ill, well, spontaneous(odd)),
    ]
    model = Model(states=(well, ill), infected=ill, stages=[moves])
    for draw in (plots.state_diagram, plots.probability_trees):
        assert {r"\$\well{\$", ill} <= {text.get_text() for text in draw(model).texts}


def _with_observables():
    count, chance = neighbours(layer="work", by="I<5"), sp.Symbol("q")
    rate = sp.Piecewise((sp.Symbol("beta") / (1 + count), time > 10), (1 / sender(k2), True))
    stage = [
        Transition("S", "I<5", contact(rate, layer="contact", by="I<5")),
        Transition("S", "R", spontaneous(sp.Min(1, 2 * share(by="I<5")))),
        Transition("I<5", {"R": chance, "S": 1 - chance}, spontaneous(sp.Symbol("mu"))),
    ]
    return Model(states=("S", "I<5", "R"), infected="I<5", stages=[stage])


def test_a_diagram_explains_the_observables_in_its_rates():
    ax = plots.state_diagram(_with_observables())
    _assert_legible(ax)
    words = " ".join(text.get_text() for text in ax.texts)
    for meaning in ("work neighbours in I<5", "share of all nodes", "the time", "who acts"):
        assert meaning in words


def test_a_tree_shows_branching_and_competition_in_letters_that_step_aside():
    ax = plots.probability_trees(_with_observables())
    _assert_legible(ax)
    texts = {text.get_text() for text in ax.texts}
    assert {r"$1 - \mu$", r"$\mu q$", r"$\mu \left(1 - q\right)$"} <= texts
    assert sum(text.startswith(r"$\frac{1}{2} \left(1") and "Q^" in text for text in texts) == 2
