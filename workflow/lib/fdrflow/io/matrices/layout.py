"""Which way round a user's matrix is, and what its columns are, judged by where the sample IDs stand."""

from collections.abc import Collection

import numpy as np

from fdrflow.io.matrices import sample_names
from fdrflow.io.matrices.blocks import FeatureMatrix, FeatureRows, SampleRows
from fdrflow.io.samples import id_columns
from fdrflow.io.samples.ids import loose_ids, overlap
from fdrflow.io.samples.layout import BED_NAME_COLUMN, first_sample_column, is_bed
from fdrflow.io.tables import Table, open_table
from fdrflow.io.tables.cells import are_row_numbers, are_whole, folded, is_id_name, is_number, is_word
from fdrflow.io.tables.delimited import TextTable
from fdrflow.io.text import ENCODING_REMEDY, UNDECODED
from fdrflow.messages.errors import InputError, listing

_SPELLINGS = {
    "chrom": ("chr", "chrom", "chromosome", "seqnames", "cpgchrm"),
    "pos": ("pos", "position", "bp", "mapinfo", "start", "cpgbeg"),
}
# What PLINK's --export A writes before the variants.
_PLINK_COLUMNS = ("FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE")
# With samples as rows, IDs and descriptions are looked for among this many columns at either end.
_OUTER_COLUMNS = 50
# The samples are in the header or down a column, whichever matches the sample IDs this many times better.
# The other may match a little, since a few features can share a sample's name.
_CLEAR = 10
_HEADER_JUDGED = 20_000  # only so many cells of a row are looked at, since there may be millions
# Headers of a column that counts the rows: GenomeStudio's, and what R and pandas call an unnamed one.
_COUNTERS = ("", "index", "no", "no.", "row", "x", "v1", "...1", "unnamed:0")


def open_matrix(
    path: str,
    known_ids: Collection[str],
    *,
    samples_in: str | None = None,
    sample_id: str | None = None,
    sample_columns: str | None = None,
    encoding: str | None = None,
) -> FeatureMatrix:
    """`samples_in` decides only if the known IDs are both in the header and down a column.

    `sample_id` decides only between columns of numbers that could be the IDs. `sample_columns` is a pattern
    such as `{sample}.AVG_Beta`, which counts if any column fits it.
    """
    table, known = open_table(path, encoding=encoding), loose_ids(known_ids)
    if not table.head:
        raise InputError(f"{path}: has a header and no rows. Make it again.")
    table = _without_annotation_rows(table, known)
    if sample_columns and sample_names.SAMPLE not in sample_columns:
        raise InputError('`sample_columns` lacks {sample}. Write it as in "{sample}.AVG_Beta".')
    if sample_columns and (declared := sample_names.by_pattern(table.columns, sample_columns)):
        return _feature_rows(table, known, declared)
    # Regions may have no names, and the fourth column is then a sample's.
    if is_bed(table) and not overlap([table.columns[BED_NAME_COLUMN]], known):
        return _bed(table)
    count = len(table.columns)
    outer = sorted({*range(count)[:_OUTER_COLUMNS], *range(count)[-_OUTER_COLUMNS:]})
    words = [index for index in outer if table.holds_words(index)]
    # Any other column could match numeric IDs only by chance.
    named = [index for index in outer if index == 0 or is_id_name(table.columns[index]) or index in words]
    down = {index: overlap(table.head_cells(index), known) for index in named}
    id_column = max(named, key=lambda index: (down[index], table.columns[index] == "IID", -index))

    along = down[id_column] / max(1, min(len(known), len(table.head)))
    header = table.columns[:_HEADER_JUDGED] if along else table.columns
    across = overlap(header, known) / max(1, min(len(known), len(header)))
    if not across and not along:
        if inside := sample_names.by_search(path, table.columns, known):
            return _feature_rows(table, known, inside)
        # No ID fits. The guess only decides which names the error about unmatched samples will quote.
        wide = count > max(table.estimated_rows, _CLEAR * len(known))
        samples_in = samples_in or ("rows" if wide else "columns")
    elif min(across, along) <= max(across, along) / _CLEAR:
        samples_in = "rows" if along > across else "columns"
    elif samples_in is None:
        raise InputError(
            f"{path}: both its header and its rows are named like samples ({listing(table.columns[1:4])}), "
            "so it is not clear which way round it is. Set samples_in to columns or rows."
        )
    if samples_in == "rows":
        id_column, others = _among_numbers(table, id_column, outer, known, sample_id)
        matrix: FeatureMatrix = _sample_rows(table, id_column, [*words, *others])
    else:
        matrix = _feature_rows(table, known)
    if garbled := [name for name in matrix.samples if UNDECODED in name]:
        raise InputError(f"{path}: cannot read the sample ID '{garbled[0]}'. {ENCODING_REMEDY}")
    return matrix


def _without_annotation_rows(table: Table, known: set[str]) -> Table:
    """Rows of words between the header and the numbers, such as each sample's group or each column's unit."""
    count = 0
    for row in table.head:
        cells = row[:_HEADER_JUDGED]
        if any(map(is_number, cells)):
            break
        if sum(map(is_word, cells[1:])) * 2 < len(cells) or overlap(cells[:1], known):
            break
        count += 1
    if not 0 < count < len(table.head) or not isinstance(table, TextTable):
        return table
    shorter = table.without_first_rows(count)
    skipped = listing(row[0] or row[1] for row in table.head[:count])
    shorter.notes = [*table.notes, f"rows of words below the header are not read ({skipped})"]
    return shorter


def _bed(table: Table) -> FeatureRows:
    """The position is the end, which counts from 1. In these files it is that of the gene's start."""
    first = first_sample_column(table)
    return FeatureRows(
        table=table,
        sample_columns=[*range(first, len(table.columns))],
        samples=table.columns[first:],
        labels={"name": BED_NAME_COLUMN, "chrom": 0, "pos": 2},
        other_columns=[table.columns[index] for index in range(first) if not table.holds_words(index)],
    )


def _feature_rows(
    table: Table, known: set[str], named: sample_names.SampleNames | None = None
) -> FeatureRows:
    """`named` has the samples, where the columns' names are more than their IDs."""
    columns, inside = table.columns, named.by_column if named else {}
    unknown = [index for index, name in enumerate(columns) if not (index in inside or overlap([name], known))]
    words = [index for index in unknown if table.holds_words(index)]
    labels = {}
    for label, spellings in _SPELLINGS.items():
        if found := [index for name in spellings for index in unknown if folded(columns[index]) == name]:
            labels[label] = found[0]
    # The header's first cell may be named like a sample and still stand above the features' names.
    free = (0 in unknown or table.holds_words(0)) and 0 not in labels.values()
    names = [index for index in unknown if index in words or is_id_name(columns[index])]
    names = [index for index in names if index not in labels.values()]
    # Beside K01.AVG_Beta, a first column of numbers may be K01.Detection Pval.
    name = _name_column(table, names, free and not (named and names and columns[0] and 0 not in names))
    numbers = {*range(free, len(columns))} - {name, *words, *labels.values()}
    sample_columns = sorted(numbers & {*inside} if named else numbers)
    if not sample_columns:
        raise _no_numbers(table)
    numeric = {*unknown} - {*words}
    return FeatureRows(
        table=table,
        sample_columns=sample_columns,
        samples=[inside.get(index, columns[index]) for index in sample_columns],
        notes=[named.note] if named else [],
        warnings=named.warnings if named else [],
        labels={"name": name, **labels},
        other_columns=[columns[index] for index in sorted(numeric) if columns[index]],
    )


def _name_column(table: Table, candidates: list[int], first_is_free: bool) -> int:
    """The first column, unless it is a sample's, holds positions, or only counts the rows."""
    title, cells = table.columns[0], table.head_cells(0)
    if not title:  # R's row names may be numeric IDs, such as Entrez's
        numbered = len(cells) > 2 and are_row_numbers(cells[:3]) and candidates[:1] == [1]
    elif folded(title) in _COUNTERS:
        numbered = are_whole(cells) and not table.holds_words(0)
    else:
        numbered = len(cells) > 2 and are_row_numbers(cells) and not is_id_name(title) and title != "ID_REF"
    if candidates and (numbered or not first_is_free):
        return candidates[0]
    if not first_is_free:
        raise InputError(
            f"{table.path}: no column names the features (the first is '{table.columns[0]}'). "
            "Add a first column of IDs; in R, write the table with its row names."
        )
    return 0


def _among_numbers(
    table: Table, likeliest: int, outer: list[int], known: set[str], sample_id: str | None
) -> tuple[int, list[int]]:
    """The column of IDs, where the first may only count the rows; and the numbers that are no features."""

    def fits(index: int) -> bool:
        """Whether most cells are IDs. A few may match by chance, as when a feature's count is 7."""
        return overlap(table.head_cells(index), known) > min(len(known), len(table.head)) / 2

    counter = are_row_numbers(table.head_cells(0))
    rivals = [
        index
        for index in id_columns.rival_columns(table, outer)
        if is_id_name(table.columns[index]) or fits(index)
    ]
    unused = [*rivals, *([0] if counter or fits(0) else [])]
    if not rivals or table.columns[likeliest] == "IID" or likeliest not in (0, *rivals):
        return likeliest, unused
    given = [index for index in (0, *rivals) if sample_id and table.columns[index] == table.get(sample_id)]
    if given:
        return given[0], unused
    return id_columns.id_column(table, {index: table.labels(index) for index in (0, *rivals)}, known), unused


def _sample_rows(table: Table, id_column: int, descriptions: list[int]) -> SampleRows:
    columns = table.columns
    unused = {id_column, *descriptions, *([0] if not columns[0] else [])}
    if columns[id_column] == "IID":
        unused |= {index for index, name in enumerate(columns[:6]) if name.lstrip("#") in _PLINK_COLUMNS}
    features = np.delete(np.arange(len(columns)), [*unused])
    if not len(features):
        raise _no_numbers(table)
    return SampleRows(
        table=table, samples=table.labels(id_column), id_column=id_column, feature_columns=features
    )


def _no_numbers(table: Table) -> InputError:
    return InputError(f"{table.path}: has no column of numbers. Give a matrix of features by samples.")
