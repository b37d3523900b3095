"""What the papers' notebooks share: figures of several panels, and the table of claims."""

from collections import defaultdict
from contextlib import contextmanager
from string import ascii_lowercase

import matplotlib.pyplot as plt


@contextmanager
def panels(title, names, columns=2, share=True):
    """One Axes for each of `names`. The figure is shown on leaving, with a single legend.

    With `share` the panels have the same limits and one colour bar; "row" shares within rows.
    """
    rows = len(names) // columns
    size = (min(3.6 * columns + 1.4, 11.5), (3.0 if columns < 4 else 2.4) * rows + 0.4)
    figure, grid = plt.subplots(
        rows, columns, figsize=size, sharex=share, sharey=share, layout="constrained"
    )
    axes = list(grid.flat)
    yield axes
    entries = defaultdict(list)
    for ax, letter, name in zip(axes, ascii_lowercase, names, strict=False):
        ax.set_title(f"({letter}) {name}", fontsize="medium", loc="left")
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            entries[label].append(handle)
        if ax.get_legend():
            ax.get_legend().remove()
        if share is True:
            ax.label_outer()
        elif share and not ax.get_subplotspec().is_first_col():
            ax.set_ylabel("")
    bars = [each.colorbar for ax in axes for each in ax.collections if each.colorbar]
    if share is True and bars:
        label = bars[0].ax.get_ylabel()
        for bar in bars:
            bar.remove()
        figure.colorbar(bars[0].mappable, ax=axes, label=label, shrink=0.7)
    if entries:
        handles = [tuple(each) for each in entries.values()]
        figure.legend(handles, entries, loc="outside right center", frameon=False, fontsize="small")
    figure.suptitle(title)
    plt.show()


class Claims:
    """A table of claims, whose verdicts follow from the findings."""

    def __init__(self, size):
        self.size, self.rows = size, []

    def add(self, claim, test, found, theory=(False, "")):
        """`found` and `theory` each pair whether the test is met with the figure measured.

        `found` comes from simulation or data, and `theory` from the paper's approximation.
        """
        if found[0]:
            verdict = "reproduced"
        else:
            verdict = "reproduced only in the approximation" if theory[0] else "not reproduced"
        self.rows.append((claim, test, theory[1], found[1], f"**{verdict}**"))

    def _repr_markdown_(self):
        header = [("Claim", "Test", "Approximation", "Measured", "Verdict"), (":--",) * 5]
        lines = ("| " + " | ".join(row) + " |" for row in header + self.rows)
        return "\n".join([f"Computed at the **{self.size}** size.", "", *lines])

    def __repr__(self):
        return "\n".join(f"{verdict.strip('*')}: {claim}" for claim, *_, verdict in self.rows)
