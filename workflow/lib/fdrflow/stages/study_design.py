"""What `null_model: auto` is told of a study: its design, whether its markers are variants, and their LD."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Indices
from fdrflow.io.effects import Effects
from fdrflow.io.ld_scores import read_ld_scores
from fdrflow.kinds.catalogue import KINDS
from fdrflow.kinds.contract import Dependence
from fdrflow.messages.errors import InputError, listing
from fdrflow.prep.null.choice import StudyDesign
from fdrflow.prep.null.ld_regression import ScoredMarkers

# rs123, snp123, 1:123 or chr1_123_A_G. Not chr1:123-456, which is a region.
_VARIANT = r"^(?:rs\d+|(?i:snp[_-]?\d+|(chr)?(\d\d?|X|Y|MT?)[:_]\d+))([:_][A-Za-z].*)?$"
_PROBE_OR_GENE = r"^(cg\d|ch\.\w|ENS[A-Z]*\d)"
_ROWS_LOOKED_AT = 2000
# Of markers in another build of the genome, well under this share fall on a scored position.
_SHARED_BY_CHANCE = 0.005
# The regression takes every so many of the scored markers, to hold about this many z-scores.
_MOST_CELLS, _FEWEST_MARKERS = 1 << 22, 50_000


def study_design(
    kind: str, effects: Effects, dependence: Dependence, scored: ScoredMarkers | None
) -> StudyDesign:
    return StudyDesign(
        variants=scored is not None or are_variants(kind, effects),
        correlation=None if dependence.correlation is None else np.array(dependence.correlation, float),
        relatives=dependence.relatives,
        mixed_model=dependence.mixed_model,
        scored=scored,
    )


def are_variants(kind: str, effects: Effects) -> bool:
    """Summary data are of variants if they have alleles or frequencies, or IDs such as variants have."""
    if KINDS[kind].individual:
        return KINDS[kind].usually_variants
    rows = effects.tested[:: len(effects.tested) // _ROWS_LOOKED_AT + 1]
    some = effects.table(effects.present(["id", "effect_allele", "eaf", "pos"]), rows)

    def most_have(column: str, pattern: str = r"^[^n]") -> bool:
        """By default any value that is not empty or NaN."""
        if column not in some.column_names:
            return False
        texts = some[column].cast(pa.string()).combine_chunks()
        return bool(pc.match_substring_regex(texts, pattern).true_count > len(rows) / 2)

    placed = KINDS[kind].usually_variants and most_have("pos") and not most_have("id", _PROBE_OR_GENE)
    return most_have("effect_allele") or most_have("eaf") or most_have("id", _VARIANT) or placed


def scored_by_genotypes(effects: Effects) -> ScoredMarkers | None:
    """The markers that got an LD score while they were pruned, if they were."""
    if "ld_score" not in effects.columns:
        return None
    rows = _thinned(np.flatnonzero(~np.isnan(effects.table(["ld_score"])["ld_score"].to_numpy())), effects)
    return _scored(effects, rows, effects.table(["chrom", "pos", "ld_score"], rows))


def scored_by_files(effects: Effects, paths: Sequence[str], encoding: str | None) -> ScoredMarkers:
    """The markers that the files of `ld_scores` list: by ID, or by position if that finds more."""
    scores, own = read_ld_scores(paths, encoding), effects.table(effects.present(["id", "chrom", "pos"]))
    found = pc.index_in(own["id"], scores["id"].combine_chunks())
    if "pos" in own.column_names and "chrom" in own.column_names and found.null_count > len(own) / 2:
        by_position = pc.index_in(_positions(own), _positions(scores).combine_chunks())
        if by_position.null_count < min(found.null_count, (1 - _SHARED_BY_CHANCE) * len(own)):
            found = by_position
    rows: Indices = np.flatnonzero(found.is_valid().to_numpy())
    if not len(rows):
        raise InputError(
            f"{paths[0]}: the markers ({listing(own['id'][:3])}) match the LD scores' "
            f"({listing(scores['id'][:3])}) neither by ID nor by position. Give scores with the same IDs or "
            "genome build, or leave out `ld_scores`."
        )
    rows = _thinned(rows, effects)
    return _scored(effects, rows, scores.take(found.take(rows)))


def _positions(markers: pa.Table) -> pa.ChunkedArray:
    return pc.binary_join_element_wise(markers["chrom"], markers["pos"].cast(pa.string()), ":")


def _thinned(rows: Indices, effects: Effects) -> Indices:
    return rows[:: len(rows) // max(_MOST_CELLS // len(effects.conditions), _FEWEST_MARKERS) + 1]


def _scored(effects: Effects, rows: Indices, scores: pa.Table) -> ScoredMarkers:
    z = effects.matrix("z", rows)
    names = scores["chrom"].fill_null("").combine_chunks().dictionary_encode()
    # Chromosomes are numbered by name, so that the order of the rows does not matter.
    codes = np.argsort(np.argsort(names.dictionary.to_pylist()))[names.indices.to_numpy()]
    return ScoredMarkers(
        z=z if effects.signed else with_random_signs(z),
        ld_score=scores["ld_score"].to_numpy(),
        chrom=codes,
        pos=scores["pos"].to_numpy(),
    )


def with_random_signs(z: np.ndarray) -> np.ndarray:
    """Bare p-values show no centre and no correlation, and random signs make none up."""
    return z * np.random.default_rng(0).choice(np.array([-1, 1], np.int8), z.shape)
