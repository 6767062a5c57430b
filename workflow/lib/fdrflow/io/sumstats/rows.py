"""A file's rows under the fields' names, a batch at a time."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Mask, Vector
from fdrflow.io.sumstats.reading import IN_FORMAT, Reading
from fdrflow.io.sumstats.values import RANGES, as_numbers, as_p_values, check_range
from fdrflow.io.tables import Table
from fdrflow.io.tables.cells import MISSING, folded, key_indices, spellings
from fdrflow.messages.errors import InputError

LABELS = ("chrom", "effect_allele", "other_allele")
TEXT = (*LABELS, "id", "backup_id", "feature", "ref", "alt", "minor_allele", "test", "filter")
# Read as text and then converted, since a double cannot hold 1e-400 and "+" is no number.
CONVERTED = ("p", "sign")
LARGEST_POSITION = 2**32 - 1

_MISSING = pa.array(spellings(MISSING))
_TRUE = pa.array(["TRUE", "True", "true"])
_PASSED = pa.array(["PASS", "OK"])
_LOCUS = r"^(?P<chrom>(?:chr)?(?:\d{1,2}|[XYZW]|MT?))[:_](?P<pos>\d+)"
_LOCUS_ONLY = rf"(?i){_LOCUS}(?:$|[:_/])"
_ALLELES = r"{0}(?P<other_allele>[ACGTN]+){0}(?P<effect_allele>[ACGTN]+)(?:_b\d+)?"


@dataclass(frozen=True)
class Rows:
    """`markers` has `id`, `pos`, the LABELS and maybe `feature`, null where unknown."""

    markers: pa.Table
    numbers: dict[str, Vector]  # by field, and `annotation.NAME`
    failed: Mask  # the file's own filter


def read_rows(reading: Reading, annotations: Sequence[str] = ()) -> Iterator[Rows]:
    """The rows of the chosen test, with those of the `annotations` that are columns of the file."""
    table = reading.table
    packed = {name: key for name, key in reading.columns.items() if reading.vcf_column and name in IN_FORMAT}
    columns = {name: column for name, column in reading.columns.items() if name not in packed}
    columns |= {f"annotation.{name}": column for name in annotations if (column := table.get(name))}
    text = [column for name, column in columns.items() if name in TEXT or name in CONVERTED]
    text += [table.find("FORMAT"), reading.vcf_column] if reading.vcf_column else []
    numbers = [column for column in columns.values() if column not in text]

    found = False
    for batch in table.batches([*dict.fromkeys(text)], [*dict.fromkeys(numbers)]):
        if reading.test:
            chosen = pc.equal(batch[columns["test"]], reading.test)
            if not pc.all(chosen).as_py():
                _check_skipped(table, reading.test, batch[columns["test"]].unique().to_pylist())
                batch = batch.filter(chosen)
        if len(batch):
            found = True
            cells = {name: batch[column].combine_chunks() for name, column in columns.items()}
            if reading.vcf_column:
                cells |= _unpacked(batch[table.find("FORMAT")], batch[reading.vcf_column], packed)
            yield _rows(reading, cells, {**columns, **packed})
    if not found and not table.only_head:
        raise InputError(f"{table.path}: has no row of the test '{reading.test}'. Correct `test`.")


def _check_skipped(table: Table, test: str, tests: list[str]) -> None:
    """Rows of other tests are skipped as covariates, so `add` beside `ADD` would be lost without a word."""
    for other in tests:
        if other != test and folded(other).strip(".") == folded(test):
            raise InputError(f"{table.path}: has rows of the tests '{test}' and '{other}'. Spell them alike.")


def _unpacked(formats: pa.ChunkedArray, study: pa.ChunkedArray, keys: dict[str, str]) -> dict[str, pa.Array]:
    """GWAS-VCF's values. Each row has its own FORMAT, and may leave out values at its end."""
    orders = formats.combine_chunks().dictionary_encode()
    values = pc.split_pattern(study.combine_chunks(), ":")
    offsets, cells = values.offsets.to_numpy(), {}
    for name, key in keys.items():
        index = key_indices(orders, key)
        absent = (index < 0) | (index >= np.diff(offsets))
        cells[name] = values.values.take(pa.array(offsets[:-1] + index, mask=absent)).fill_null(".")
    return cells


def _rows(reading: Reading, cells: dict[str, pa.Array], columns: dict[str, str]) -> Rows:
    numbers = {
        name: as_numbers(column, reading.table, columns[name])
        for name, column in cells.items()
        if name not in TEXT and name not in CONVERTED
    }
    if "p" in cells:
        numbers = as_p_values(cells["p"], reading.table, columns["p"]) | numbers
    if "sign" in cells:
        signs = pc.replace_substring_regex(cells["sign"], r"^([-+])$", r"\11")
        numbers["sign"] = np.sign(as_numbers(signs, reading.table, columns["sign"]))
    for name in numbers.keys() & RANGES.keys():
        check_range(numbers[name], name, reading.table, columns[name])
    if "cases" in numbers:
        numbers["n"] = numbers.pop("cases") + numbers.pop("controls")

    markers = _markers(reading, cells, numbers.pop("pos", None))
    failed = np.zeros(len(markers), bool)
    if "filter" in cells:
        failed = ~np.asarray(pc.is_in(_known(cells["filter"]).fill_null("PASS"), _PASSED))
    if "minor_allele" in cells and "maf" in numbers:
        is_minor = pc.equal(markers["effect_allele"].cast(pa.string()), _with_t(cells["minor_allele"]))
        share = is_minor.cast(pa.float64()).to_numpy()  # 1, 0, or NaN where an allele is unknown
        numbers["eaf"] = share * numbers["maf"] + (1 - share) * (1 - numbers["maf"])
    return Rows(markers, numbers, failed)


def _markers(reading: Reading, cells: dict[str, pa.Array], pos: Vector | None) -> pa.Table:
    count = len(next(iter(cells.values())))
    unknown = pa.nulls(count, pa.string())
    ids = _known(cells["id"]) if "id" in cells else unknown
    if "backup_id" in cells:
        ids = pc.coalesce(ids, _known(cells["backup_id"]))
    if "ref" in cells and "effect_allele" in cells:
        cells = cells | {name: _with_t(cells[name]) for name in ("effect_allele", "ref")}
        counts_ref = pc.equal(pc.utf8_upper(cells["effect_allele"]), pc.utf8_upper(cells["ref"]))
        cells = cells | {"other_allele": pc.if_else(counts_ref, cells["alt"], cells["ref"])}
    if (separator := reading.layout.alleles_in_id) or pos is None or "chrom" not in cells:
        with_alleles = rf"(?i){_LOCUS}(?:$|{_ALLELES.format(separator)}$|[:_/])"
        source, pattern = (cells.get("backup_id", ids), with_alleles) if separator else (ids, _LOCUS_ONLY)
        from_ids = _parts_of(source, pattern)
        cells = from_ids | cells
        if pos is None and from_ids:
            pos = np.asarray(from_ids["pos"].cast(pa.float64()).fill_null(np.nan))
    if "feature" in cells:
        ids = pc.binary_join_element_wise(cells["feature"], ids, ":")

    pos = np.full(count, np.nan) if pos is None else pos
    placed = pos > 0  # PLINK gives an unplaced marker 0 or a negative position
    if (odd := placed & ((pos > LARGEST_POSITION) | (pos != np.floor(pos)))).any():
        raise InputError(
            f"{reading.table.path}: {pos[odd][0]:g} is no position in base pairs. "
            "Name the right column as `pos` under `columns`."
        )
    labels = {name: _labels(cells[name]) if name in cells else unknown for name in LABELS}
    for name in ("effect_allele", "other_allele"):
        if name in cells and pc.is_in(labels[name].dictionary, _TRUE).true_count:
            labels[name] = _labels(_with_t(cells[name]))
    labels |= {"feature": _labels(cells["feature"])} if "feature" in cells else {}
    return pa.table(
        {"id": ids, "pos": pa.array(np.where(placed, pos, 0).astype(np.uint32), mask=~placed), **labels}
    )


def _parts_of(ids: pa.Array, pattern: str) -> dict[str, pa.Array]:
    """What IDs such as 1:13550 or chr1_13550_G_A_b38 tell of their variants."""
    if not pc.any(pc.or_(pc.match_substring(ids, ":"), pc.match_substring(ids, "_"))).as_py():
        return {}
    parts = pc.extract_regex(ids, pattern)
    return dict(zip(re.compile(pattern).groupindex, parts.flatten(), strict=True))


def _known(cells: pa.Array) -> pa.Array:
    """Null for each spelling of missing."""
    missing = pc.is_in(cells, _MISSING)
    return pc.if_else(missing, None, cells) if pc.any(missing).as_py() else cells


def _with_t(alleles: pa.Array) -> pa.Array:
    """R reads a column that holds only the allele T as logical, and writes TRUE."""
    true = pc.is_in(alleles, _TRUE)
    return pc.if_else(true, "T", alleles) if true.true_count else alleles


def _labels(cells: pa.Array) -> pa.Array:
    """Text with few distinct values, as a dictionary."""
    encoded = pc.dictionary_encode(cells, null_encoding="encode")
    return pa.DictionaryArray.from_arrays(encoded.indices, _known(encoded.dictionary), safe=False)
