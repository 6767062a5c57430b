"""A user's text file as chunks of whole UTF-8 lines, however it was compressed, encoded and ended."""

import bz2
import codecs
import io
import lzma
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from isal import igzip, isal_zlib

from fdrflow.messages.errors import InputError

CHUNK_BYTES = 8 << 20
# The longest line allowed. With samples as rows, 4 million features at full precision take 80 MB.
LONGEST_LINE = 128 << 20
# Stands for bytes in an unknown code page. They are an error only in a cell that is used.
UNDECODED = "\ufffd"
ENCODING_REMEDY = (
    "The file is not in UTF-8: save it as UTF-8, or set `encoding` to its code page, such as cp1252."
)

_GZIP, _XZ, _ZSTD = b"\x1f\x8b", b"\xfd7zXZ\x00", b"\x28\xb5\x2f\xfd"
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_DAMAGE: tuple[Any, ...] = (EOFError, OSError, isal_zlib.error, lzma.LZMAError)
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Enough of a compressed file to tell how far it expands, and more than one block of bzip2.
_SAMPLE_BYTES = 1 << 20


def first_bytes(path: str | Path, count: int = 16) -> bytes:
    """How the file begins. A file that is absent, unreadable or empty is an error."""
    try:
        with open(path, "rb") as file:
            start = file.read(count)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if not start:
        raise InputError(f"{path}: the file is empty. Copy or make it again.")
    return start


def check_bgzf_end(path: str | Path) -> None:
    """BGZF cut between two blocks is still valid gzip: only the absent end block shows the loss."""
    start = first_bytes(path)
    if start[:4] == _BGZF_END[:4] and start[12:14] == b"BC":
        with open(path, "rb") as file:
            file.seek(max(0, file.seek(0, io.SEEK_END) - len(_BGZF_END)))
            if file.read() != _BGZF_END:
                raise InputError(
                    f"{path}: the file is truncated (BGZF without its end block). Copy or download it again."
                )


def _decompressed(file: Any, start: bytes) -> Any:
    if start.startswith(_GZIP):
        return igzip.IGzipFile(fileobj=file, mode="rb")
    if start.startswith(b"BZh") and start[4:10] == b"1AY&SY":
        return bz2.BZ2File(file)
    if start.startswith(_XZ):
        return lzma.LZMAFile(file)
    if start.startswith(_ZSTD):
        import pyarrow as pa

        return pa.CompressedInputStream(file, "zstd")
    return file


@contextmanager
def open_bytes(path: str | Path) -> Iterator[Any]:
    """The file's content, decompressed according to its first bytes and not its name."""
    check_bgzf_end(path)
    with open(path, "rb") as file:
        try:
            yield _decompressed(file, first_bytes(path))
        except _DAMAGE as error:
            raise InputError(
                f"{path}: the file is truncated or damaged ({error}). Copy or download it again."
            ) from None


def estimated_bytes(path: str | Path) -> int:
    """About how long the content is, from how far the start of the file expands."""
    sample, expanded = first_bytes(path, _SAMPLE_BYTES), 0
    stream = _decompressed(io.BytesIO(sample), sample)
    with suppress(*_DAMAGE):
        while piece := stream.read(1 << 16):
            expanded += len(piece)
    return Path(path).stat().st_size * expanded // len(sample)


def line_count(chunk: bytes) -> int:
    import numpy as np  # reading a config or a checksum has no other use for it

    return int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))


def chunks(path: str | Path, encoding: str | None = None, size: int = CHUNK_BYTES) -> Iterator[bytes]:
    """About `size` bytes of whole lines at a time: valid UTF-8, each line ending in a line feed.

    `encoding` is the code page of text that is neither UTF-8 nor UTF-16.
    """
    pending: list[bytes] = []
    for piece in _with_line_feeds(_pieces(path, size)):
        end = piece.rfind(b"\n") + 1
        if end:
            yield _as_utf8(path, b"".join([*pending, memoryview(piece)[:end]]), encoding)
            pending = []
        pending.append(piece[end:])
        if sum(map(len, pending)) > LONGEST_LINE:
            raise InputError(
                f"{path}: a line is longer than the limit of {LONGEST_LINE >> 20} MB. "
                "Check that this is a table; if so, save it with markers as rows."
            )
    # DOS programs end a file with Ctrl-Z.
    if last := b"".join(pending).rstrip(b"\x1a"):
        yield _as_utf8(path, last + b"\n", encoding)


def _pieces(path: str | Path, size: int) -> Iterator[bytes]:
    """The content without its byte-order mark, in an encoding that extends ASCII."""
    with open_bytes(path) as stream:
        piece = stream.read(size)
        wide = _wide_encoding(piece)
        decoder = codecs.getincrementaldecoder(wide)() if wide else None
        piece = piece.removeprefix(codecs.BOM_UTF8)
        try:
            while piece:
                text = decoder.decode(piece).encode() if decoder else piece
                if b"\0" in text:
                    raise InputError(
                        f"{path}: holds binary data, so it is damaged or is not a text table. "
                        "Give tab- or comma-separated text, xlsx or Parquet."
                    )
                yield text
                piece = stream.read(size)
            if decoder:
                decoder.decode(b"", final=True)
        except UnicodeError:
            raise InputError(f"{path}: begins as {wide} text but is cut or damaged. Save it again.") from None


def _wide_encoding(start: bytes) -> str | None:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    # Without a byte-order mark, Latin text in UTF-16 has a zero in every other byte.
    even, odd = start[0:64:2], start[1:64:2]
    for zeros, letters, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and 0 not in letters:
            return name
    return None


def _with_line_feeds(pieces: Iterator[bytes]) -> Iterator[bytes]:
    after_return = False
    for piece in pieces:
        if after_return:
            piece = piece.removeprefix(b"\n")
        after_return = piece.endswith(b"\r")
        yield piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in piece else piece


def _as_utf8(path: str | Path, chunk: bytes, encoding: str | None) -> bytes:
    if chunk.isascii():
        return chunk
    with suppress(UnicodeDecodeError):
        chunk.decode()
        return chunk
    if encoding is None:
        return chunk.decode(errors="replace").encode()
    try:
        return chunk.decode(encoding).encode()
    except LookupError:
        raise InputError(f"{path}: '{encoding}' is no known encoding. Give one such as cp1252.") from None
    except UnicodeError:
        raise InputError(f"{path}: is neither UTF-8 nor {encoding}. Correct `encoding`.") from None
