"""VCF and BCF. Both arrive as chunks of text lines, which kernels decode: pysam prints a BCF's records."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fdrflow.compute.arrays import Indices
from fdrflow.compute.threads import map_blocks
from fdrflow.io import text
from fdrflow.io.genotypes import store
from fdrflow.io.genotypes.part import MARKERS, Part, positions, sample_ids, split_sites
from fdrflow.io.tables.cells import key_indices
from fdrflow.messages.errors import InputError, listing
from fdrflow.messages.notices import Notice

FIXED = ("#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT")
# A chunk and its dosages stay in the processor's cache.
CHUNK_BYTES = 2 << 20
# Enough text to tell the length of a typical line.
_SAMPLE_BYTES = 1 << 20
_BCF_BYTES_PER_SAMPLE = 2
_RECORDS_CHECKED = 20


def header(path: str, encoding: str | None) -> Part:
    samples, lines = _open_text(path, encoding, _SAMPLE_BYTES)
    first_line, sample = next(lines, (0, b""))
    counted = next(lines, None) is None
    markers = text.line_count(sample)
    if not counted:
        markers = markers * text.estimated_bytes(path) // len(sample)
    part = Part(path=path, format="vcf", samples=samples, markers=markers, markers_counted=counted)
    return _with_first_records_checked(part, first_line, sample)


def bcf_header(path: str) -> Part:
    with _open_bcf(path) as file:
        samples = _checked_samples(path, list(file.header.samples))
        first = [*islice(file, _RECORDS_CHECKED)]
        fields, lines = len(first[0].format) if first else 1, "".join(map(str, first)).encode()
    # A record takes some 40 bytes besides its samples, and each field beyond GT about two more calls' worth.
    record = 40 + _BCF_BYTES_PER_SAMPLE * len(samples) * (2 * fields - 1)
    markers = max(1, text.estimated_bytes(path) // record)
    part = Part(path=path, format="bcf", samples=samples, markers=markers, markers_counted=False)
    return _with_first_records_checked(part, 1, lines)


def _with_first_records_checked(part: Part, first_line: int, chunk: bytes) -> Part:
    """So that `fdrflow check` reports what would stop a run at the top of the file."""
    lines = chunk.split(b"\n", _RECORDS_CHECKED)[:-1]
    if not any(lines):
        return part
    decode(part, first_line, b"\n".join([*lines, b""]))
    formats = {line.split(b"\t", 9)[8].strip().decode() for line in lines if line.strip()}
    keys = {key for each in formats for key in each.split(":")}
    if keys and not keys & {"GT", "DS"}:
        raise InputError(
            f"{part.path}: FORMAT is {listing(sorted(formats), 2)}, with neither GT nor DS. Add calls or "
            "dosages; a file of summary statistics belongs in the kind `sumstats`."
        )
    if "DS" in keys or not (unread := sorted(keys & {"GP", "HDS"})):
        return part
    warning = (
        f"has {unread[0]} but no DS, so only its calls (GT) are read. To use the dosages, "
        f"convert it with `plink2 --vcf FILE dosage={unread[0]} --make-pgen`."
    )
    return replace(part, warnings=(Notice("unread_dosages", warning).about(part.path),))


def pieces(part: Part, encoding: str | None) -> Iterator[tuple[pa.Table, NDArray[np.uint8]]]:
    """Each chunk's markers, and their rows for the store."""

    def convert(numbered: tuple[int, bytes]) -> tuple[pa.Table, NDArray[np.uint8]]:
        markers, dosages = decode(part, *numbered)
        return markers, store.encode(dosages)

    lines = _bcf_lines(part.path) if part.format == "bcf" else _open_text(part.path, encoding, CHUNK_BYTES)[1]
    return map_blocks(convert, lines)


def _checked_samples(path: str, samples: list[str]) -> list[str]:
    if not samples:
        raise InputError(f"{path}: holds sites but no samples. Give a file with genotypes.")
    return sample_ids(path, samples)[0]


def _open_text(path: str, encoding: str | None, size: int) -> tuple[list[str], Iterator[tuple[int, bytes]]]:
    """The samples, and the chunks of records, each with the number of its first line."""
    chunks, number = text.chunks(path, encoding, size), 1
    for chunk in chunks:
        start = 0
        while start < len(chunk):
            end = chunk.index(b"\n", start) + 1
            line, start, number = chunk[start:end].decode().strip(), end, number + 1
            if line and not line.startswith("##"):
                fields = [field.strip() for field in line.split("\t")]
                if len(fields) < 8 or tuple(map(str.upper, fields[:9])) != FIXED[: len(fields)]:
                    raise InputError(
                        f"{path}, line {number - 1}: should be the VCF header, with tabs between "
                        f"{', '.join(FIXED)} and the samples. Write the file again with bcftools view."
                    )
                return _checked_samples(path, fields[9:]), _numbered(chain([chunk[end:]], chunks), number)
    raise InputError(f"{path}: has no #CHROM line, so it is truncated or is not a VCF. Copy it again.")


def _numbered(chunks: Iterator[bytes], number: int) -> Iterator[tuple[int, bytes]]:
    for chunk in filter(None, chunks):
        yield number, chunk
        number += text.line_count(chunk)


@contextmanager
def _open_bcf(path: str) -> Iterator[Any]:
    import pysam

    text.check_bgzf_end(path)
    pysam.set_verbosity(0)
    try:
        with pysam.VariantFile(path) as file:
            yield file
    except InputError:
        raise
    except (OSError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"{path}: the file is truncated, damaged or not a BCF ({error}). Copy it again."
        ) from None


def _bcf_lines(path: str) -> Iterator[tuple[int, bytes]]:
    with _open_bcf(path) as file:
        lines, size, number = [], 0, 1
        for record in file:
            lines.append(str(record))
            size += len(lines[-1])
            if size >= CHUNK_BYTES:
                yield number, "".join(lines).encode()
                lines, size, number = [], 0, number + len(lines)
        if lines:
            yield number, "".join(lines).encode()


def decode(part: Part, first_line: int, chunk: bytes) -> tuple[pa.Table, NDArray[np.float32]]:
    """The markers of these whole lines, and their dosages: DS where a sample has it, else GT."""
    from fdrflow.io.genotypes import vcf_kernels as kernels

    unit = "record" if part.format == "bcf" else "line"
    letters = np.frombuffer(chunk, np.uint8)
    ends = np.flatnonzero(letters == ord("\n"))
    starts = np.append(0, ends[:-1] + 1)
    bounds = kernels.field_bounds(letters, starts, ends)
    filled = np.flatnonzero(bounds[:, -1] > starts)
    bounds, numbers = bounds[filled], first_line + filled

    def refuse(line: int, cause: str) -> InputError:
        return InputError(f"{part.path}, {unit} {numbers[line]}: {cause}")

    miscounted = (
        f"does not have the {len(FIXED) + len(part.samples):,} tab-separated fields of the header. "
        "The file is truncated or damaged: copy it again."
    )
    if (short := np.flatnonzero(bounds[:, -2] < 0)).size:
        raise refuse(short[0], miscounted)
    chrom, pos, name, ref, alt, formats = (_column(chunk, bounds, field) for field in (0, 1, 2, 3, 4, 8))
    sites = pa.table([name, chrom, positions(part.path, pos, numbers, unit), alt, ref], schema=MARKERS)
    markers, site, allele = split_sites(sites)
    gt, ds = key_indices(formats, "GT"), key_indices(formats, "DS")

    dosages = np.empty((len(markers), len(part.samples)), np.float32)
    rows = np.column_stack([bounds[site, -2:], gt[site], ds[site], allele, np.bincount(site)[site]])
    fault, row, sample = kernels.decode(letters, rows, dosages)
    if fault:
        cells = chunk[rows[row, 0] : rows[row, 1]].split(b"\t")
        if fault == kernels.FIELD_COUNT or len(cells) != len(part.samples):
            raise refuse(site[row], miscounted)
        cell = cells[sample].decode()[:60]
        rule = (
            "GT must be one or two of the site's allele numbers, such as 0/1, or '.'"
            if fault == kernels.BAD_CALL
            else "DS must be one number from 0 to 2 for each ALT allele, or '.'"
        )
        raise refuse(site[row], f"sample {part.samples[sample]} has '{cell}'. {rule}: correct it.")
    return markers, dosages


def _column(chunk: bytes, bounds: Indices, field: int) -> pa.Array:
    """The chunk is seen as strings that are in turn a line's field and the text up to the next line's."""
    offsets = np.append((bounds[:, field : field + 2] - [0, 1]).ravel(), len(chunk)).astype(np.int32)
    strings = pa.StringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(chunk))
    return pc.ascii_trim_whitespace(strings.take(np.arange(0, len(strings), 2)))
