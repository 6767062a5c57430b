"""What the readers of the single formats share: one file's header, and its table of markers."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Indices
from fdrflow.io import text
from fdrflow.messages.errors import InputError, listing
from fdrflow.messages.notices import Notice

# `name` is the ID as the file gives it, and `pos` is null where the file gives no position.
MARKERS = pa.schema(
    {
        "name": pa.string(),
        "chrom": pa.string(),
        "pos": pa.int64(),
        "effect_allele": pa.string(),
        "other_allele": pa.string(),
    }
)


@dataclass(frozen=True, kw_only=True)
class Part:
    """One genotype file, as its header describes it."""

    path: str
    format: str
    samples: list[str]
    markers: int
    markers_counted: bool = True
    companions: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()


def companion(path: str, *suffixes: str) -> str:
    """The first of these files that stands beside `path`."""
    candidates = [Path(path).with_suffix(suffix) for suffix in suffixes]
    for candidate in candidates:
        if candidate.is_file():
            return str(candidate)
    raise InputError(f"{path}: needs {candidates[0].name} in the same folder. Copy it there.")


def word_rows(path: str, encoding: str | None) -> list[tuple[int, list[str]]]:
    """The number and the fields of each line that is not empty, for the small files that list samples."""
    lines = b"".join(text.chunks(path, encoding)).decode().split("\n")
    return [(number, fields) for number, line in enumerate(lines, 1) if (fields := line.split())]


def check_widths(path: str, rows: list[tuple[int, list[str]]], least: int) -> None:
    """A line with more or fewer fields than the others may have its ID in the wrong one."""
    if not rows:
        raise InputError(f"{path}: lists no samples. Copy or make it again.")
    usual = max(least, Counter(len(fields) for _, fields in rows).most_common(1)[0][0])
    for number, fields in rows:
        if len(fields) != usual:
            raise InputError(
                f"{path}, line {number}: has {len(fields)} fields, not {usual}. "
                "Separate fields by spaces or tabs, and put no spaces in IDs."
            )


def sample_ids(
    path: str, ids: list[str], families: list[str] | None = None
) -> tuple[list[str], tuple[Notice, ...]]:
    """Unique sample IDs, and a warning if it took the family IDs to make them so."""
    if garbled := [name for name in ids if text.UNDECODED in name]:
        raise InputError(f"{path}: the sample ID '{garbled[0]}' cannot be read. {text.ENCODING_REMEDY}")
    repeated = [name for name, count in Counter(ids).items() if count > 1]
    if not repeated:
        return ids, ()
    joined = [f"{family}_{name}" for family, name in zip(families, ids, strict=True)] if families else ids
    if len(set(joined)) < len(joined):
        raise InputError(f"{path}: sample IDs are repeated ({listing(repeated)}). Give each sample its own.")
    warning = f"IIDs are repeated ({listing(repeated, 3)}), so samples are named FID_IID, as in {joined[0]}."
    return joined, (Notice("repeated_iids", warning).about(path),)


def positions(path: str, cells: pa.Array, lines: Indices, unit: str = "line") -> pa.Array:
    """Base-pair positions. PLINK writes 0 or a negative number for an unknown one."""
    try:
        numbers = cells.cast(pa.int64())
    except pa.ArrowInvalid:
        # R writes 100000 as 1e+05. With a decimal point, such a number may have lost digits.
        whole = pc.match_substring_regex(cells, r"^-?(\d{1,15}(\.0*)?|\d(\.\d{1,3})?e\+0[3-9])$")
        if (bad := pc.index(whole, False).as_py()) >= 0:
            raise InputError(
                f"{path}, {unit} {lines[bad]}: the position '{cells[bad]}' is not a whole number. "
                "Write positions in full, in base pairs."
            ) from None
        numbers = pc.round(cells.cast(pa.float64())).cast(pa.int64())
    return pc.if_else(pc.greater(numbers, 0), numbers, None)


def split_sites(sites: pa.Table) -> tuple[pa.Table, Indices, Indices]:
    """One marker for each ALT allele; with the site of each, and its allele's number there (REF is 0)."""
    alleles = pc.split_pattern(sites["effect_allele"].combine_chunks(), ",")
    site = alleles.value_parent_indices().to_numpy()
    allele = np.arange(len(site)) - alleles.offsets.to_numpy()[site] + 1
    if len(site) > len(sites):
        column = sites.schema.get_field_index("effect_allele")
        sites = sites.take(site).set_column(column, "effect_allele", alleles.flatten())
    return sites, site, allele
