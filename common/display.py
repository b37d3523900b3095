"""Tables and results as text for a terminal, and as HTML for a notebook."""

from collections.abc import Sequence
from html import escape

from .spelling import spelled

Rows = Sequence[Sequence[str]]


def text_table(rows: Rows) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def html_table(title: str, rows: Rows, header: bool = False) -> str:
    """Every cell stays text, whatever markup a label holds."""
    lines = []
    for number, row in enumerate(rows):
        tag = "th" if header and number == 0 else "td"
        cells = "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in row)
        lines.append(f"<tr>{cells}</tr>")
    return f"<p>{escape(title)}</p><table>{''.join(lines)}</table>"


class Printable:
    """A result that prints as a title over a table. Declare its dataclass with `repr=False`."""

    _has_header = False

    def _title(self) -> str:
        raise NotImplementedError

    def _rows(self) -> Rows:
        raise NotImplementedError

    def __repr__(self) -> str:
        rows = [[spelled(cell) for cell in row] for row in self._rows()]
        lines = text_table(rows).splitlines()
        return "\n  ".join([spelled(self._title()), *lines])

    def _repr_html_(self) -> str:
        return html_table(self._title(), self._rows(), self._has_header)
