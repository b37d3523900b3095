"""Diagrams show the whole declaration, and nothing in them overlaps."""

from itertools import combinations

import matplotlib.pyplot as plt
import pytest
import sympy as sp
import user_models

from betac import plots
from betac.theory import Model, Transition, contact, models, spontaneous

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


@_each(MODELS)
def test_a_state_diagram_has_an_arrow_for_each_transition(model):
    ax = plots.state_diagram(model)
    _assert_legible(ax)
    places = {text.get_position(): text.get_text() for text in ax.texts if text.get_bbox_patch()}
    arrows = {tuple(places[end] for end in arrow._posA_posB) for arrow in ax.patches}
    assert arrows == {(move.source, move.target) for move in model.structure.transitions}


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
