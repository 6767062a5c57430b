"""What a cohort shows that bears on the error rate of its GWAS, in words for the report's first screen."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.messages.errors import InputError
from fdrflow.messages.notices import Notice
from fdrflow.prep.genotypes.relatedness import Relatives
from fdrflow.prep.reasons import NO_POSITION

# A few relatives in a large cohort change nothing that matters.
MANY_RELATED = 0.01
# With fewer, each marker has a large part in the components that it is then adjusted for.
FEWEST_PCA_MARKERS = 1000
# The codes of the warnings that a mixed model withdraws.
RELATED, DUPLICATED = "related_samples", "duplicated_samples"


def of_dropped(reasons: pa.ChunkedArray, genotypes: str) -> Iterator[Notice]:
    """`reasons` is null for each marker that passed QC. It is an error if none did."""
    lost = {each["values"]: each["counts"] for each in pc.value_counts(reasons.drop_null()).to_pylist()}
    tally = "; ".join(f"{reason}: {count:,}" for reason, count in lost.items())
    if not (passed := reasons.null_count):
        remedy = (
            "Set `prune: false`, or add positions."
            if NO_POSITION in lost
            else "Check the genotypes and `qc`."
        )
        raise InputError(f"{genotypes}: no marker passes QC ({tally}). {remedy}")
    if passed < len(reasons) / 2:
        yield Notice("most_fail_qc", f"Only {passed:,} of {len(reasons):,} markers pass QC ({tally}).")
    if NO_POSITION in lost:
        yield Notice(
            "no_position",
            f"{lost[NO_POSITION]:,} markers have no position, so they cannot be pruned and are left out. "
            "To test them, add their positions or set `prune: false`.",
        )


def are_many(relatives: Relatives) -> bool:
    return relatives.related > MANY_RELATED * relatives.samples


def of_relatives(relatives: Relatives, samples: int) -> Iterator[Notice]:
    among = (
        f"the {samples:,} samples"
        if relatives.samples == samples
        else f"{relatives.samples:,} samples checked"
    )
    if are_many(relatives):
        yield Notice(
            RELATED,
            f"The samples are related: {relatives.related:,} of {among} have a parent, child, sibling or "
            "someone as close among them. The regression assumes unrelated samples, so its errors are too "
            "small, and PCs and the null model make up for that only in part. Set `mixed_model: auto`.",
        )
    if relatives.duplicated:
        yield Notice(
            DUPLICATED,
            f"{relatives.duplicated:,} of {among} have nearly the same genotypes as another, as duplicates "
            "and identical twins do. Keep one of each.",
        )


def of_pcs(markers: int, chromosomes: int) -> Iterator[Notice]:
    if markers >= FEWEST_PCA_MARKERS and chromosomes > 1:
        return
    source = "one chromosome" if chromosomes == 1 else f"{markers:,} markers"
    yield Notice(
        "rough_pcs",
        f"The PCs come from only {source}, so they tell ancestry poorly and may absorb real effects. "
        "Give PCs from the whole genome as covariates instead.",
    )
