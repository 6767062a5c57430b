"""BGEN, through the `bgen` package, with the Oxford .sample file where there is one."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from fdrflow.compute.arrays import Matrix
from fdrflow.io import text
from fdrflow.io.genotypes import store
from fdrflow.io.genotypes.part import MARKERS, Part, check_widths, sample_ids, word_rows
from fdrflow.markers import calls
from fdrflow.messages.errors import InputError
from fdrflow.messages.notices import Notice

_NO_ID = ("", ".")


def header(path: str, encoding: str | None) -> Part:
    """The .sample file comes first: it is where biobanks put each project's own IDs."""
    with _open(path) as file:
        count, markers = file.header.nsamples, file.header.nvariants
        own = file.samples if file.header.has_sample_ids else None
    listed = Path(path).with_suffix(".sample")
    if not listed.is_file():
        if own is None:
            raise InputError(f"{path}: holds no sample IDs. Put {listed.name} in the same folder.")
        return Part(path=path, format="bgen", samples=sample_ids(path, own)[0], markers=markers)

    samples, warnings = _sample_file(str(listed), encoding)
    if len(samples) != count:
        raise InputError(
            f"{path}: holds {count:,} samples, but {listed.name} lists {len(samples):,}. "
            "Use the .sample file that came with it, unfiltered."
        )
    if own is not None and own != samples and set(own) == set(samples):
        raise InputError(f"{listed}: lists the samples of {Path(path).name} in another order. Remove it.")
    return Part(
        path=path,
        format="bgen",
        samples=samples,
        markers=markers,
        companions=(str(listed),),
        warnings=warnings,
    )


def _sample_file(path: str, encoding: str | None) -> tuple[list[str], tuple[Notice, ...]]:
    rows = word_rows(path, encoding)
    check_widths(path, rows, 1)
    if len(rows) < 2 or rows[1][1][0] != "0":
        raise InputError(f"{path}: the second line must give the columns' types, as in '0 0 0'. Add it.")
    families = [fields[0] for _, fields in rows[2:]]
    if [name.upper() for name in rows[0][1][1:2]] == ["ID_2"]:
        return sample_ids(path, [fields[1] for _, fields in rows[2:]], families)
    return sample_ids(path, families)


@contextmanager
def _open(path: str) -> Iterator[Any]:
    # The package logs through the root logger's shortcuts, which would otherwise install a handler.
    logging.getLogger().addHandler(quiet := logging.NullHandler())
    from bgen import BgenReader

    try:
        text.first_bytes(path)
        with BgenReader(path, delay_parsing=True) as file:
            yield file
    except InputError:
        raise
    except (ValueError, IndexError, RuntimeError, MemoryError) as error:
        raise InputError(
            f"{path}: the file is truncated, damaged or not a BGEN ({error}). Copy it again."
        ) from None
    finally:
        logging.getLogger().removeHandler(quiet)


def pieces(part: Part) -> Iterator[tuple[pa.Table, NDArray[np.uint8]]]:
    """Each block's markers, and their rows for the store."""
    with _open(part.path) as file:
        while variants := list(islice(file, calls.block_size(len(part.samples)))):
            rows = [
                (
                    each.varid if each.rsid in _NO_ID else each.rsid,
                    each.chrom,
                    each.pos or None,
                    alt,
                    each.alleles[0],
                )
                for each in variants
                for alt in each.alleles[1:]
            ]
            dosages = np.empty((len(rows), len(part.samples)), np.float32)
            row = 0
            # A variant holds on to its decompressed data, so each is let go once it is read.
            variants.reverse()
            while variants:
                alts = _dosages(part.path, variants.pop())
                dosages[row : row + len(alts)] = alts
                row += len(alts)
            yield pa.table(list(map(list, zip(*rows, strict=True))), schema=MARKERS), store.encode(dosages)


def _dosages(path: str, variant: Any) -> Matrix:
    """ALT alleles x samples, on the diploid scale."""
    alleles, ploidy = len(variant.alleles), variant.ploidy
    if ploidy.max() > 2:
        raise InputError(
            f"{path}: {variant.rsid} has a ploidy above 2. Only haploid and diploid calls are read."
        )
    if alleles == 2 and ploidy.min() == 2 and not variant.is_phased:
        return np.clip(variant.alt_dosage[None], 0, 2)

    chances = variant.probabilities
    first = chances[:, :alleles]
    if ploidy.max() < 2:
        diploid = first
    elif variant.is_phased:
        diploid = first + chances[:, alleles:]
    else:
        # Genotypes are listed as 00, 01, 11, 02, 12, 22...
        second, other = np.tril_indices(alleles)
        diploid = chances @ (np.eye(alleles)[second] + np.eye(alleles)[other])
    dosages = np.where(ploidy[:, None] == 2, diploid, np.where(ploidy[:, None] == 1, 2 * first, np.nan))
    return np.clip(dosages[:, 1:].T, 0, 2)
