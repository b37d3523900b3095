"""`betac check`."""

from argparse import Namespace
from contextlib import suppress
from dataclasses import asdict

from ..theory import MethodError, Model, derive
from ..theory.methods import registry
from ..theory.printing.typeset import plain
from ..validation.comparison.cross_checks import NODES, cross_check
from ..validation.comparison.result import CrossCheck
from ..validation.thresholds.search import simulated_threshold
from .model_source import chosen_model
from .network_source import chosen_network
from .output import about, prepare_picture, print_json, save_picture
from .state_file import with_saved_start
from .words import Words

_EXIT_CODES = {"agrees": 0, "differs": 3, "inconclusive": 4}


def run(given: Namespace) -> int:
    words = Words(given.words)
    model = chosen_model(given.model, words, given.seed)
    options = words.options(model.parameters, cross_check, simulated_threshold)
    network = chosen_network(given, words).drawn(NODES)(given.seed)
    options = with_saved_start(options, network)
    prepare_picture(given.plot)
    methods = None if given.method is None else [m for m in given.method.split(",") if m]
    found = cross_check(
        model, network, methods=methods, workers=given.workers, rng=given.seed, **options
    )
    formulas = _formulas(model, found, options.get("closure"))
    if given.json:
        inputs = {"network": network.fingerprint, "nodes": len(network), "seed": given.seed}
        print_json(about(model) | inputs | {"formulas": formulas} | _content(found))
    else:
        for method, lines in formulas.items():
            print(f"Derived by {method}:", *lines, sep="\n  ", end="\n\n")
        judged = methods is not None or "claims" in options or given.exit_code
        print(f"{found}" + f"\n\nVerdict: {found.verdict}" * judged)
    if given.plot:
        _draw(found, given.plot)
    return _EXIT_CODES[found.verdict] if given.exit_code else 0


def _formulas(model: Model, found: CrossCheck, closure: str | None) -> dict[str, list[str]]:
    """The last equations of the methods that end in a formula."""
    formulas, network = {}, found.simulated.network
    for each in registry.methods():
        method = each.name
        if each.formula and any(name.split()[0] == method for name in found.methods):
            with suppress(MethodError):
                steps = reversed(derive(model, method, closure=closure, network=network).steps)
                last = [e for s in steps if s.name in each.formula for e in s.equations]
                formulas[method] = [f"{plain(e.lhs)} = {plain(e.rhs)}" for e in last]
    return {method: lines for method, lines in formulas.items() if lines}


def _content(found: CrossCheck) -> dict[str, object]:
    names = ("value", "interval", "protocol", "status", "reason")
    return {
        "parameter": found.simulated.parameter,
        "simulated": {name: getattr(found.simulated, name) for name in names},
        "comparisons": [asdict(comparison) for comparison in found],
        "refused": found.refused,
        "prevalence": None if found.prevalence is None else vars(found.prevalence),
        "tolerance": found.tolerance,
        "warnings": found.finite.warnings if found.finite else (),
        "conclusion": found.conclusion,
        "verdict": found.verdict,
    }


def _draw(found: CrossCheck, file: str) -> None:
    import matplotlib.pyplot as plt

    from ..plots import prevalence, susceptibility

    ax = None
    if found.prevalence is not None:
        ax, beside = plt.subplots(1, 2, figsize=(11, 3.6), layout="constrained")[1]
        prevalence(found, beside)
    save_picture(susceptibility(found, ax), file)
