"""Compiled code on disk. A cache that is stale, damaged or unwritable only costs a compilation.

numba's own index is unpickled before its age is checked, so it fails once a class that it names
is gone. It also misses edits to a callee in another file. Here each signature has one file, which
begins with a digest of the sources and of its own contents. Nothing is unpickled unless that fits.
"""

import os
import pickle
import sys
from collections.abc import Callable
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from uuid import uuid4

import llvmlite
import numba

_DIGEST_BYTES = sha256().digest_size


class Files:
    """Takes the place of numba's index. Its key is (signature, processor, bytecode)."""

    def __init__(self, stem: Path, function: Callable, dumps: Callable[[object], bytes]):
        self._stem, self._function, self._dumps = stem, function, dumps

    def load(self, key: tuple) -> object:
        stored = self._path(key).read_bytes()
        digest, contents = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        return pickle.loads(contents) if digest == self._digest(key, contents) else None

    def save(self, key: tuple, data: object) -> None:
        contents, path = self._dumps(data), self._path(key)
        draft = path.with_suffix(f".{uuid4().hex}.tmp")
        try:
            draft.write_bytes(self._digest(key, contents) + contents)
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._stem.parent.glob(f"{self._stem.name}-*.jit"):
            path.unlink(missing_ok=True)

    def _path(self, key: tuple) -> Path:
        variant = sha256(repr((key[:2], sys.implementation.cache_tag)).encode()).hexdigest()
        return Path(f"{self._stem}-{variant[:16]}.jit")

    def _digest(self, key: tuple, contents: bytes) -> bytes:
        versions = (key, self._function.__module__, numba.__version__, llvmlite.__version__)
        return sha256(repr(versions).encode() + self._sources + contents).digest()

    @cached_property
    def _sources(self) -> bytes:
        files = _source_files(self._function, set())
        return b"".join(sha256(Path(file).read_bytes()).digest() for file in sorted(files))


def _source_files(function: Callable, found: set[str]) -> set[str]:
    """The function's file, and those of the compiled code and the tables that its module names."""
    found.add(function.__code__.co_filename)
    for value in list(function.__globals__.values()):
        if type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__"):
            callee = value.__wrapped__
            if callee.__code__.co_filename not in found:
                _source_files(callee, found)
        elif isinstance(value, type) and issubclass(value, tuple):
            found.update(filter(None, [getattr(sys.modules[value.__module__], "__file__", None)]))
    return found
