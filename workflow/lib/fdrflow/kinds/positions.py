"""Positions and genes for the effects table, from `annotation_file` and `genes`.

A position, and likewise a gene, comes from the first source that has it: the input itself, the manifest,
and the file of genes, where a feature is one of its genes. A marker that is left with a position and no gene
gets the nearest one, and `gene_distance`. Variants have their own positions, so they only get that.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.io.genes import gene_format, read_genes
from fdrflow.io.manifest import SCHEMA, Manifest, ManifestColumns, genes_as_manifest
from fdrflow.io.tables import open_table
from fdrflow.kinds.contract import Account
from fdrflow.kinds.settings import CompletionSettings
from fdrflow.markers.genes import Genes
from fdrflow.messages.errors import listing
from fdrflow.messages.notices import Notice
from fdrflow.prep.genes import gene_warnings, nearest_genes

# An array has a few probes that its manifest does not place.
_FEW_UNPLACED = 0.1


class PositionFiles:
    def __init__(self, settings: CompletionSettings) -> None:
        self.annotation_file, self.genes = settings.annotation_file, settings.genes
        self.encoding, self.autosomes = settings.encoding, settings.autosomes

    @cached_property
    def manifest_columns(self) -> ManifestColumns | None:
        path = self.annotation_file
        return ManifestColumns.of(open_table(path, encoding=self.encoding)) if path else None

    def understood(self) -> list[str]:
        """From the headers alone."""
        lines = []
        if columns := self.manifest_columns:
            lines.append(f"{Path(columns.table.path).name}: {columns.description()}")
        if self.genes:
            lines.append(f"{Path(self.genes).name}: genes, as {gene_format(self.genes, self.encoding)}")
        return lines

    def header_warnings(self) -> list[Notice]:
        return [] if self.manifest_columns is None else self.manifest_columns.warnings

    def placed(self, tables: Iterable[pa.Table], account: Account) -> Iterator[pa.Table]:
        """The same rows, with the columns that these files add."""
        seen = []
        for table in tables:
            if self.genes or (self.manifest_columns and "effect_allele" not in table.column_names):
                table = self._annotated(table)
                seen.append(table.select(["chrom", "pos"] if self._gives_positions else ["gene"]))
                if len(table):
                    examples = table["id"][:2]
            yield table
        if seen and len(located := pa.concat_tables(seen)):
            account.understood += self.understood()
            self._warn(located, listing(examples), account)

    def _annotated(self, table: pa.Table) -> pa.Table:
        found = {
            name: table[name] if name in table.column_names else pa.nulls(len(table), SCHEMA.field(name).type)
            for name in ("chrom", "pos", "gene")
        }
        if "effect_allele" not in table.column_names:
            ids = table["mediator" if "mediator" in table.column_names else "id"]
            if self._manifest:
                found = _filled(found, self._manifest.lookup(ids))
            if self._gene_manifest:
                found = _filled(found, self._gene_manifest.lookup(ids))
                found = _filled(
                    found, self._gene_manifest.lookup(pa.chunked_array(found["gene"], pa.string()))
                )
        if self._genes:
            nearest, distance = nearest_genes(self._genes, found["chrom"], found["pos"], self.autosomes)
            found["gene_distance"] = pc.if_else(found["gene"].is_null(), distance, None)
            found["gene"] = pc.coalesce(found["gene"], nearest)
        if not self._gives_positions:
            found = {"gene": found["gene"]}
        return pa.table({name: table[name] for name in table.column_names} | found)

    def _warn(self, located: pa.Table, examples: str, account: Account) -> None:
        column, what = ("pos", "position") if self._gives_positions else ("gene", "gene")
        if (share := located[column].null_count / len(located)) > _FEW_UNPLACED:
            files = " and ".join(filter(None, [self.annotation_file if self._manifest else None, self.genes]))
            account.warn(
                "unannotated_markers",
                f"{files}: {share:.0%} of the markers get no {what}. "
                f"Check that it lists them by the input's IDs ({examples}), in its first column or in `id`.",
            )
        if self._genes and self.genes:
            chrom, pos = located["chrom"], located["pos"]
            account.warnings += gene_warnings(self._genes, chrom, pos, self.genes, self.autosomes)

    @property
    def _gives_positions(self) -> bool:
        return bool(self.genes or (self.manifest_columns and self.manifest_columns.pos is not None))

    @cached_property
    def _manifest(self) -> Manifest | None:
        return self.manifest_columns.read() if self.manifest_columns else None

    @cached_property
    def _gene_manifest(self) -> Manifest | None:
        return genes_as_manifest(self.genes, self.encoding) if self.genes else None

    @cached_property
    def _genes(self) -> Genes | None:
        return read_genes(self.genes, self.encoding) if self.genes else None


def _filled(found: dict[str, pa.ChunkedArray], source: pa.Table) -> dict[str, pa.ChunkedArray]:
    """A chromosome and its position stay together."""
    unplaced = pc.and_(pc.or_(found["chrom"].is_null(), found["pos"].is_null()), source["pos"].is_valid())
    return {
        "chrom": pc.if_else(unplaced, source["chrom"], found["chrom"]),
        "pos": pc.if_else(unplaced, source["pos"], found["pos"]),
        "gene": pc.coalesce(found["gene"], source["gene"]),
    }
