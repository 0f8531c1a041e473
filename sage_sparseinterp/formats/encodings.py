"""Files as people save them: compressed or not, and in any usual encoding."""

import codecs
import gzip
import os
import zlib
from itertools import islice

from .tokens import normalised

_GZIP_MARK = b"\x1f\x8b"
# A file is read in pieces of so many bytes, since one read would reserve the whole limit.
_PIECE = 2**24
# UTF-32 comes first, because its mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | os.PathLike[str], limit: int) -> str:
    """Return the text of a file; raise ``ValueError`` if it is longer than ``limit`` bytes."""
    with open(path, "rb") as file:
        try:
            is_packed = file.peek(2).startswith(_GZIP_MARK)
            stream = gzip.GzipFile(fileobj=file) if is_packed else file
            pieces = iter(lambda: stream.read(_PIECE), b"")
            data = b"".join(islice(pieces, limit // _PIECE + 1))
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"the archive is cut off or damaged ({error})") from None
    if len(data) > limit:
        raise ValueError(f"the file is larger than {limit >> 20:,} MB: split it")
    return normalised(_decode(data))


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        # What cannot be decoded is harmless in a comment, and reported in place elsewhere.
        return data.decode(encoding or "cp1252", errors="replace")
