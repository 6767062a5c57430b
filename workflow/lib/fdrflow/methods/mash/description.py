"""mash, for the rest of the workflow."""

from fdrflow.compute.costs import (
    MOST_SHARDS,
    Cost,
    Size,
    bytes_per_cell,
    marker_table,
    one_thread,
    whole_number,
)
from fdrflow.methods.description import Method

_SHARD_SECONDS = 60


def _scoring_seconds(size: Size) -> float:
    """A matrix is factorised for each marker."""
    return size.cells * 2e-6 * size.width**1.5


MASH = Method(
    name="mash",
    title="mash",
    test="sign",
    baseline="bh",
    needs={"conditions", "signs"},
    function="fdrflow.methods.mash.procedure:mash",
    arguments=lambda scores: {
        "estimate": scores.z if scores.se is None else scores.z * scores.se,
        "se": scores.se,
        "null_cor": scores.correlation,
        "conditions": scores.conditions,
    },
    reads_se=True,
    seeded=True,
    check_options="fdrflow.methods.mash.inputs:check_options",
    learns=lambda options: not options.get("prior"),
    stand_in="fdrflow.methods.mash.procedure:with_flat_prior",
    model="fdrflow.methods.mash.model:MashModel",
    signals={"patterns", "canonical", "annotations"},
    own_rules={
        "mash_fit": Cost(memory=(marker_table, bytes_per_cell(40))),
        "mash_score": Cost(
            seconds=_scoring_seconds,
            memory=(marker_table, bytes_per_cell(100)),
            parts=lambda size: (
                size.shards or whole_number(_scoring_seconds(size) / _SHARD_SECONDS, MOST_SHARDS)
            ),
        ),
        "mash": Cost(memory=(marker_table, bytes_per_cell(40)), most_threads=one_thread),
    },
    further_files={"contrasts": "contrasts.parquet"},
    purpose="Learns how effects are shared between conditions, and calls the sign of each. Its level bounds "
    "the share of wrong signs among all calls.",
    sentence="""
    The signs of effects were called with multivariate adaptive shrinkage,
    mash {{ cite("mash") }}{{ changed }},
    {% if options.get("prior") %} under a fixed prior,
    {% elif options.full_rank == "none" %} without a full-rank adjustment,
    {% else %}
      with the {{ {"information": "information-based", "lower_bound": "lower-bound"}.get(
        options.full_rank, "constant (%s)" % options.full_rank) }}
      full-rank adjustment of the prior covariances {{ cite("full_rank") }},
    {% endif %}
    keeping the mean local false sign rate {{ cite("lfsr") }} of all calls within the target.""",
    options_in_words={"full_rank"},
    references={
        "mash": "Urbut SM, Wang G, Carbonetto P, Stephens M (2019). Flexible statistical methods for "
        "estimating and testing effects in genomic studies with multiple conditions. Nature "
        "Genetics 51(1):187–195. doi:10.1038/s41588-018-0268-8.",
        "full_rank": "Xie D (2025). Local false sign rate and the role of prior covariance rank in "
        "multivariate empirical Bayes multiple testing. arXiv:2502.16118.",
        "lfsr": "Stephens M (2017). False discovery rates: a new deal. Biostatistics 18(2):275–294. "
        "doi:10.1093/biostatistics/kxw041.",
    },
    figures="fdrflow.report.figures.mash:draw",
)
