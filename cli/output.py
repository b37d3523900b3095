"""Strict JSON, and pictures in files."""

import io
import json
import os
from collections.abc import Mapping
from math import isfinite
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from ..common.atomic import replacing
from ..theory import Model
from ..theory.declaration.values import by_node, describe
from .arguments import UsageError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def print_json(content: object) -> None:
    """JSON has no infinity and no NaN: both become null."""
    print(json.dumps(_plain(content), indent=2, allow_nan=False))


def _plain(content: object) -> object:
    if isinstance(content, np.ndarray | np.generic):
        content = content.tolist()
    if isinstance(content, Mapping):
        return {str(key): _plain(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [_plain(item) for item in content]
    if isinstance(content, Real) and not isinstance(content, Integral):
        return float(content) if isfinite(content) else None
    return content


def about(model: Model) -> dict[str, object]:
    values = {name: describe(v) if by_node(v) else v for name, v in sorted(model.values.items())}
    return {"model": model.name, "clock": model.clock, "parameters": values}


def require_writable(file: str | None) -> None:
    """Before long work, so that its result is not lost."""
    if file is None:
        return
    path = Path(file).expanduser()
    if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise UsageError(f"Cannot write {file}. Name a file in a folder that exists and is yours.")


def prepare_picture(file: str | None) -> None:
    if file is None:
        return
    import matplotlib
    from matplotlib.backend_bases import FigureCanvasBase

    require_writable(file)
    if Path(file).suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise UsageError(f"End the picture's name {file} in .png, .pdf or .svg.")
    matplotlib.use("agg")


def save_picture(ax: "Axes", file: str) -> None:
    import matplotlib.pyplot as plt

    figure = cast("Figure", ax.figure)
    path, contents = Path(file).expanduser(), io.BytesIO()
    figure.savefig(contents, format=path.suffix[1:], dpi=200)
    plt.close(figure)
    with replacing(path, UsageError) as draft:
        draft.write_bytes(contents.getbuffer())
