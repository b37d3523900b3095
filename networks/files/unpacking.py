"""From a file on disk to UTF-8 text with plain line ends, however it was packed and saved."""

import bz2
import codecs
import gzip
import lzma
import re
import zlib
from io import BytesIO
from pathlib import Path
from typing import IO
from zipfile import BadZipFile, ZipFile

from ..errors import NetworkError
from ..limits import check_size
from .messages import warn

#: Real networks pack to a tenth or so. Beyond `_SMALL` bytes, this ratio marks a bomb.
MAX_RATIO = 200
_SMALL = 2**26
_FREE_NODES = 10**7

_PACKERS = {b"\x1f\x8b": gzip, b"BZh[1-9]1AY": bz2, b"\xfd7zXZ\x00": lzma}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, BadZipFile, RuntimeError, ValueError)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def load(path: Path) -> bytes:
    """The file's bytes, unpacked. A workbook or an .npz stays the zip archive that it is."""
    try:
        check_size(path.stat().st_size, "bytes")
        with path.open("rb") as file:
            data = _limited(file, float("inf"))
    except NetworkError:
        raise
    except (OSError, ValueError) as error:
        raise NetworkError(f"{getattr(error, 'strerror', error)}. Check the path.") from None
    packed = len(data)
    try:
        for magic, packer in _PACKERS.items():
            if re.match(magic, data):
                data = _limited(packer.open(BytesIO(data)), packed)
        if is_zip(data):
            archive = ZipFile(BytesIO(data))
            _check_ratio(sum(member.file_size for member in archive.infolist()), packed)
            names = [
                n for n in archive.namelist() if not n.startswith("__MACOSX") and n[-1:] != "/"
            ]
            if len(names) == 1 and not names[0].endswith(".npy"):
                data = _limited(archive.open(names[0]), packed)
    except NetworkError:
        raise
    except _DAMAGE as error:
        raise NetworkError(f"It cannot be unpacked ({error}). Fetch or save it again.") from None
    return data


def beside(path: Path, stem: str) -> Path | None:
    """The text file of this name in the same folder, if there is one."""
    found = (path.parent / (stem + ending) for ending in (".txt", ".txt.gz", ".csv", ".tsv"))
    return next((each for each in found if len(stem) < 200 and each.is_file()), None)


def stem_of(path: Path) -> str:
    return re.sub(r"(?i)(\.\w{1,5})?(\.(gz|bz2|xz|zip))?$", "", path.name)


def check_declared(nodes: int, length: int) -> None:
    """A few bytes can declare any number of nodes, and each takes memory even without edges."""
    check_size(nodes, "nodes")
    if nodes > max(_FREE_NODES, length):
        raise NetworkError(
            f"It declares {nodes:,} nodes in only {length:,} bytes. The limit is {_FREE_NODES:,}, "
            "or one node for each byte. Check that number."
        )


def is_zip(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def as_utf8(data: bytes, encoding: str | None = None) -> bytes:
    """Bytes, not a str, because a large file is parsed from bytes and is mostly ASCII."""
    encoding = encoding or _marked_encoding(data) or _declared_encoding(data)
    if encoding is None and b"\0" not in data and not _is_utf8(data):
        encoding = "latin-1" if set(data) & set(b"\x81\x8d\x8f\x90\x9d") else "cp1252"
        warn(
            f"The file is not UTF-8, and was read as Western European ({encoding}). If accented "
            'labels look wrong, name its code page, as in encoding="cp1250".'
        )
    if encoding is not None:
        try:
            data = data.decode(encoding).encode()
        except (ValueError, LookupError, TypeError) as error:
            raise NetworkError(f"It is not {encoding} text ({error}). Set encoding=.") from None
    if b"\0" in data:
        raise NetworkError(
            "It is a binary file of a kind that cannot be read. Save it as CSV, xlsx, GraphML or "
            "SciPy's .npz; or, if it is text, set encoding=."
        )
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not data.isascii():
        data = data.replace(codecs.BOM_UTF8, b"")
        for line_end in "\x85\u2028\u2029":
            data = data.replace(line_end.encode(), b"\n")
    return data.removesuffix(b"\x1a")  # The end-of-file mark of DOS.


def without_first_lines(data: bytes, count: int | None) -> bytes:
    """Blank lines take their place, so that the others keep their numbers."""
    if not count:
        return data
    *skipped, rest = data.split(b"\n", min(count, len(data)))
    return b"\n" * count + rest if len(skipped) == count else b""


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:1000:2], data[1:1000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    return None


def _declared_encoding(data: bytes) -> str | None:
    """That of an XML file. An editor that saves it again leaves the declaration as it was."""
    found = re.match(rb"""\s*+<\?xml[^>]{0,50}encoding\s*+=\s*+["']([\w.:-]{1,40})""", data)
    if not found or data.isascii() or found[1].lower().startswith(b"utf"):
        return None
    if not _is_utf8(data):
        return found[1].decode()
    warn(
        f"It declares the encoding {found[1].decode()}, but is valid UTF-8, and was read so. Say "
        'so with encoding="utf-8", or give the other.'
    )
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _limited(stream: IO[bytes], packed: float) -> bytes:
    unpacked = BytesIO()
    while block := stream.read(2**24):
        unpacked.write(block)
        _check_ratio(unpacked.tell(), packed)
    return unpacked.getvalue()


def _check_ratio(size: int, packed: float) -> None:
    check_size(size, "bytes")
    if size > max(_SMALL, MAX_RATIO * packed):
        raise NetworkError(
            f"It unpacks to more than {MAX_RATIO} times its size, which is beyond the limit. "
            "If you trust it, unpack it first."
        )
