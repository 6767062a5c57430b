"""A file of genes: GTF, GFF3, BED or a table."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from fdrflow.io.tables import Table, open_table
from fdrflow.io.tables.cells import is_missing, is_number
from fdrflow.io.text import ENCODING_REMEDY, UNDECODED, chunks, first_bytes
from fdrflow.markers.chromosomes import chromosome_name
from fdrflow.markers.genes import Genes
from fdrflow.messages.errors import InputError, listing

# A table's columns, in order of preference, as `column_named` compares them.
CHROMOSOME_COLUMNS = ("chrom", "chr", "chromosome", "chromosomename", "chromosomescaffoldname", "seqnames")
SYMBOL_COLUMNS = ("genename", "symbol", "genesymbol", "hgncsymbol", "mgisymbol", "externalgenename", "gene")
START_COLUMNS = ("start", "genestart", "genestartbp", "startposition")
_STARTS_FROM_ZERO = ("chromstart", "txstart")  # UCSC's
_ENDS = ("end", "geneend", "geneendbp", "endposition", "stop", "chromend", "txend")
_NAMES = (*SYMBOL_COLUMNS, "name2", "name")
_IDS = ("geneid", "genestableid", "ensemblgeneid", "id")
_TYPES = ("genetype", "genebiotype", "biotype")

_ATTRIBUTE = re.compile(r'(\w+)[= ]"?([^";]*)')
_ID_ATTRIBUTES = ("gene_id", "ID")
_NAME_ATTRIBUTES = ("gene_name", "Name", "gene", *_ID_ATTRIBUTES)
_TYPE_ATTRIBUTES = ("gene_type", "gene_biotype", "biotype")
# With the segments of antibodies and T-cell receptors, as Ensembl and RefSeq call them.
_CODING = re.compile(r"protein[-_ ]coding|(IG|TR)_[VDJC]_gene|[VDJ]_segment|C_region")
# R writes 100000 as 1e+05, and pandas as 100000.0. But 100.000 has a thousands separator.
_POSITION = re.compile(r"\d+(\.0|(\.\d+)?[eE]\+?\d+)?", re.ASCII)
_STRANDS = {"+": "+", "1": "+", "-": "-", "-1": "-"}
_NO_DATA = ("#", "track ", "browser ")
_BINARY_TABLES = (b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_GFF_COLUMNS = 9


@dataclass(frozen=True)
class GeneRecord:
    name: str
    chrom: str
    start: int
    end: int
    strand: str = ""
    biotype: str = ""
    id: str = ""


def read_genes(path: str | Path, encoding: str | None = None) -> Genes:
    """The file's genes, by chromosome and start. The format is told by the content, not by the name.

    Where the file gives the genes' types, only those that code for protein are kept. Overlapping entries of
    one name, such as a gene's transcripts, become one gene.
    """
    found = gene_records(str(path), encoding)
    genes = _merged([gene for gene in found if _CODING.fullmatch(gene.biotype)] or found)
    return Genes(
        name=np.array([gene.name for gene in genes]),
        chrom=np.array([gene.chrom for gene in genes]),
        start=np.array([gene.start for gene in genes]),
        end=np.array([gene.end for gene in genes]),
        strand=np.array([gene.strand for gene in genes]),
    )


def gene_records(path: str, encoding: str | None) -> list[GeneRecord]:
    """Every entry of the file, of any type."""
    form = gene_format(path, encoding)
    if form == "a table":
        found = list(_from_table(open_table(path, encoding=encoding)))
    else:
        found = list(_from_bed(path, encoding)) if form == "BED" else _from_gff(path, encoding)
    if not found:
        raise InputError(f"{path}: holds no gene. Give a GTF, GFF3 or BED file, or a table of genes.")
    if garbled := [name for gene in found for name in (gene.name, gene.chrom) if UNDECODED in name]:
        raise InputError(f"{path}: cannot read the name '{garbled[0]}'. {ENCODING_REMEDY}")
    return found


def gene_format(path: str, encoding: str | None) -> str:
    """Told by the first row. A table must have the columns that genes need."""
    cells = [] if first_bytes(path).startswith(_BINARY_TABLES) else next(_data_rows(path, encoding), [])
    numbers = [is_number(cell) for cell in cells]
    if len(numbers) >= _GFF_COLUMNS and numbers[2:5] == [False, True, True]:
        return "GTF or GFF3"
    if numbers[1:3] == [True, True] and not _has_header(path, encoding):
        return "BED"
    _table_columns(open_table(path, encoding=encoding))
    return "a table"


def column_named(table: Table, names: Iterable[str]) -> int | None:
    """The column of the first of `names` that the table has, comparing only letters and digits."""
    plain = [re.sub(r"[\W_]", "", column).casefold() for column in table.columns]
    return next((plain.index(name) for name in names if name in plain), None)


def _lines(path: str, encoding: str | None) -> Iterator[str]:
    for chunk in chunks(path, encoding):
        yield from filter(None, map(str.strip, chunk.decode().split("\n")))


def _data_rows(path: str, encoding: str | None) -> Iterator[list[str]]:
    for line in _lines(path, encoding):
        if not line.startswith(_NO_DATA):
            yield [cell.strip(' "') for cell in line.split("\t" if "\t" in line else None)]


def _has_header(path: str, encoding: str | None) -> bool:
    """Whether a first line that begins with # names the columns in another order than BED's."""
    names = next(_lines(path, encoding)).casefold().split("\t")
    return names[0].startswith("#") and len(names) > 3 and not names[0].lstrip("# ").startswith("chr")


def _gene(path: str, name: str, chrom: str, start: str, end: str, first_base: int = 1) -> GeneRecord:
    low, high = (float(cell) if _POSITION.fullmatch(cell) else np.nan for cell in (start, end))
    if not (low.is_integer() and high.is_integer() and 0 <= low <= high < 2**40):
        raise InputError(
            f"{path}: the gene {name} runs from '{start:.30}' to '{end:.30}'. Give its start and then its "
            "end, in whole base pairs and without thousands separators."
        )
    return GeneRecord(name, chromosome_name(chrom), min(int(low) + 1 - first_base, int(high)), int(high))


def _from_bed(path: str, encoding: str | None) -> Iterator[GeneRecord]:
    for cells in _data_rows(path, encoding):
        # MAGMA's files begin with three numbers too, but have the strand where BED has a score.
        if len(cells) < 4 or not cells[3] or (cells[3].isdecimal() and cells[4:5] in (["+"], ["-"])):
            raise InputError(
                f"{path}: the row '{' '.join(cells):.60}' is not BED's chromosome, start, end and name. Add "
                "the genes' names, or a header with the columns gene, chrom, start and end."
            )
        gene = _gene(path, cells[3], cells[0], cells[1], cells[2], first_base=0)
        yield replace(gene, strand=_STRANDS.get("".join(cells[5:6]), ""))


def _gff_rows(path: str, encoding: str | None, feature: str) -> Iterator[tuple[list[str], dict[str, str]]]:
    """The cells and attributes of one type of row. Genes are a few in a hundred, so no other row is split."""
    mark = f"\t{feature}\t".encode()
    for chunk in chunks(path, encoding):
        stop = 0
        while (at := chunk.find(mark, stop)) >= 0:
            stop = chunk.index(b"\n", at)
            cells = chunk[chunk.rfind(b"\n", 0, at) + 1 : stop].decode().split("\t")
            if cells[0].startswith("#") or cells[2:3] != [feature]:
                continue
            if len(cells) < _GFF_COLUMNS:
                raise InputError(
                    f"{path}: the row '{' '.join(cells):.60}' has {len(cells)} of a GTF's or GFF3's "
                    f"{_GFF_COLUMNS} columns. Check whether the file was cut short."
                )
            yield cells, dict(_ATTRIBUTE.findall(cells[8]))


def _from_gff(path: str, encoding: str | None) -> list[GeneRecord]:
    """A GTF without rows for genes, as UCSC's, gives each gene as the span of its exons."""
    genes: dict[object, GeneRecord] = {}
    for feature in ("gene", "exon"):
        for cells, attributes in _gff_rows(path, encoding, feature):
            name, biotype, gene_id = (
                next((unquote(attributes[key]) for key in keys if attributes.get(key)), "")
                for keys in (_NAME_ATTRIBUTES, _TYPE_ATTRIBUTES, _ID_ATTRIBUTES)
            )
            gene = _gene(path, name, cells[0], cells[3], cells[4])
            gene = replace(gene, strand=_STRANDS.get(cells[6], ""), biotype=biotype, id=gene_id)
            key = len(genes) if feature == "gene" else (cells[0], name, attributes.get("transcript_id"))
            if name:
                genes[key] = _spanning(genes.get(key, gene), gene)
        if genes:
            break
    if not any(gene.chrom.startswith("NC_") for gene in genes.values()):
        return list(genes.values())
    # RefSeq names a chromosome by its accession, and gives the usual name in a row of its own.
    usual = {
        cells[0]: chromosome_name(attributes["chromosome"])
        for cells, attributes in _gff_rows(path, encoding, "region")
        if attributes.get("genome") == "chromosome" and "chromosome" in attributes
    }
    return [replace(gene, chrom=usual.get(gene.chrom, gene.chrom)) for gene in genes.values()]


def _table_columns(table: Table) -> dict[str, int | None]:
    choices = {
        "gene": (*_NAMES, *_IDS),
        "chrom": CHROMOSOME_COLUMNS,
        "start": (*START_COLUMNS, *_STARTS_FROM_ZERO),
        "end": _ENDS,
        "id": _IDS,
        "strand": ("strand",),
        "type": _TYPES,
    }
    indices = {role: column_named(table, names) for role, names in choices.items()}
    if absent := [role for role in ("gene", "chrom", "start", "end") if indices[role] is None]:
        raise InputError(
            f"{table.path}: has no column for {listing(absent)} (it has {listing(table.columns)}). Give a "
            "GTF, GFF3 or BED file, or a table with the columns gene, chrom, start and end."
        )
    return indices


def _from_table(table: Table) -> Iterator[GeneRecord]:
    indices = _table_columns(table)
    first_base = int(indices["start"] != column_named(table, _STARTS_FROM_ZERO))
    used = sorted({index for index in indices.values() if index is not None})
    for row in zip(*(column.to_pylist() for column in table.read(used).columns), strict=True):
        given = {index: cell for index, cell in zip(used, row, strict=True) if not is_missing(cell)}
        name, chrom, start, end, gene_id, strand, biotype = (
            "" if index is None else given.get(index, "") for index in indices.values()
        )
        if (name or gene_id) and chrom and (start or end):
            gene = _gene(table.path, name or gene_id, chrom, start, end, first_base)
            yield replace(gene, strand=_STRANDS.get(strand, ""), biotype=biotype, id=gene_id)


def _spanning(gene: GeneRecord, other: GeneRecord) -> GeneRecord:
    return replace(gene, start=min(gene.start, other.start), end=max(gene.end, other.end))


def _merged(found: list[GeneRecord]) -> list[GeneRecord]:
    genes: list[GeneRecord] = []
    for gene in sorted(found, key=lambda gene: (gene.chrom, gene.name, gene.start)):
        if (
            genes
            and (genes[-1].chrom, genes[-1].name) == (gene.chrom, gene.name)
            and gene.start <= genes[-1].end
        ):
            genes[-1] = _spanning(genes[-1], gene)
        else:
            genes.append(gene)
    return sorted(genes, key=lambda gene: (gene.chrom, gene.start))
