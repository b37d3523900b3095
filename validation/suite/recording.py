"""Complete the suite's records, after a case or a method was added.

    python -m betac.validation.suite.recording [MODEL ...]

A case without a record is simulated. In one that has a record, the simulated threshold follows from
the error and the value of the mean field, so that a new method needs no new simulation. What is on
record is never changed: to measure a case anew, delete its row from `records.json`.
"""

import json
import sys
from collections.abc import Iterable, Mapping
from math import inf, isfinite
from pathlib import Path

from ...common.atomic import replacing
from ...networks import Multiplex
from ...theory.declaration.model import Model
from ...theory.methods.builtin import BY_DEGREE
from ..comparison.cross_checks import cross_check
from ..comparison.verdicts import trusted
from ..thresholds.estimates import standard_error
from .cases import SPARSE
from .methods import analytic_values
from .records import FILE, Error, Key, Record, read
from .run import FULL, QUICK

#: The seed of the records. The tests use others, so that they compare independent simulations.
_SEED = 0


def record(names: Iterable[str] = (), path: Path = FILE) -> None:
    """Add what is missing for the built-in models of these names, or for all of them."""
    records, names = read(path), set(names)
    for case in SPARSE:
        if names and case.model.name not in names:
            continue
        sizes = {min(case.family.nodes, effort.most_nodes) for effort in (QUICK, FULL)}
        for nodes in sorted(sizes):
            key, network = (case.name, case.family.name, nodes), case.family.draw(nodes)
            noise, errors = records.get(key, (0.0, {}))
            without = {*errors, *FULL.slow_methods * case.slow_pairs} - {BY_DEGREE}
            values = analytic_values(case.model, network, without)
            if key in records:
                error = errors[BY_DEGREE]
                value = values[BY_DEGREE] / (1 + error) if isinstance(error, float) else inf
            else:
                precision = max(FULL.precision, case.finest)
                value, noise = _simulated(case.model, network, precision)
            added = {name: _error(values[name], value) for name in values if name not in errors}
            records[key] = noise, errors | added
            _write(records, path)
            print(*key, added, flush=True)


def _simulated(model: Model, network: Multiplex, precision: float) -> tuple[float, float]:
    """The threshold, and the standard error of its logarithm."""
    found = cross_check(model, network, methods=BY_DEGREE, precision=precision, rng=_SEED).simulated
    if found.value == inf:
        return inf, 0.0
    if not trusted(found):
        raise ValueError(f"This simulation is not fit for a record. Change the case.\n{found}")
    return found.value, round(standard_error(found.interval), 4)


def _error(analytic: float, simulated: float) -> Error:
    if isfinite(simulated):
        return round(analytic / simulated - 1, 3)
    return None if isfinite(analytic) else "none"


def _write(records: Mapping[Key, Record], path: Path) -> None:
    rows = (
        json.dumps(
            {"model": model, "network": network, "nodes": nodes, "noise": noise, "errors": errors},
            allow_nan=False,
        )
        for (model, network, nodes), (noise, errors) in records.items()
    )
    with replacing(path, ValueError) as draft:
        draft.write_text("[\n" + ",\n".join(rows) + "\n]\n", "utf-8")


if __name__ == "__main__":
    record(sys.argv[1:])
