"""A second start of `betac threshold` on a degree table, against importing SymPy and SciPy."""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import report

IMPORTS = "import sympy, scipy.optimize, scipy.sparse.linalg"
COMMAND = "import sys; from betac.cli import main; sys.exit(main())"
WORDS = "threshold heterogeneous_response lam=0.05 delta=0.02 mu=0.03 alpha=2 --degrees"


def seconds(*arguments: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, "-c", *arguments], check=True, capture_output=True)
    return time.perf_counter() - began


def main() -> bool:
    with TemporaryDirectory() as folder:
        table = Path(folder, "degrees.csv")
        table.write_text(
            "k1,k2,weight\n" + "".join(f"{k},{k},{10**5 / k**2.5:.0f}\n" for k in range(4, 32))
        )
        # In turns, so that both meet the same load. The first start is left out.
        turns = [(seconds(IMPORTS), seconds(COMMAND, *WORDS.split(), str(table))) for _ in range(6)]
    imports, ours = map(min, zip(*turns[1:], strict=True))
    detail = f"{ours:.2f} s against {imports:.2f} s"
    return report("start of betac threshold", ours / imports, 2, detail, at_most=True)


if __name__ == "__main__":
    sys.exit(not main())
