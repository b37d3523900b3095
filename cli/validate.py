"""`betac validate`."""

from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from ..validation import validate
from .output import print_json, require_writable

_FAILED = 3


def run(given: Namespace) -> int:
    require_writable(given.output)
    models = [name.lower().replace("-", "_") for name in given.models] or None
    found = validate(given.quick, models=models, workers=given.workers, rng=given.seed)
    if given.output:
        found.write(Path(given.output).expanduser())
    if given.json:
        rows = [asdict(row) for row in found.rows]
        print_json({"quick": found.quick, "seed": given.seed, "passed": found.passed, "rows": rows})
    else:
        print(found)
    return 0 if found.passed else _FAILED
