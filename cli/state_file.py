"""The file in which `--save` keeps the end of a run, and from which `start=FILE` goes on."""

from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from ..common.atomic import replacing
from ..networks import Multiplex
from ..solvers.inputs.rates import Network
from ..solvers.inputs.start import Ending
from .arguments import UsageError

FORMAT, VERSION = "betac state", 1


@dataclass(frozen=True)
class _Saved:
    saved: Ending

    def ending(self) -> Ending:
        return self.saved


def save_state(ending: Ending, file: str) -> None:
    """Write a NumPy archive with the fields of the `Ending`."""
    arrays = {"chances": ending.chances, "configurations": ending.configurations}
    if ending.point is not None:
        arrays |= {"method": np.array(ending.point[0]), "point": ending.point[1]}
    about = {"format": FORMAT, "version": VERSION, "states": ending.states, "time": ending.time}
    about |= {"sites": _sites(ending.network), "network": ending.network.fingerprint}
    kept = {name: np.asarray(x) for name, x in (about | arrays).items() if x is not None}
    with replacing(Path(file).expanduser(), UsageError) as draft, draft.open("wb") as opened:
        np.savez_compressed(opened, **kept)  # type: ignore[arg-type]


def with_saved_start(options: dict, network: Network) -> dict:
    """The options, with a `start` that names a file read from it."""
    if not isinstance(path := options.get("start"), Path):
        return options
    try:
        with np.load(path) as opened:
            saved = dict(opened)
        kind, version, sites = saved["format"], saved["version"], saved["sites"]
    except (OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile):
        raise UsageError(f"{path} is damaged, or is not a state that --save wrote.") from None
    if kind != FORMAT or version != VERSION:
        raise UsageError(f"{path} is a {kind} of version {version}. Install a later betac.")
    if sites != _sites(network):
        raise UsageError(f"{path} is of other nodes. Give the network on which it was saved.")
    same = "point" in saved and saved["network"] == network.fingerprint
    ending = Ending(
        tuple(saved["states"].tolist()),
        network,
        float(saved["time"]),
        saved.get("chances"),
        saved.get("configurations"),
        (str(saved["method"]), saved["point"]) if same else None,
    )
    return options | {"start": _Saved(ending)}


def _sites(network: Network) -> str:
    if isinstance(network, Multiplex):
        return sha256(repr(network.nodes).encode()).hexdigest()
    return network.fingerprint
