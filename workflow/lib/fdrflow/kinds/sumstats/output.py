"""The catalogue's markers, with each trait's rows aligned to them, as blocks of effects."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Indices, Vector
from fdrflow.compute.threads import map_blocks
from fdrflow.io.scratch.spill import Spill
from fdrflow.kinds.contract import Block
from fdrflow.kinds.sumstats.catalogue import Catalogue
from fdrflow.kinds.sumstats.plan import SumstatsPlan, Trait
from fdrflow.markers.ids import hashed, made_unique, repeated
from fdrflow.prep.sumstats.faults import Fault, phrases
from fdrflow.prep.sumstats.sites import NO_ALLELE, UNKNOWN

STATISTICS = ("estimate", "se", "z", "n")
CELLS_PER_BLOCK = 1 << 22
MOST_ROWS_PER_BLOCK = 1 << 17


def marker_ids(catalogue: Catalogue) -> pa.Array:
    """The first ID that a trait gives, else the reference's. Null for markers of the reference alone.

    A marker without one is chrom:pos:other:effect, and a repeated ID is followed by that.
    """
    index, texts, count = np.full(len(catalogue), -1, np.int32), [], 0
    for source in sorted(catalogue.sources, key=lambda source: source.trait is None):
        if source.trait:
            marker, rows = source.spill.array("marker"), source.spill.array("named")
        else:
            marker, rows = np.array(source.introduced), catalogue.seen[: len(source.introduced)]
        if (rows := rows & (index[marker] < 0)).any():
            texts += source.spill.column("id").filter(rows).chunks
            index[marker[rows]] = count + np.arange(rows.sum(), dtype=np.int32)
            count += int(rows.sum())
    ids = pa.chunked_array(texts, pa.string()).combine_chunks().take(pa.array(index, mask=index < 0))

    keys = hashed(ids)
    shared = catalogue.seen & repeated(keys)
    # A row that is unusable, and so matched nothing, does not cost a good marker its ID.
    rivals = np.flatnonzero(shared & (catalogue.observed > 0))
    shared[rivals] = repeated(keys[rivals])
    unusable = shared | (catalogue.seen & (keys == UNKNOWN))
    if not unusable.any():
        return ids
    rows = np.flatnonzero(unusable)
    parts = [ids.take(rows), *_positions(catalogue, rows).values()]
    parts += [_alleles(catalogue, column, rows) for column in ("other_allele", "effect_allele")]
    return made_unique(pc.replace_with_mask(ids, pa.array(unusable), _joined(parts)), unusable)


def _joined(parts: list[pa.Array]) -> pa.Array:
    """The parts that are known, with colons between them."""
    joined = parts[0]
    for part in (part.cast(pa.string()) for part in parts[1:]):
        joined = pc.coalesce(pc.binary_join_element_wise(joined, part, ":"), joined, part)
    return joined.fill_null("unnamed")


def blocks(plan: SumstatsPlan, catalogue: Catalogue, ids: pa.Array, aligned: Spill) -> Iterator[Block]:
    kept, lost = catalogue.kept(), np.flatnonzero(catalogue.seen & (catalogue.verdict != Fault.NONE))
    dropped = pa.table({"id": ids.take(lost), "reason": phrases(catalogue.verdict[lost])})
    numbers = _align(plan, catalogue, kept, aligned)
    labels = _positions(catalogue, kept)
    labels |= {column: _alleles(catalogue, column, kept) for column in ("effect_allele", "other_allele")}
    labels = {name: column for name, column in labels.items() if column.null_count < len(column)}
    markers = pa.table({"id": ids.take(kept) if len(kept) < len(ids) else ids, **labels})
    pa.default_memory_pool().release_unused()

    size = min(MOST_ROWS_PER_BLOCK, CELLS_PER_BLOCK // len(numbers))
    for start in range(0, max(len(kept), 1), size):
        stop = min(start + size, len(kept))
        columns = dict(zip(markers.column_names, markers[start:stop].columns, strict=True))
        columns["tested"] = np.ones(stop - start, bool)
        for name in numbers:
            columns[name] = (
                aligned.part(name, start, stop) if name in aligned else np.full(stop - start, np.nan)
            )
        yield Block(pa.table(columns), dropped if start == 0 else dropped[:0])


def _align(plan: SumstatsPlan, catalogue: Catalogue, kept: Indices, aligned: Spill) -> list[str]:
    """Put each column in the order of the kept markers, and return the columns' names."""
    slots = np.full(len(catalogue) + 1, -1, np.int32)  # the last is for spare rows
    slots[kept] = np.arange(len(kept), dtype=np.int32)
    spills = {source.trait.name: source.spill for source in catalogue.sources if source.trait}
    statistics = [*STATISTICS, *["df"] * bool(plan.analysis.moderate)]
    shared = ["eaf", *(f"annotation.{name}" for name in plan.analysis.annotations)]

    def columns_of(trait: Trait) -> Iterator[tuple[str, Vector]]:
        spill = spills[trait.name]
        slot = slots[spill.array("marker")]
        rows = (slot >= 0) & spill.array("usable")
        slot, swapped = slot[rows], np.flatnonzero(spill.array("swapped")[rows])
        for field in (field for field in (*statistics, *shared) if field in spill):
            values = spill.pop(field)[rows]
            if field == "eaf":
                values[swapped] = 1 - values[swapped]
            elif field in ("estimate", "z") and trait.signed:
                values[swapped] *= -1
            column = np.full(len(kept), np.nan)
            column[slot] = values
            yield field, column

    def put_own(trait: Trait) -> dict[str, Vector]:
        """Returns the shared columns, which must be taken in the traits' order."""
        rest = {}
        for field, column in columns_of(trait):
            if field in shared:
                rest[field] = column
            else:
                aligned.put(f"{field}.{trait.name}", column)
        return rest

    for columns in map_blocks(put_own, plan.traits):
        for name, column in columns.items():
            if name in aligned:  # the first trait that knows a frequency or an annotation gives it
                earlier = aligned.part(name, 0, len(kept))
                np.copyto(column, earlier, where=~np.isnan(earlier))
            aligned.put(name, column)
    shared = [
        name for name in shared if name in aligned and (name != "annotation.maf" or "eaf" not in aligned)
    ]
    return shared + [f"{field}.{trait.name}" for trait in plan.traits for field in statistics]


def _positions(catalogue: Catalogue, rows: Indices) -> dict[str, pa.Array]:
    chrom, pos = catalogue.sites.chrom[rows], catalogue.sites.pos[rows]
    return {
        "chrom": pa.array([None, *catalogue.chromosomes], pa.string()).take(chrom),
        "pos": pa.array(pos.astype(np.int64), mask=pos == UNKNOWN),
    }


def _alleles(catalogue: Catalogue, column: str, rows: Indices) -> pa.Array:
    chunks = [chunk for source in catalogue.sources for chunk in source.labels(column)]
    alleles = pc.ascii_upper(pa.chunked_array(chunks, pa.string()).combine_chunks().take(rows))
    return pc.if_else(pc.is_in(alleles, pa.array(NO_ALLELE)), None, alleles)
