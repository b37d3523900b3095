"""Limits on size, far above real use, so that a wrong number is refused before memory is taken."""

from .errors import NetworkError

LIMITS = {
    "nodes": 10**8,
    "edges": 5 * 10**8,
    "neighbours of one node": 10**7,
    "rows of a degree table": 10**7,
    "bytes": 8 * 2**30,
}


def check_size(count: float, what: str) -> None:
    if count > LIMITS[what]:
        shown = f"{int(count):,}" if count < 10**30 else "More than 10^30"
        raise NetworkError(
            f"{shown} {what} are beyond the limit of {LIMITS[what]:,}. "
            "Check that number, or use a smaller network."
        )
