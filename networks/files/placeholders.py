"""Labels that stand for nobody, or that may be misspelt."""

from bisect import bisect
from collections.abc import Callable, Hashable, Iterable, Sequence

import numpy as np

from ..errors import NetworkError
from ..layers.raw import Labels
from .cells import MISSING, is_in_thousands, label, loosely
from .messages import warn
from .options import Missing

#: Codes for "nobody" are few, such as -1 and -2. More negative ids than this are just ids.
_MOST_CODES = 3
_NO_NAMES = ("#N/A", "N/A", "n/a", "<NA>", "NaN", "NULL")


def lacking_nodes(
    labels: Labels,
    columns: Sequence[np.ndarray],
    missing: Missing | None,
    those: Callable[[np.ndarray], str],
    verb: str = "drops",
) -> np.ndarray:
    """Which rows have a placeholder in one of the `columns`, which hold positions in `labels`.

    Unless the user lists the placeholders, warnings name them, and the labels that may be more.
    """

    def having(nodes: list[int]) -> np.ndarray:
        return np.any([np.isin(column, nodes) for column in columns], axis=0)

    lost = having(found := placeholders(labels, missing))
    if missing is not None:
        return lost
    if found:
        if len(lost) and lost.all():
            raise NetworkError(f"Every row lacks a node: {those(lost)}. Check columns=.")
        warn_of_placeholders((labels[i] for i in found), f"{verb} {those(lost)}")
    if odd := strays(labels):
        where = those(having(odd))
        _warn_of_nodes([labels[i] for i in odd], f"in {where}, but all other nodes are numbers")
    if suspects := _suspects(labels, columns):
        _warn_of_nodes(suspects, "but may stand for nobody")
    return lost


def placeholders(labels: Labels, missing: Missing | None, of_layers: bool = False) -> list[int]:
    """The positions of the labels that stand for nobody. The labels are `in_order`.

    Unless the user lists them, they are words such as NA where nearly all labels are whole
    numbers, and a few negative numbers among others that are not. No layer is ever named NA.
    """
    if missing is not None:
        listed = missing.split(",") if isinstance(missing, str) else missing
        listed = listed if isinstance(listed, Iterable) else [listed]
        spelt = [each.strip() if isinstance(each, str) else each for each in listed]
        wanted = {"", *(each if each in labels else label(each) for each in spelt)}
        return [i for i, each in enumerate(labels) if each in wanted]
    numbers = _count_numbers(labels)
    if len(labels) - numbers > len(MISSING) + _MOST_CODES and not of_layers:
        return []
    words = [i for i in range(numbers, len(labels)) if str(labels[i]).lower() in MISSING]
    if numbers <= _MOST_CODES * (len(labels) - numbers - len(words)):
        return words * of_layers
    negative = bisect(labels, -1, hi=numbers)  # type: ignore[type-var]
    return [*range(negative if negative <= _MOST_CODES and 2 * negative < numbers else 0), *words]


def strays(labels: Labels) -> list[int]:
    """The positions of a word or two among numbers: a footer, a row of units, a spoilt cell."""
    numbers = _count_numbers(labels)
    if len(labels) - numbers > len(MISSING) + _MOST_CODES:
        return []
    words = [i for i in range(numbers, len(labels)) if str(labels[i]).lower() not in MISSING]
    return words if len(words) <= _MOST_CODES and numbers > _MOST_CODES * len(words) else []


def _suspects(labels: Labels, columns: Sequence[np.ndarray]) -> list[Hashable]:
    """Among names, NA may be Namibia, unless it only ever ends rows. #N/A and -1 name nobody."""
    numbers = _count_numbers(labels)
    if 2 * numbers >= len(labels) or placeholders(labels, None):
        return []
    words = labels[numbers:]
    found: list[Hashable] = [each for each in _NO_NAMES if each in words]
    if "NA" in words:
        *others, last = (np.count_nonzero(column == labels.index("NA")) for column in columns)
        found += ["NA"] * bool(last > 1 and not any(others))
    negative = numbers == 1 and labels[0] < 0  # type: ignore[operator]
    return [labels[0]] * negative + found


def _count_numbers(labels: Labels) -> int:
    return bisect(labels, False, key=lambda each: type(each) is not int)


def _warn_of_nodes(found: Iterable[Hashable], doubt: str) -> None:
    names = [str(each)[:30] for each in found]
    warn(
        f"{' and '.join(map(repr, names))} became a node, {doubt}. Say so with "
        f'missing="", or drop it with missing="{",".join(names)}".'
    )


def warn_of_look_alikes(labels: Labels, what: str = "nodes") -> None:
    names = [] if isinstance(labels, range) else [x for x in labels if isinstance(x, str)]
    if names and all(map(is_in_thousands, names)):
        warn(f"{names[0]!r} was read as a name. If it is a number, write it with digits alone.")
    # One pass over all the text shows whether any label has another spelling at all.
    if loosely(text := "\n".join(names)) == text and ".\n" not in f"{text}\n":
        return
    first: dict[Hashable, str] = {}
    for name in names:
        if (twin := first.setdefault(loosely(name), name)) != name:
            warn(
                f"{twin!r} and {name!r} were read as two {what}. If they are one, spell it one way."
            )
            return


def warn_of_placeholders(found: Iterable[Hashable], loss: str) -> None:
    names = [str(each) for each in found]
    warn(
        f"{' and '.join(map(repr, names))} {'were' if names[1:] else 'was'} taken for a missing "
        f"value, which {loss}. Say so "
        f'with missing="{",".join(names)}", or keep every label with missing="".'
    )
