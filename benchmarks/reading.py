"""Load a large edge list with `networks.read` and with `networkx.read_edgelist`.

Usage: python benchmarks/reading.py [EDGES]. NetworkX needs several GB for the default 10^7.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import report, time_and_memory

#: The form of a row, and the type of its labels.
LISTS = {"numbers": ("{} {}\n", "int"), "names": ("user{} user{}\n", "str")}


def write_list(path: Path, row: str, ends: np.ndarray) -> None:
    with path.open("w") as file:
        file.write("# A random graph\n")
        for block in np.array_split(ends, 100):
            file.writelines(row.format(u, v) for u, v in block.tolist())


def main(edges: int) -> bool:
    nodes = edges // 10
    ends = np.random.default_rng(1).integers(nodes, size=(edges, 2))
    ends = ends[ends[:, 0] != ends[:, 1]]
    distinct = np.count_nonzero(np.diff(np.sort(ends.min(axis=1) * nodes + ends.max(axis=1)))) + 1
    met = []
    for name, (row, kind) in LISTS.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "edges.txt")
            write_list(path, row, ends)
            ours = time_and_memory(
                "from betac import networks",
                f"assert networks.read(contact={str(path)!r}).contact.nnz == 2 * {distinct}",
            )
            theirs = time_and_memory(
                "import networkx as nx",
                f"graph = nx.read_edgelist({str(path)!r}, nodetype={kind})\n"
                f"assert graph.number_of_edges() == {distinct}",
            )
        times = f"{ours['seconds']:.1f} s against {theirs['seconds']:.1f} s"
        peaks = f"{ours['peak'] / 1e9:.2f} GB against {theirs['peak'] / 1e9:.2f} GB"
        speed = theirs["seconds"] / ours["seconds"]
        met.append(report(f"{edges:,} edges, {name}: speed", speed, 5, times))
        met.append(report("  peak memory over 2 GB", ours["peak"] / 2e9, 1, peaks, at_most=True))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main(int(float(sys.argv[1])) if sys.argv[1:] else 10**7))
