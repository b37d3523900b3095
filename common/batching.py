"""How a function tells a sweep that it can run several values of a model side by side."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol, runtime_checkable


@runtime_checkable
class Batched(Protocol):
    """`batch(models, network, rngs, **options)` gives a result for each model, and
    `batch_size(model, **options)` says how many models it would like to have at once."""

    @property
    def batch(self) -> Callable[..., Iterable]: ...

    @property
    def batch_size(self) -> Callable[..., int]: ...


class _BatchedForm(NamedTuple):
    batch: Callable[..., Iterable]
    batch_size: Callable[..., int]


_DECLARED: list[tuple[Callable, Batched]] = []


def declare_batched(
    function: Callable, batch: Callable[..., Iterable], batch_size: Callable[..., int]
) -> None:
    """Give a plain function its batched form. Call this where the function is defined, so
    that a worker which imports the function learns of it too."""
    _DECLARED.append((function, _BatchedForm(batch, batch_size)))


def batched_form(function: Callable) -> Batched | None:
    """A callable that follows the protocol is its own batched form."""
    if isinstance(function, Batched):
        return function
    return next((form for declared, form in _DECLARED if declared is function), None)
