"""The errors on the sparse networks as once measured: the data of a regression test.

Each row of `records.json` has the standard error of the simulated threshold's logarithm (`noise`),
and each method's relative error. That is null where the simulation found no threshold but the
theory has one, and "none" where neither has. `recording.py` writes the file.
"""

import json
from pathlib import Path
from typing import Literal

#: The case's name, its family of networks and the number of nodes.
Key = tuple[str, str, int]
Error = float | Literal["none"] | None
Errors = dict[str, Error]
#: The noise and the errors.
Record = tuple[float, Errors]

FILE = Path(__file__).with_name("records.json")


def read(path: Path) -> dict[Key, Record]:
    return {
        (row["model"], row["network"], row["nodes"]): (row["noise"], row["errors"])
        for row in json.loads(path.read_text("utf-8"))
    }


RECORDS = read(FILE)
