"""Writing a file whole or not at all."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4


@contextmanager
def replacing(path: Path, error_type: type[ValueError]) -> Iterator[Path]:
    """A draft to write, which takes the file's place, and its permissions, once it is complete."""
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{uuid4().hex[:8]}.part")
    try:
        earlier = target.stat() if target.exists() else None
        draft.touch(0o600 if earlier else 0o666)  # A private file must not show in its draft.
        yield draft
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        if earlier:
            # Anyone may keep a group of their own, but only an administrator another owner.
            for owner in (-1, earlier.st_uid):
                with suppress(OSError, AttributeError):
                    os.chown(draft, owner, earlier.st_gid)
            draft.chmod(stat.S_IMODE(earlier.st_mode))
        draft.replace(target)
    except OSError as error:
        raise error_type(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        if draft.exists():
            draft.unlink()
