"""A method in one module: BH on z-scores that are scaled by their own spread, if that is over 1."""

from dataclasses import replace

import numpy as np

from fdrflow.methods.baselines.pvalues import bh
from fdrflow.methods.description import Method
from fdrflow.methods.result import fit_record
from fdrflow.prep.tails import p_from_z


def genomic_control(z, *, fdr):
    inflation = max(np.nanmedian(z**2) / 0.4549, 1)
    return replace(bh(p_from_z(z / inflation**0.5), fdr=fdr), fit=fit_record(inflation=inflation))


TOY = Method(
    name="toy",
    title="Genomic control",
    test="condition",
    baseline="bh",
    function="fdrflow.methods.toy:genomic_control",
    arguments=lambda scores: {"z": scores.z[:, 0]},
    columns=("pvalue",),
    signals=(),
    purpose="Divides out the inflation factor.",
    sentence="We applied genomic control {{ cite('toy') }}{{ within }}.",
    references={"toy": "Devlin B, Roeder K (1999). Genomic control for association studies."},
)
