"""Where features lie and which genes they belong to, by ID: an array's manifest, or a file of genes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.io.genes import CHROMOSOME_COLUMNS, START_COLUMNS, SYMBOL_COLUMNS, column_named, gene_records
from fdrflow.io.tables import Table
from fdrflow.io.tables.cells import as_positions, is_missing, to_numbers
from fdrflow.markers.chromosomes import chromosome_name
from fdrflow.markers.ids import hashed, repeated
from fdrflow.messages.notices import Notice

SCHEMA = pa.schema([("id", pa.string()), ("chrom", pa.string()), ("pos", pa.int64()), ("gene", pa.string())])
# In order of preference, as `column_named` compares them. Illumina's, minfi's and SeSAMe's are among them.
_IDS = ("id", "ilmnid", "probeid")
_CHROMOSOMES = (*CHROMOSOME_COLUMNS, "cpgchrm")
_POSITIONS = ("pos", "position", "mapinfo", "bp", "loc", *START_COLUMNS)
_POSITIONS_FROM_ZERO = ("cpgbeg", "chromstart")
_GENES = (*SYMBOL_COLUMNS, "ucscrefgenename", "genesuniq", "genes")
# What a feature's ID may have beyond its name in a manifest: the number that tells repeated names apart,
# EPIC v2's suffix for replicate probes, and the version of an Ensembl ID.
_EXTRAS = ((r"#\d+$", ""), (r"_[TB][CO]\d\d+$", ""), (r"^(ENS[A-Z]+\d+)\.\d+$", r"\1"))
# Rows of one name that lie further apart are different features, and the name alone places neither.
_SAME_LOCUS = 1_000_000


@dataclass(frozen=True)
class Manifest:
    rows: pa.Table  # of SCHEMA

    def lookup(self, ids: pa.ChunkedArray) -> pa.Table:
        """`chrom`, `pos` and `gene` for each ID; null where it is absent."""
        exact, loose = self._keyed
        if not len(ids):
            return exact.drop_columns("id")[:0]
        rows = pc.index_in(ids, exact["id"].combine_chunks())
        if rows.null_count:
            others = pc.index_in(_plain(ids), loose["id"].combine_chunks())
            rows = pc.coalesce(rows, pc.add(others, len(exact)))
        return pa.concat_tables([exact, loose]).drop_columns("id").take(rows)

    @cached_property
    def _keyed(self) -> tuple[pa.Table, pa.Table]:
        return _unambiguous(self.rows), _unambiguous(self.rows.set_column(0, "id", _plain(self.rows["id"])))


@dataclass(frozen=True)
class ManifestColumns:
    """Which columns of `annotation_file` place its markers. A position needs its chromosome."""

    table: Table
    chrom: int | None
    pos: int | None
    gene: int | None
    warnings: list[Notice]

    @classmethod
    def of(cls, table: Table) -> "ManifestColumns":
        chrom, gene = column_named(table, _CHROMOSOMES), column_named(table, _GENES)
        pos, warnings = column_named(table, (*_POSITIONS, *_POSITIONS_FROM_ZERO)), []
        if chrom is not None and pos is not None:
            cells = table.head_cells(pos)
            numbers, words = to_numbers(pa.array(cells, pa.string()), table.decimal)
            if (odd := words | (numbers % 1 > 0)).any():
                text = (
                    f"its column {table.columns[pos]} is not used for positions, since "
                    f"'{cells[odd.argmax()]:.30}' is not a whole number of base pairs."
                )
                warnings.append(Notice("invalid_positions", text).about(table.path))
        if chrom is None or pos is None or warnings or _id_column(table) in (chrom, pos):
            chrom = pos = None
        return cls(table, chrom, pos, None if gene == _id_column(table) else gene, warnings)

    def __bool__(self) -> bool:
        return self.pos is not None or self.gene is not None

    def description(self) -> str:
        names = self.table.columns
        parts = [] if self.gene is None else [f"genes ({names[self.gene]})"]
        if self.chrom is not None and self.pos is not None:
            parts.insert(0, f"positions ({names[self.chrom]}, {names[self.pos]})")
        return " and ".join(parts)

    def read(self) -> Manifest:
        table = self.table
        indices = {"id": _id_column(table), "chrom": self.chrom, "pos": self.pos, "gene": self.gene}
        present = {name: index for name, index in indices.items() if index is not None}
        cells = dict(zip(present, table.read([*present.values()]).columns, strict=True))
        if "pos" in cells:
            numbers = to_numbers(cells["pos"], table.decimal)[0]
            cells["pos"] = as_positions(numbers + (self.pos == column_named(table, _POSITIONS_FROM_ZERO)))
            cells["chrom"] = _tidied(cells["chrom"], chromosome_name)
        if "gene" in cells:
            cells["gene"] = _tidied(cells["gene"], _each_gene_once)
        absent = pa.nulls(len(cells["id"]))
        return Manifest(pa.table({name: cells.get(name, absent) for name in SCHEMA.names}).cast(SCHEMA))


def genes_as_manifest(path: str, encoding: str | None) -> Manifest:
    """For features that are genes, of any type, by ID or by name. A gene's position is where it begins."""
    rows = [
        {
            "id": key,
            "chrom": gene.chrom,
            "pos": gene.end if gene.strand == "-" else gene.start,
            "gene": gene.name,
        }
        for gene in gene_records(path, encoding)
        for key in dict.fromkeys([gene.id, gene.name])
        if key
    ]
    return Manifest(pa.Table.from_pylist(rows, SCHEMA))


def _id_column(table: Table) -> int:
    return column_named(table, _IDS) or 0


def _tidied(cells: pa.ChunkedArray, tidy: Callable[[str], str]) -> pa.Array:
    """Null for a cell that is missing, or of which `tidy` leaves nothing."""
    coded = cells.combine_chunks().dictionary_encode()
    texts = [None if is_missing(cell) else tidy(cell) or None for cell in coded.dictionary.to_pylist()]
    return pa.array(texts, pa.string()).take(coded.indices)


def _each_gene_once(cell: str) -> str:
    """Illumina names a gene once for each of its transcripts."""
    return ";".join(dict.fromkeys(filter(None, map(str.strip, cell.split(";")))))


def _plain(ids: pa.ChunkedArray) -> pa.ChunkedArray:
    for pattern, replacement in _EXTRAS:
        ids = pc.replace_substring_regex(ids, pattern, replacement)
    return ids


def _unambiguous(rows: pa.Table) -> pa.Table:
    """Without the IDs that are listed at several loci."""
    if not len(rows):
        return rows
    several = rows.filter(repeated(hashed(rows["id"].combine_chunks())))
    spread = several.group_by("id").aggregate([("chrom", "count_distinct"), ("pos", "min"), ("pos", "max")])
    apart = np.nan_to_num(spread["pos_max"].to_numpy() - spread["pos_min"].to_numpy()) > _SAME_LOCUS
    ambiguous = spread["id"].filter(apart | (spread["chrom_count_distinct"].to_numpy() > 1))
    return rows.filter(pc.invert(pc.is_in(rows["id"], ambiguous.combine_chunks())))
