"""The errors on the papers' networks as once measured, against which the suite tests for change.

Each row of `records.json` has the standard error of the simulated threshold's logarithm (`noise`),
and each method's relative error: null where only the theory has a threshold.
"""

import json
from importlib.resources import files

#: The noise and the errors, by the case's name, its family of networks and the number of nodes.
RECORDS: dict[tuple[str, str, int], tuple[float, dict[str, float | None]]] = {
    (row["model"], row["network"], row["nodes"]): (row["noise"], row["errors"])
    for row in json.loads((files(__package__) / "records.json").read_text())
}
